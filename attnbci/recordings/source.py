"""What a recording file of any format gives."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from attnbci.streams.info import Chunk, Role, StreamInfo


class Start(NamedTuple):
    """A stream begins."""

    stream: int
    info: StreamInfo
    role: Role


class End(NamedTuple):
    """A stream is gone."""

    stream: int


Event = Start | Chunk | End


class Source(Protocol):
    """`rig` holds config sections that the file brings along. `warnings` may grow while it is read."""

    infos: dict[int, StreamInfo]
    empty: set[int]
    rig: dict[str, Any]
    warnings: list[str]
    date: str | None  # the day of the recording, as in 2024-05-31
    participant: str | None

    def chunks(self, stream: int, span_s: float) -> Iterator[Chunk]:
        """One stream's samples on the recorder's clock, in pieces of at most `span_s`."""
