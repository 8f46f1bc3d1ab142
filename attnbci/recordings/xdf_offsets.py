"""Bringing the stamps in an XDF file onto the recorder's clock, and checking that they can be."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.streams.clock import RESET_S, Offsets
from attnbci.streams.inputs import OTHER_CLOCK_S, SKEW_S

_NEAR_S = 10.0  # offsets are measured every five seconds


class _Measured(NamedTuple):
    byte: int
    t: float
    offset: float


@dataclass
class _Era:
    """The offsets of one clock, between two resets, and the stretch of the file in which they stand."""

    first_byte: int
    last_byte: int
    first_t: float
    last_t: float
    changes: FloatArray
    offsets: FloatArray

    def distance(self, stamp: float, byte: int) -> tuple[float, bool, int]:
        """A single measurement may be a wild one, so it counts only where no other era is as near."""
        seconds = max(self.first_t - stamp, stamp - self.last_t, _NEAR_S)
        return seconds, len(self.offsets) == 1, max(self.first_byte - byte, byte - self.last_byte, 0)


class OffsetTable:
    """One stream's clock offsets. A sample gets the latest one before it. Add them all before asking."""

    def __init__(self) -> None:
        self._runs: list[list[_Measured]] = []

    @property
    def resets(self) -> int:
        """How often the stream's clock began anew."""
        return max(0, sum(len(run) > 1 for run in self._runs) - 1)

    def add(self, byte: int, t: float, offset: float) -> None:
        """Note the offset that stands at this place in the file."""
        if not math.isfinite(t + offset):
            return
        runs, new = self._runs, _Measured(byte, t, offset)
        if len(runs) > 1 and len(runs[-1]) == 1 and _same_clock(runs[-2][-1], new):
            runs.pop()  # it was a wild one
        if runs and _same_clock(runs[-1][-1], new):
            runs[-1].append(new)
        else:
            runs.append([new])

    def to_local(self, times: FloatArray, byte: int) -> FloatArray:
        """`times` lie close together, and stand at this place in the file."""
        if not (eras := self._eras):
            return times
        stamp = times.item(0)
        era = eras[0] if len(eras) == 1 else min(eras, key=lambda era: era.distance(stamp, byte))
        if not era.distance(stamp, byte)[0] < 24 * OTHER_CLOCK_S:  # Unix time, which no offset is about
            return times + era.offsets.item(0)
        return times + era.offsets[era.changes.searchsorted(times, "right")]

    @cached_property
    def _eras(self) -> list[_Era]:
        eras = []
        for run in self._runs:
            times, steadying = np.maximum.accumulate([one.t for one in run]), Offsets()
            offsets = np.array([steadying.steady(one.offset) for one in run])
            if len(run) > 2 and abs(offsets[0] - offsets[2]) > 0.005:  # the first may have been a slow one
                offsets[:2] = offsets[2]
            eras.append(_Era(run[0].byte, run[-1].byte, times.item(0), times.item(-1), times[1:], offsets))
        return eras


def _same_clock(before: _Measured, after: _Measured) -> bool:
    return abs(after.offset - before.offset) <= RESET_S and after.t >= before.t - _NEAR_S


class Skew:
    """How far a stream's stamps are from the time at which they arrived, as the daemon checks it live.

    An offset is written with the time of its measurement. So samples that stand between two offsets in the file
    arrived between those two times. A skew counts if the next one agrees, or if there is no other.
    """

    def __init__(self) -> None:
        self.wants_stamp = False
        self._t = self._stamp = math.nan
        self._recent: deque[float] = deque(maxlen=2)
        self._seen: set[float] = set()

    def offset_at(self, t: float) -> None:
        """Note the time of the next offset in the file."""
        if 0 < t - self._t < 2 * _NEAR_S and math.isfinite(skew := self._stamp - (t + self._t) / 2):
            self._recent.append(0.0 if self._t - SKEW_S < self._stamp < t + SKEW_S else skew)
            if any(abs(one - other) < SKEW_S for one, other in pairwise(self._recent)):
                self._seen.add(median(self._recent))
                self._seen = {min(self._seen), max(self._seen)}
        self._t, self._stamp, self.wants_stamp = t, math.nan, True

    def stamp(self, stamp: float) -> None:
        """Note the first stamp after that offset."""
        self._stamp, self.wants_stamp = stamp, False

    def apart_from(self, other: "Skew") -> float:
        """The furthest that the two streams' clocks were apart; 0 if the file does not show it."""
        ours, theirs = (one._seen or (one._recent if len(one._recent) == 1 else ()) for one in (self, other))
        return max((abs(a - b) for a in ours for b in theirs), default=0.0)
