"""Walking through the chunks of an XDF file, plain or gzipped, past whatever is damaged."""

import gzip
import struct
import zlib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple, Self

from attnbci.recordings.xdf_writer import BOUNDARY_MARK, MAGIC, SAMPLES

GZIP_MAGIC = b"\x1f\x8b"
MAX_CHUNK_BYTES = 2**31
MAX_DAMAGED_PLACES = 100
_MAX_SEARCH_BYTES = 256 * 2**20
_GZIP_ERRORS = (EOFError, zlib.error, gzip.BadGzipFile)
_RUN_BYTES = 2**19
_SHORT_HEAD, _LONG_HEAD = struct.Struct("<BBHI"), struct.Struct("<BIHI")  # width, length, tag, stream


class Run(NamedTuple):
    """Chunks of samples that follow one another. `places` has each one's stream, start and stop in `data`."""

    data: bytes
    places: list[int]
    size: int


class ChunkFile:
    """An open file. Where a gzipped one is damaged or cut off, it just ends."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as start:
            zipped = start.read(2) == GZIP_MAGIC
        self._file = gzip.open(path) if zipped else path.open("rb", buffering=2**16)  # noqa: SIM115
        self.is_zipped = zipped
        self._block, self._block_at = b"", 0
        self.is_xdf = self.read(len(MAGIC)) == MAGIC

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def read(self, size: int, at: int | None = None) -> bytes:
        """Up to `size` bytes from `at`, or from where the last read ended."""
        try:
            if at is not None:
                self._file.seek(at)
            return self._file.read(size)
        except _GZIP_ERRORS:
            return b""

    def head(self, at: int) -> tuple[int, int, int] | None:
        """The tag of the chunk at `at`, and its content's start and size. None at the end of the file."""
        first = self.read(1, at)
        if not first:
            return None
        width = first[0]
        rest = self.read(width + 2) if width in (1, 4, 8) else b""
        size = int.from_bytes(rest[:width], "little") - 2
        if len(rest) < width + 2 or not 0 <= size <= MAX_CHUNK_BYTES:
            raise ValueError("a chunk's length is damaged")
        return int.from_bytes(rest[width:], "little"), at + width + 3, size

    def run(self, at: int, end: int, streams: Container[int]) -> Run:
        """The whole chunks of these streams' samples from `at` on, in one read, as far as no other comes.

        The daemon writes a hundred small chunks a second, and reading each by itself would slow replay down.
        """
        offset = at - self._block_at
        if not 0 <= offset < len(self._block) - _RUN_BYTES // 8:
            self._block, self._block_at, offset = self.read(_RUN_BYTES, at), at, 0
        data, places, start = self._block, list[int](), offset
        limit = min(len(data), offset + end - at)
        short, long, last_head = _SHORT_HEAD.unpack_from, _LONG_HEAD.unpack_from, limit - _LONG_HEAD.size
        while offset < last_head:
            width, length, tag, stream = long(data, offset)
            if width != 4:
                if width != 1:
                    break
                _, length, tag, stream = short(data, offset)
            stop = offset + 1 + width + length
            if tag != SAMPLES or stop > limit or length < 9 or stream not in streams:
                break
            places += stream, offset + width + 7, stop
            offset = stop
        return Run(data, places, offset - start)

    def chunks(self, skips: dict[int, int], end: int, at: int = len(MAGIC)) -> Iterator[tuple[int, int, int]]:
        """Each chunk's `head`, with the file placed at its content. `skips` lead over damage."""
        while at < end:
            if at in skips:
                at = skips[at]
                continue
            try:
                head = self.head(at)
            except ValueError:  # the file was changed since it was surveyed
                return
            if head is None:
                return
            yield head
            at = head[1] + head[2]

    def after_boundary(self, at: int) -> int | None:
        """Where the first boundary chunk after `at` ends."""
        tail = b""
        for _ in range(_MAX_SEARCH_BYTES >> 16):
            block = self.read(2**16, at)
            if (found := (tail + block).find(BOUNDARY_MARK)) >= 0:
                return at - len(tail) + found + len(BOUNDARY_MARK)
            if not block:
                break
            at, tail = at + len(block), block[-len(BOUNDARY_MARK) :]
        return None
