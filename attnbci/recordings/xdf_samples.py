"""The samples in an XDF chunk."""

import struct
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from attnbci.arrays import AnyArray, FloatArray, IntArray
from attnbci.recordings.xdf_writer import stamped_dtype
from attnbci.streams.info import DTYPES, StreamInfo

BLOCK_BYTES = 4 * 2**20  # a larger chunk is read in parts, and no sample may be larger


def read_length(data: bytes, at: int) -> tuple[int, int]:
    """A number of variable width, and where it ends. Raises IndexError past the end of `data`."""
    width = data[at]
    if width not in (1, 4, 8):
        raise ValueError("a length is damaged")
    if at + width >= len(data):
        raise IndexError
    return int.from_bytes(data[at + 1 : at + 1 + width], "little"), at + 1 + width


class SampleReader:
    """Reads one stream's chunks in order, since a sample without a stamp follows from the one before."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._stamped = None if info.format == "string" else stamped_dtype(info)
        self._step_s = 1 / info.rate_hz if info.rate_hz > 1e-6 else 0.0
        self._anchor, self._since = 0.0, 0  # the last stamp, and the samples since

    def read(self, read: Callable[[int], bytes], size: int) -> Iterator[tuple[FloatArray, AnyArray]]:
        """Stamps and samples from a chunk's content of `size` bytes. Raises ValueError if it is damaged."""
        data = read(min(size, BLOCK_BYTES))
        size -= len(data)
        try:
            left, at = read_length(data, 0)
        except IndexError:
            raise ValueError("it is too short") from None
        while left:
            times, samples, at = (self._numbers if self._stamped else self._strings)(data, at, left)
            left -= len(times)
            if not len(times) or (left and not size):
                raise ValueError("it holds fewer samples than it says")
            yield times, samples
            if left:
                more = read(min(size, BLOCK_BYTES))
                data, at, size = data[at:] + more, 0, size - len(more)

    def read_many(
        self, data: bytes, starts: IntArray, stops: IntArray
    ) -> tuple[FloatArray, AnyArray, IntArray] | None:
        """Several chunks' stamps and samples, and how many each has. None unless all have stamps."""
        if self._stamped is None:
            return None
        whole, view = self._stamped.itemsize, memoryview(data)
        octets = np.frombuffer(data, np.uint8)
        firsts = starts + 1 + octets[starts]
        counts, left = np.divmod(stops - firsts, whole)
        if left.any() or counts.min() < 1 or (octets[starts + 1] != counts % 256).any():
            return None
        joined = b"".join(
            [view[first:stop] for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True)]
        )
        rows = np.frombuffer(joined, self._stamped)
        if (rows["size"] != 8).any():
            return None
        self._anchor, self._since = rows["t"].item(-1), 0
        return rows["t"].copy(), rows["values"], counts

    def _numbers(self, data: bytes, at: int, left: int) -> tuple[FloatArray, AnyArray, int]:
        assert self._stamped is not None
        whole = self._stamped.itemsize
        count = min(left, (len(data) - at) // whole)
        all_stamped = count and data[at : at + count * whole : whole].count(8) == count
        if all_stamped and (count == left or len(data) >= BLOCK_BYTES):
            rows = np.frombuffer(data, self._stamped, count, at)
            self._anchor, self._since = rows["t"].item(-1), 0
            return rows["t"].copy(), rows["values"], at + count * whole
        width, ends, times = whole - 9, list[int](), []
        while len(ends) < left and at < len(data) and at + 1 + data[at] + width <= len(data):
            times.append(self._stamp(data, at))
            at += 1 + data[at] + width
            ends.append(at - width)
        if not ends:
            return np.empty(0), np.empty(0), at
        values = sliding_window_view(np.frombuffer(data, np.uint8), width)[ends]
        return np.array(times), values.view(DTYPES[self._info.format]), at

    def _strings(self, data: bytes, at: int, left: int) -> tuple[FloatArray, AnyArray, int]:
        times, rows = [], list[list[bytes]]()
        while len(rows) < left and at < len(data):
            end, row = at + 1 + data[at], []
            try:
                for _ in range(self._info.channels):
                    length, start = read_length(data, end)
                    end = start + length
                    row.append(data[start:end])
            except IndexError:
                break
            if end > len(data):
                break
            times.append(self._stamp(data, at))
            rows.append(row)
            at = end
        return np.array(times), np.array(rows, object), at

    def _stamp(self, data: bytes, at: int) -> float:
        if data[at] == 8:
            self._anchor, self._since = struct.unpack_from("<d", data, at + 1)[0], 0
        elif data[at] == 0:
            self._since += 1
        else:
            raise ValueError("a time stamp is damaged")
        return self._anchor + self._since * self._step_s
