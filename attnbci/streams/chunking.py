"""Cutting a chunk into stretches of bounded duration."""

from collections.abc import Iterator

import numpy as np

from attnbci.arrays import FloatArray


def pieces(times: FloatArray, span_s: float) -> Iterator[slice]:
    """Slices within which no stamp is further than `span_s` from the first."""
    if 0 < len(times) <= 4096 and times.max() - times.min() <= span_s:
        yield slice(0, len(times))
        return
    start = 0
    while start < len(times):
        stop, reach = start, 1024
        while stop < len(times):
            within = abs(times[stop : stop + reach] - times[start]) <= span_s
            if not within.all():
                stop += int(np.argmin(within))
                break
            stop += len(within)
        stop = max(stop, start + 1)
        yield slice(start, stop)
        start = stop
