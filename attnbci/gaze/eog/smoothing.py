"""The electrodes' samples as smooth horizontal and vertical levels, about fifty a second."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from attnbci.arrays import AnyArray, FloatArray
from attnbci.gaze.eog.montage import Montage
from attnbci.gaze.history import STEP_S

WINDOW_S = 0.16  # a Hann window of this length removes most of alpha, and lowers mains by some 60 dB
_KEPT_S = 2.0
_MAX_WAITING = 2**13  # levels of an EOG stream that wait for the EEG

# The first frame that could have seen it, the time and the number of its last sample, and x and y in degrees.
Level = tuple[int, float, int, float, float]


class Levels:
    """`push` samples, and take their levels from `waiting`. An axis that the montage lacks is always 0."""

    def __init__(self, montage: Montage, rate_hz: float, uv_per_unit: float) -> None:
        self.rate_hz = rate_hz
        self.waiting: deque[Level] = deque()
        columns: list[int] = []
        self._gains: list[float] = []
        for axis in montage.axes:
            gain = uv_per_unit / axis.uv_per_deg if axis else 0.0
            columns += (axis.columns[0], axis.columns[-1]) if axis else (0, 0)
            self._gains += gain, -gain if axis and axis.minus is not None else 0.0
        self._columns = np.array(columns)
        self._stride = max(1, round(STEP_S * rate_hz))
        self.step_s = self._stride / rate_hz
        taps = np.hanning(max(1, round(WINDOW_S * rate_hz)) + 2)[1:-1]
        self._taps = taps / taps.sum()
        self._samples = np.empty((0, 4))
        self._dropped = self._count = 0  # samples before those that are kept, and in all
        self._due = len(taps)  # the count at the next level

    def push(
        self,
        samples: AnyArray,
        ends: Sequence[int],
        t_last: Sequence[float],
        after_gap: Sequence[bool],
        frames: Sequence[int],
    ) -> None:
        """Take in the rows of several frames. A level whose window holds a gap is NaN."""
        self._make_room(len(samples))
        before, first_due, stride = self._count, self._due, self._stride
        rows = self._samples[before - self._dropped :]
        rows[: len(samples)] = samples.take(self._columns, axis=1)
        self._count += len(samples)
        if any(after_gap):
            rows[[end - 1 for end, gap in zip(ends, after_gap, strict=True) if gap]] = math.nan
        if self._count < first_due:
            return
        smooth = iter((self._taps @ self._windows(first_due)).tolist())
        (a, b, c, d), due, period_s, add = self._gains, first_due, 1 / self.rate_hz, self.waiting.append
        for end, t, frame in zip(ends, t_last, frames, strict=True):
            while (spare := before + end - due) >= 0:
                p, q, r, s = next(smooth)
                add((frame, t - spare * period_s, due, a * p + b * q, c * r + d * s))
                due += stride
        self._due = due

    def raw(self, middle: int, half_s: float) -> FloatArray:
        """Unsmoothed samples × (x, y) around the sample with that number."""
        at, half = middle - self._dropped, max(1, round(half_s * self.rate_hz))
        scaled = self._samples[max(0, at - half) : at + half + 1] * self._gains
        levels: FloatArray = scaled[:, ::2] + scaled[:, 1::2]
        return levels

    def _windows(self, first_due: int) -> FloatArray:
        """A view of levels × taps × columns."""
        row, column = self._samples.strides
        shape = (self._count - first_due) // self._stride + 1, len(self._taps), 4
        start = first_due - len(self._taps) - self._dropped
        return np.ndarray(shape, float, self._samples, start * row, (self._stride * row, row, column))

    def _make_room(self, rows: int) -> None:
        if self._count + rows - self._dropped <= len(self._samples):
            return
        while len(self.waiting) > _MAX_WAITING:
            self.waiting.popleft()
        oldest = self.waiting[0][2] if self.waiting else self._count
        start = max(self._dropped, oldest - round(_KEPT_S * self.rate_hz) - len(self._taps))
        kept = self._samples[start - self._dropped : self._count - self._dropped]
        self._samples = np.zeros((len(kept) + rows + round(4 * _KEPT_S * self.rate_hz), 4))
        self._samples[: len(kept)], self._dropped = kept, start
