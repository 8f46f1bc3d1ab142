"""One axis of the EOG: its level without drift, its noise, and the thresholds that follow from the noise."""

import math
from collections import deque
from collections.abc import Iterable

LAG_S = 0.16  # a change is measured over this time, in which a smoothed saccade is complete
# Thresholds, in standard deviations of the noise. Frontal EEG has more outliers, since it is mostly brain.
_SUDDEN, _SUDDEN_FRONTAL = 2.2, 3.0
_CLEAR, _LARGE = 4.0, 7.0
_NOISE_SECONDS = 20
_FEWEST_SECONDS = 10  # to judge a signal
_ZERO_SECONDS = 30  # a high-pass filter draws the signal toward its mean over this time
# So that no warning flickers, a bad signal is good again only after this long below this share of the limit.
_QUIET_SECONDS, _QUIETER = 20, 0.7
_REBOUND = 0.6  # the most of a step that a high-pass filter takes back in LAG_S,
_REBOUND_S = 1.0  # and for how long
MEDIAN_TO_SD = 1.4826


class Signal:
    """Adds up rises in degrees, one every `step_s`.

    `limits` are the lowest threshold, the one above which the signal is noisy, and the one above which it is useless.
    """

    def __init__(self, step_s: float, limits: tuple[float, float, float], frontal: bool) -> None:
        self.step_s = step_s
        self.raw = self.area = 0.0  # the signal as it came, and the area between it and its mean
        self.rate = 0.0  # the share of that area that is given back, to undo a high-pass filter
        self.level = 0.0  # with that, and without steady drift
        self.offset: float | None = (
            None  # the caller sets the level's distance from fixation, if that is noise
        )
        self.noise = self.wander = math.inf  # the standard deviations of a change, and of `offset`
        self.sudden = math.inf  # a change that starts a movement,
        self.clear = math.inf  # one that is surely no noise,
        self.large = math.inf  # and one that can be measured well
        self.away = math.inf  # a level that is no longer fixation
        self.rebound = 0.0  # a smaller change may be a high-pass filter's answer to the last movement
        self.is_judged = self.is_noisy = self.is_useless = False
        self._limits, self._factor = limits, _SUDDEN_FRONTAL if frontal else _SUDDEN
        lag = max(1, round(LAG_S / step_s))
        self._recent = deque([0.0] * lag, lag)
        self._fading = math.exp(-step_s / _REBOUND_S)
        self._second, self._seconds = max(1, round(1 / step_s)), 0
        self._zero = self._drift = 0.0
        self._a_second_ago = 0.0, 0.0  # level and area
        self._changes: list[float] = []
        self._noises: deque[float] = deque(maxlen=_NOISE_SECONDS)
        self._thresholds: deque[float] = deque(maxlen=_QUIET_SECONDS)
        self._drifts: deque[float] = deque(maxlen=_NOISE_SECONDS)
        self._offsets: deque[float] = deque(maxlen=2 * _NOISE_SECONDS)

    def measure(self, rise: float) -> float:
        """Take in the next rise, and give the change over the last LAG_S."""
        self.raw += rise
        area = (self.raw - self._zero) * self.step_s
        self.area += area
        self.level = level = self.level + rise + self.rate * area - self._drift
        change = level - self._recent[0]
        self._recent.append(level)
        self.rebound *= self._fading
        self._changes.append(change)
        if len(self._changes) == self._second:
            self._learn()
        return change

    def moved(self, step: float) -> None:
        """Expect a high-pass filter to take some of this step back, since it may not have been measured yet."""
        self.rebound = max(self.rebound, _REBOUND * abs(step))

    def forget(self) -> None:
        """Measure no change across a jump of the level."""
        self._recent.extend([self.level] * len(self._recent))
        self.rebound, self._zero = 0.0, self.raw

    def _learn(self) -> None:
        """Once a second. By medians, so that saccades and blinks are not taken for noise or drift."""
        (level, area), self._a_second_ago = self._a_second_ago, (self.level, self.area)
        self._seconds += 1
        self.is_judged = self._seconds >= _FEWEST_SECONDS
        self._zero += (self.area - area) / (self._second * self.step_s) / min(self._seconds, _ZERO_SECONDS)

        self._drifts.append(self._drift + (self.level - level) / self._second)
        drifts = sorted(self._drifts)
        if third := len(drifts) // 3:  # only as much drift as two thirds of the seconds show
            self._drift = min(max(0.0, drifts[third]), drifts[-1 - third])

        self._noises.append(_middle(map(abs, self._changes)))
        if self.offset is not None:
            self._offsets.append(abs(self.offset))
        self._changes, self.offset = [], None
        caution = 1 + 1 / len(self._noises) ** 2  # a second or two tell little of the noise
        self.noise = noise = MEDIAN_TO_SD * caution * _middle(self._noises)
        wander = MEDIAN_TO_SD * _middle(self._offsets) if len(self._offsets) >= _FEWEST_SECONDS else noise
        self.wander = max(wander, noise / math.sqrt(2))
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        lowest, noisy, useless = self._limits
        threshold = self._factor * self.noise
        if self.is_judged:
            self._thresholds.append(threshold)
        lately = max(self._thresholds or (threshold,)) / _QUIETER
        self.is_useless = (lately if self.is_useless else threshold) > useless
        self.is_noisy = self.is_judged and (lately if self.is_noisy else threshold) > noisy
        if self.is_useless:
            lowest = math.inf
        self.sudden, self.away = max(lowest, threshold), max(lowest, self._factor * self.wander)
        self.clear, self.large = max(lowest, _CLEAR * self.noise), max(2 * lowest, _LARGE * self.noise)


def _middle(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[len(ordered) // 2]
