"""Building blocks of the configuration's sections."""

from typing import Annotated, dataclass_transform

import msgspec


@dataclass_transform(frozen_default=True, field_specifiers=(msgspec.field,))
class Section(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A mapping in the config. A ValueError from `__post_init__` is shown to the user with the key."""


Positive = Annotated[float, msgspec.Meta(gt=0)]
NonNegative = Annotated[float, msgspec.Meta(ge=0)]
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]
Count = Annotated[int, msgspec.Meta(ge=1)]
Channel = int | str  # a zero-based index, or a label
FilePath = Annotated[str, msgspec.Meta(extra={"path": True})]  # relative to the file that names it


def require_rising(key: str, pair: tuple[float, float] | None) -> None:
    """Refuse a range whose ends are not in order."""
    if pair is not None and pair[0] >= pair[1]:
        raise ValueError(f"{key} must be [from, to] with from below to (decimals take a point, as in 8.5)")


class Match(Section):
    """Which stream is meant. Every field that is given must fit, in any letter case. A star is any text."""

    name: str | None = None
    """The stream's name."""
    type: str | None = None
    """The stream's type, such as `EEG`."""
    source_id: str | None = None
    """The identifier that the app gives its device, often the serial number."""
    hostname: str | None = None
    """The computer that sends the stream."""
    channels: Count | None = None
    """The number of channels."""
    rate_hz: NonNegative | None = None
    """The sampling rate that the stream declares."""
    id: str | None = None
    """For streams that are alike in all else: the id that the error message lists. It holds only for one
    file, or until the app is started again."""


class StreamSection(Section):
    """What can be said of any input."""

    match: Match = Match()
    """Which stream is meant. No other stream is used. Markers are taken from every stream that fits."""
    enabled: bool = True
    """`false` leaves this role empty."""
    delay_ms: float = 0.0
    """How much earlier than its time stamp a sample was measured."""
    prefer: tuple[str, ...] = ()
    """Names that the device's stream usually has, with a star for any text. Presets set this. It chooses
    among several streams but, unlike `match`, never refuses the only one."""


class SampledSection(StreamSection):
    """What can be said of any input with numeric channels."""

    labels: tuple[str, ...] | None = None
    """One label for every channel, in order, in place of the stream's own."""
    rate_hz: Positive | None = None
    """The true sampling rate, if the stream declares none or a wrong one."""
