"""Cutting a chunk into stretches of bounded duration, and putting those in order."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.streams.info import Chunk

_LOOK_AHEAD = 3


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
    """Each chunk with the stamp of its first or last `sample`, or a following chunk's if that is earlier.

    So a stamp that is wildly late does not hold up what comes after it.
    """
    waiting: deque[Chunk] = deque()
    stamps: deque[float] = deque()
    t = -math.inf
    for chunk in chunks:
        if math.isfinite(stamp := chunk.times.item(sample)):
            t = stamp
        waiting.append(chunk)
        stamps.append(t)
        if len(waiting) > _LOOK_AHEAD:
            yield _due(stamps), waiting.popleft()
    while waiting:
        yield _due(stamps), waiting.popleft()


def _due(stamps: deque[float]) -> float:
    """Take the first stamp. A single early one after it is the wild one itself, and is passed over."""
    own = stamps.popleft()
    ahead = sorted(stamps)
    return min(own, ahead[min(1, len(ahead) - 1)]) if ahead else own
