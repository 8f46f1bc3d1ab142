"""Electrodes' raw samples as smooth horizontal and vertical levels, about fifty a second."""

from collections.abc import Iterator

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.gaze.eog.montage import Montage
from attnbci.gaze.eog.shifts import RISE_S
from attnbci.gaze.tracker.smoothing import STEP_S

_KEPT_S = 2.0


class Levels:
    """In degrees, but with the electrodes' offsets. Blocks hold the stream's `columns` only."""

    def __init__(self, montage: Montage, rate_hz: float, uv_per_unit: float) -> None:
        # An axis that is missing repeats the other, and a bipolar one its own column, so that all have one shape.
        axes = [axis or next(filter(None, montage.axes)) for axis in montage.axes]
        self.columns = np.array([axis.columns[end] for axis in axes for end in (0, -1)])
        self.uv_per_deg = [abs(axis.uv_per_deg) for axis in axes]
        self._gains = [
            uv_per_unit / axis.uv_per_deg * sign for axis in axes for sign in (1, -(axis.minus is not None))
        ]
        self.rate_hz = rate_hz
        self._stride = max(1, round(STEP_S * rate_hz))
        self.step_s = self._stride / rate_hz
        # A Hann window of this length all but removes alpha, and mains by some 60 dB.
        taps = np.hanning(max(1, round(RISE_S * rate_hz)) + 2)[1:-1]
        self._taps = taps / taps.sum()
        self._keep = round(_KEPT_S * rate_hz) + len(taps)
        self._ring = np.zeros((3 * self._keep, 4))
        self._end = self._stop = self._keep
        self._due = len(taps)

    def interrupt(self) -> None:
        """Give no level until the window holds only newer samples."""
        self._due = len(self._taps) + self._stop - self._end - self._stride * (self._due <= 0)

    def add(self, t_last: float, block: FloatArray) -> Iterator[tuple[float, float, float]]:
        """The new levels, each as the time of its last sample, x and y."""
        ring, taps, (a, b, c, d) = self._ring, self._taps, self._gains
        left = len(block)
        while left:
            count = min(left, self._keep)
            if self._end + count > len(ring):
                ring[: self._keep] = ring[self._end - self._keep : self._end]
                self._end = self._keep
            ring[self._end : self._end + count] = block if count == len(block) else block[-left:][:count]
            left -= count
            self._end += count
            self._due -= count
            while self._due <= 0:
                self._stop = stop = self._end + self._due
                p, q, r, s = taps.dot(ring[stop - len(taps) : stop]).tolist()
                yield t_last + (self._due - left) / self.rate_hz, a * p + b * q, c * r + d * s
                self._due += self._stride
        self._stop = self._end

    def raw(self, ago_s: float, half_s: float) -> FloatArray:
        """Unsmoothed samples × (x, y) around a time before the newest level."""
        middle, half = self._stop - 1 - round(ago_s * self.rate_hz), max(1, round(half_s * self.rate_hz))
        scaled = self._ring[max(0, middle - half) : min(self._stop, middle + half + 1)] * self._gains
        levels: FloatArray = scaled[:, ::2] + scaled[:, 1::2]
        return levels
