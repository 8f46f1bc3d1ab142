"""Cutting a chunk into stretches of bounded duration, and putting those in order."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.streams.info import Chunk

_LOOK_AHEAD = 16
_JUMP_S = 2.0


def pieces(times: FloatArray, span_s: float) -> Iterator[slice]:
    """Slices within which no stamp is further than `span_s` from the first."""
    if 0 < len(times) <= 4096 and float(times.max()) - float(times.min()) <= span_s:
        yield slice(0, len(times))
        return
    start = 0
    while start < len(times):
        stop, reach = start, 1024
        while stop < len(times):
            part, first = times[stop : stop + reach], times.item(start)
            within = (first - span_s <= part) & (part <= first + span_s)
            if not within.all():
                stop += int(np.argmin(within))
                break
            stop += len(within)
        stop = max(stop, start + 1)
        yield slice(start, stop)
        start = stop


def with_due_times(chunks: Iterable[Chunk], sample: int = 0) -> Iterator[tuple[float, Chunk]]:
    """Each chunk with the time at which it is due, which is the stamp of its first or last `sample`.

    A stamp that jumps ahead of those that follow it is a wild one, and must not hold them up.
    """
    chunks, due = iter(chunks), -math.inf
    ahead = deque(islice(chunks, _LOOK_AHEAD))
    while ahead:
        chunk = ahead.popleft()
        ahead.extend(islice(chunks, 1))
        stamp = chunk.times.item(sample)
        if stamp > due + _JUMP_S:
            later = sorted(t for one in ahead if (t := one.times.item(sample)) >= due)
            # Nothing comes before the first chunk, so there the earliest of the others may be the wild one.
            stamp = min([stamp, *later[due == -math.inf and len(later) > 1 :]])
        due = stamp if math.isfinite(stamp) else due
        yield due, chunk
