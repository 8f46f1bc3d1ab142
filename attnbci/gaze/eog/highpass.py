"""The amplifier's high-pass filter, measured by how the level fades after large saccades, and undone."""

from collections import deque
from statistics import median_low

_FROM_S, _TO_S = 0.06, 0.36  # after a saccade: the time over which the fading is measured
_SACCADES = 15
_SLOWEST, _FASTEST = 0.15, 6.0  # a second: filters of about 0.02 to 1 Hz


class HighPass:
    """Gives back to the level what the filter takes from each saccade. Noise is left as it is."""

    def __init__(self, step_s: float) -> None:
        self.unfaded = 0.0  # what the filter has yet to take, in degrees
        self._rate = 0.0  # the share that it takes in a second
        self._rates = deque([0.0], _SACCADES)
        self._step_s = step_s
        self._from, self._to = max(1, round(_FROM_S / step_s)), max(2, round(_TO_S / step_s))
        self._steps, self._saccade, self._level = 0, 0.0, 0.0

    def saccade(self, step: float, is_large: bool) -> None:
        """Note a saccade that has just ended."""
        self.unfaded = step + (self.unfaded if self._rate else 0.0)
        self._steps, self._saccade = 0, step if is_large else 0.0

    def loss(self, level: float) -> float:
        """What the filter takes in the next step, given the corrected level before it."""
        self._steps += 1
        if self._steps == self._from:
            self._level = level
        elif self._steps == self._to and self._saccade:
            faded = (self._level - level) / self._saccade
            self._rates.append(self._rate + faded / ((self._to - self._from) * self._step_s))
            rate = median_low(self._rates)
            self._rate = min(rate, _FASTEST) if rate > _SLOWEST else 0.0
        loss = self.unfaded * self._rate * self._step_s
        self.unfaded -= loss
        if self._steps > self._to and not (self._rate and abs(self.unfaded) > 1e-3):
            self.unfaded = 0.0
        return loss
