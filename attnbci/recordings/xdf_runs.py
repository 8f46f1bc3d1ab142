"""The daemon's own small chunks, read many at a time and joined into half seconds.

The engine needs about as long for a chunk of 20 ms as for one of 500 ms. Joining must not change what it says, so
each gaze sample keeps its place in the order of arrival, as the number of EEG samples that came before it.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from attnbci.arrays import IntArray
from attnbci.recordings.source import EarlyChunk
from attnbci.streams.info import Chunk


class Interleaved(NamedTuple):
    """`whole` has each stream's samples as one chunk. `streams` and `sizes` are of the chunks as they arrived."""

    whole: Mapping[int, Chunk]
    streams: IntArray
    sizes: IntArray

    def apart(self) -> Iterator[Chunk]:
        """The chunks as they arrived."""
        done = dict.fromkeys(self.whole, 0)
        for stream, size in zip(self.streams.tolist(), self.sizes.tolist(), strict=True):
            start, done[stream] = done[stream], done[stream] + size
            yield _part(self.whole[stream], start, start + size)

    def joined(self, eeg: int, gaze: int | None, piece: int) -> Iterator[Chunk | EarlyChunk]:
        """The EEG in chunks of `piece` samples, each after the gaze samples that arrived during it."""
        is_gaze, length = self.streams == gaze, len(self.whole[eeg].times)
        eeg_before = np.repeat(np.cumsum(self.sizes * ~is_gaze)[is_gaze], self.sizes[is_gaze])
        first = 0
        for start in range(0, length, piece):
            stop = min(start + piece, length)
            last = len(eeg_before) if stop == length else int(eeg_before.searchsorted(stop))
            if gaze is not None and last > first:
                yield EarlyChunk(*_part(self.whole[gaze], first, last), eeg_before[first:last] - start)
            yield _part(self.whole[eeg], start, stop)
            first = last


def _part(chunk: Chunk, start: int, stop: int) -> Chunk:
    return Chunk(chunk.stream, chunk.times[start:stop], chunk.samples[start:stop], chunk.offset)
