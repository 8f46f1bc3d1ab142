"""Steady sample times from unsteady stamps, using the past only."""

import math
from collections import deque
from statistics import median

import numpy as np

from attnbci.arrays import FloatArray

_COMMON_RATES_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
RESET_S = 1.0  # a step back of more than this is a new clock, not jitter
_UNKNOWN_JITTER_S = 0.1
_MAX_JITTER_S = 0.4  # which lets bursts of 0.6 s pass
_STEP_S = 0.1  # the most that the earliest stamps move at once without a reason


class Clock:
    """Places samples on a regular grid that follows the earliest stamps, since delivery only makes them late.

    The jitter is how much stamps have lately varied; with samples that are stamped on arrival it is the length
    of a burst. A stamp that is later than the jitter can explain marks a gap at once, but the grid moves only
    if the next stamp agrees. So one wild stamp never changes the time. A loss that hides within the jitter
    shows when all stamps of a second are late, and is a gap then.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.origin = math.nan  # the time of sample 0
        self._count = 0
        self._second_ends = rate_hz
        self._jitter = 0.0
        self._tolerance = self._tolerance_for(_UNKNOWN_JITTER_S)
        self._earliest = self._latest = self._earliest_before = self._doubted = math.nan

    def follow(self, count: int, stamp: float) -> bool:
        """Move `origin` in the light of sample `count`'s stamp. True if there was a gap or a reset before it."""
        elapsed = (count - self._count) / self._rate_hz
        self._count = count
        origin = stamp - count / self._rate_hz
        floor = self._earliest if self._earliest < self._earliest_before else self._earliest_before
        if not -_STEP_S - elapsed < origin - floor < self._tolerance:
            is_gap = self._doubt(origin, origin - floor, elapsed)
            if is_gap is not None:
                return is_gap
        self._doubted = math.nan
        if origin < self._earliest:
            self._earliest = origin
            if self._latest - origin > self._jitter:
                self._jitter = min(_MAX_JITTER_S, self._latest - origin)
                self._tolerance = max(self._tolerance, self._tolerance_for(self._jitter))
        elif origin > self._latest:
            self._latest = origin
        # Never back by as much as has elapsed, so that time keeps rising.
        move = (origin if origin < floor else floor) - self.origin
        if not -0.5 * elapsed <= move <= 0.05 * elapsed:
            move = 0.05 * elapsed if move > 0 else -0.5 * elapsed
        self.origin += move
        return count >= self._second_ends and self._end_second(origin, elapsed)

    def _doubt(self, origin: float, late: float, elapsed: float) -> bool | None:
        """Whether a stamp off the grid marks a gap; None if it proves to be an ordinary step back."""
        if not math.isfinite(origin):
            return False
        if math.isnan(self.origin):
            self._move_to(origin)
            return False
        step, self._doubted = origin - self._doubted, origin
        is_gap = not -RESET_S < late < 0
        if not abs(step) < RESET_S + elapsed:
            return is_gap
        if not is_gap:
            return None
        self._move_to(origin)
        return step >= self._tolerance

    def _move_to(self, origin: float) -> None:
        self.origin = self._earliest = self._latest = self._earliest_before = origin
        self._doubted = math.nan

    def _end_second(self, origin: float, elapsed: float) -> bool:
        self._second_ends = self._count + self._rate_hz
        self._jitter = min(_MAX_JITTER_S, max(self._latest - self._earliest, 0.97 * self._jitter))
        self._tolerance = self._tolerance_for(self._jitter)
        if lost := self._earliest - self.origin > _STEP_S + 2 * elapsed:
            self.origin = self._earliest
        self._earliest_before, self._earliest, self._latest = self._earliest, origin, origin
        return lost

    def _tolerance_for(self, jitter_s: float) -> float:
        # Stamps that are all but exact come from a device clock, and show a loss of a few samples. Stamps
        # with any jitter come from a program, which the system may hold up for tens of milliseconds.
        return max(1.5 / self._rate_hz, min(0.08, 0.004 + 100 * jitter_s)) + 1.5 * jitter_s


class RateWatch:
    """Notices when samples come at another rate than was assumed. Gaps do not mislead it."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._seconds: deque[tuple[int, float]] = deque(maxlen=32)
        self._count = 0
        self._stamp = math.nan

    def other_rate(self, count: int, stamp: float) -> float | None:
        """The rate in Hz, once it is clear that it differs."""
        span = stamp - self._stamp
        if -RESET_S < span < 1.0:
            return None
        if 0 < span < 1e6:
            self._seconds.append((count - self._count, span))
        self._count, self._stamp = count, stamp
        if len(self._seconds) < 3:
            return None
        rates = [samples / span for samples, span in self._seconds]
        typical = median(rates)
        alike = [
            second for second, rate in zip(self._seconds, rates, strict=True) if 0.85 < rate / typical < 1.15
        ]
        if len(alike) < max(3, 0.7 * len(rates)):
            return None
        mean = sum(samples for samples, _ in alike) / sum(span for _, span in alike)
        error = min(abs(rate / self._rate_hz - 1) for rate in (typical, mean))
        return _round_rate(mean) if error > max(0.02, 0.6 / len(alike)) else None


class Offsets:
    """Steadies the measured offset between two clocks. A new value counts once a second measurement agrees."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=3)

    def steady(self, offset: float) -> float:
        """The offset to use from now on."""
        self._recent.append(offset)
        return self._recent[0] if len(self._recent) == 2 else median(self._recent)


def estimate_rate(stamps: FloatArray) -> float:
    """The rate of a stream that declares none, from a second or two of its stamps. Wild ones do not count."""
    index = np.flatnonzero(abs(stamps - np.sort(stamps)[len(stamps) // 2]) < 5.0)
    if len(index) < 2:
        index = np.arange(len(stamps))
    stamps = stamps[index]
    steps = np.diff(stamps)
    typical, span = float(np.median(steps)), float(np.ptp(stamps))
    # Only the last sample of a burst is stamped when it was measured.
    ends = np.flatnonzero(steps > max(_STEP_S, 10 * typical))
    if len(ends) >= 2 and steps[ends].sum() > 0.8 * span and stamps[ends[-1]] > stamps[ends[0]]:
        return _round_rate(float((index[ends[-1]] - index[ends[0]]) / (stamps[ends[-1]] - stamps[ends[0]])))
    if typical > 0 and np.mean(abs(steps - typical) < 0.01 * typical) > 0.98:
        return _round_rate(1 / typical)
    step = float(np.polyfit(index, stamps - stamps[0], 1)[0]) if span < 1e12 else 0.0
    return _round_rate(1 / step if step > 0 else len(steps) / min(1e12, max(span, 1e-9)))


def _round_rate(rate_hz: float) -> float:
    nearest = min(_COMMON_RATES_HZ, key=lambda common: abs(common - rate_hz))
    return float(nearest) if abs(rate_hz / nearest - 1) < 0.015 else float(f"{rate_hz:.4g}")
