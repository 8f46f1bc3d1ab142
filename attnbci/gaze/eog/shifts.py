"""Shifts of gaze along one axis of the EOG. It drifts, so only a level that was reached suddenly is a look."""

import math
from collections import deque
from collections.abc import Sequence

RISE_S = 0.16  # the time that a step takes once it is smoothed
_NOISE_SECONDS = 12
_FEWEST_SECONDS, _DRIFT_S = 4, 12.0
_THRESHOLD_OF_NOISE = 3.0
_STEP_OF_NOISE = 4.2
_LEAVING = 0.6  # of a step: how much of it must lead away from the recent level, or it is a return
_SURE_S = 0.03
_WANDER_SECONDS = 30
_MARGIN_S = 1.5
_SUDDEN_S = 0.25
_FOLLOW_S = 2.5
_RETURNED = 0.4  # of a shift: what may be left of it when the eyes are back
_STAY_S = 0.4
_PLAIN = 2.0  # steps: a look of this size is no noise
_FADE_S = 5.0
_ABSORB_S = 0.5
_REMEMBER_S = 60.0


class Axis:
    """Takes smoothed levels in degrees, one every `step_s`. The threshold follows the noise within `limits`."""

    def __init__(self, step_s: float, limits: tuple[float, float], hold_s: float) -> None:
        self.noise = self.step = math.inf  # the noise in `change`, and the smallest plain step
        self.wander = self.threshold = math.inf  # the slow noise in `offset`, and the smallest look
        self.margin = 0.0  # is added to both limits, and dies away
        self.drift = 0.0  # by step
        self._step_s, self._limits, self._hold_s = step_s, limits, hold_s
        self._lag, self._second = max(1, round(RISE_S / step_s)), round(1 / step_s)
        self._change_noise: deque[float] = deque(maxlen=_NOISE_SECONDS)
        self._wanders: deque[float] = deque(maxlen=_WANDER_SECONDS)
        self._sudden = math.inf
        self._fading = math.exp(-step_s / _MARGIN_S)
        self._steps = 0
        self.interrupt()

    def interrupt(self) -> None:
        """Forget the level, but not the noise."""
        self.change = 0.0  # over the last RISE_S
        self.offset = 0.0  # from the level at fixation
        self.away = 0.0  # the largest offset of the look in hand; 0 at fixation
        self.away_s = self._near_s = self._size = 0.0
        self._jumped_back = False
        self._home = self._usual = math.nan  # the level at fixation: lately, and over _DRIFT_S
        self._levels: deque[float] = deque(maxlen=self._lag)
        self._changes: list[float] = []
        self._rests: list[tuple[float, int, float]] = []  # level, step and offset while at fixation
        self._trend: deque[tuple[int, float]] = deque()
        self._rise_until = self._fall_until = self._remember_until = -1.0
        self._forgotten = 0.0
        self._judged, self._judged_offset = self._steps, 0.0

    def measure(self, level: float) -> None:
        """Take in the next level."""
        levels = self._levels
        if not levels:
            self._home = level
            levels.append(level)
        self._steps += 1
        self._home += self.drift
        self._usual += self.drift
        self.margin *= self._fading
        self.offset = level - self._home
        self.change = change = level - levels[0] - self.drift * len(levels)
        levels.append(level)
        self._changes.append(change)
        if len(self._changes) == self._second:
            self._learn()

    def judge(self) -> None:
        """Decide whether the eyes are away. Not to be called while a blink hides them."""
        offset, change = self.offset, self.change
        sudden = self._sudden + self.margin
        hidden = self._steps > self._judged + 1
        jump = offset - self._judged_offset if hidden else change
        self._judged, self._judged_offset = self._steps, offset - change / 2
        if jump > sudden:
            self._rise_until = self._steps + _SUDDEN_S / self._step_s
        elif jump < -sudden:
            self._fall_until = self._steps + _SUDDEN_S / self._step_s
        if self.away:
            self._discount_drift(abs(jump) > self.step + self.margin)
            self._stay_away(self.offset, abs(change) < sudden)
            return
        threshold = self.threshold + self.margin
        if abs(change) > self.step + self.margin and offset / change > _LEAVING:
            # A plain step needs no knowledge of the level before it, which may have wandered.
            self._leave(offset if abs(offset) > threshold else change)
        elif -threshold <= offset <= threshold:
            self._home += offset * (self._step_s / _FOLLOW_S)
            self._rests.append((self._levels[-1], self._steps, offset))
        elif self._steps <= (self._rise_until if offset > 0 else self._fall_until):
            self._leave(offset)
        else:
            self._home += offset - math.copysign(threshold, offset)
            self._rests.append((self._levels[-1], self._steps, offset))

    def come_home(self) -> None:
        """Take the present level for fixation."""
        self._trend = deque((step, level + self.offset) for step, level in self._trend)
        self._rests.clear()
        self._usual += self.offset
        self._home += self.offset
        self.offset = self.away = self._forgotten = 0.0

    def cue(self, ago_s: float) -> None:
        """The eyes were at fixation `ago_s` ago, so an older look is over."""
        self._forgotten = 0.0
        if self.away and self.away_s > ago_s + 2 * RISE_S:
            self.come_home()

    def _leave(self, offset: float) -> None:
        if offset * self._forgotten >= 0 or self._steps > self._remember_until:
            self._home += self.offset - offset
            self.offset = self.away = offset
            self.away_s = self._near_s = self._forgotten = 0.0
        elif abs(offset) > (1 + _LEAVING) * abs(self._forgotten):  # past fixation, to the other side
            self._home -= self._forgotten
            self._forgotten = 0.0
        elif abs(self.change) < self.step:  # the saccade back from a forgotten look has ended
            self.come_home()

    def _discount_drift(self, jumped: bool) -> None:
        """The eyes move in steps, so what changes slowly during a look is drift, or a high-pass filter's decay."""
        if jumped or self.away_s < RISE_S:
            self._size = self.offset
            return
        slow = self.offset - self._size
        if abs(self._size) < _PLAIN * self.step:  # it may be noise, so it may fade, but not grow
            self._size *= 1 - self._step_s / _FADE_S
            slow = math.copysign(max(0, abs(self.offset) - abs(self._size) - self.noise), self.offset)
        self._home += slow * self._step_s / _ABSORB_S
        self.offset -= slow * self._step_s / _ABSORB_S

    def _stay_away(self, offset: float, still: bool) -> None:
        self.away_s += self._step_s
        share, away = offset / self.away, self.away
        if share > 1 and (still or self.away_s < RISE_S):  # but not the start of a blink
            self.away = offset
        back = self._steps <= (self._fall_until if away > 0 else self._rise_until)
        if share < -_RETURNED and abs(offset) > self.threshold + self.margin and back:
            self.away, self.away_s = offset, 0.0
        elif self._has_returned(offset, share, back) and still:
            if abs(offset) > self.threshold / 2:
                self.come_home()
            self.away = 0.0
            if not self._jumped_back:
                self._forget(away)
        elif still and self._ends_unseen_look(offset):
            self._home += offset
            self.offset = self.away = 0.0
        elif self.away_s > self._hold_s:
            self.come_home()
            self._forget(away)

    def _ends_unseen_look(self, offset: float) -> bool:
        """A look too small to notice becomes the recent level. The way back from it leads to the usual one."""
        new_and_small = self.away_s < 1 and abs(offset) < _PLAIN * self.step
        return new_and_small and abs(self._levels[-1] - self._usual) < _RETURNED * abs(offset)

    def _has_returned(self, offset: float, share: float, back: bool) -> bool:
        """Noise can hide most of a small look for a moment, which must not end it."""
        near = share < _RETURNED or abs(offset) < 0.7 * self._limits[0]
        self._near_s = self._near_s + self._step_s if near else 0.0
        self._jumped_back = near and (back or self._jumped_back)
        return self._near_s >= _STAY_S or (near and back and share < _RETURNED / 3)

    @property
    def look(self) -> float:
        """The offset if the eyes are surely away, and else 0."""
        sure = self.away and self.away_s >= _SURE_S and self.offset / self.away >= _RETURNED
        return self.offset if sure else 0.0

    def _forget(self, away: float) -> None:
        """The look is too old, or the amplifier's high-pass filter has hidden it; the eyes will yet come back."""
        if abs(away) > _PLAIN * self.step:
            self._forgotten, self._remember_until = away, self._steps + _REMEMBER_S / self._step_s

    def _learn(self) -> None:
        changes, rests = self._changes, self._rests
        self._changes, self._rests = [], []
        usual = _middle(changes) if len(self._trend) < _FEWEST_SECONDS else 0.0
        self._change_noise.append(_middle([abs(change - usual) for change in changes[::2]]))
        if len(rests) > self._second // 2:
            levels, steps, offsets = zip(*rests[::3], strict=True)
            self._trend.append((steps[len(steps) // 2], _middle(levels)))
            if len(self._trend) >= _FEWEST_SECONDS:
                self._wanders.append(abs(_middle(offsets)))
                self._fit_drift()
        caution = 1 + 1 / len(self._change_noise)  # a second or two tell little of the noise
        self.noise = 1.4826 * _middle(self._change_noise)
        self.wander = 1.4826 * _middle(self._wanders) if len(self._wanders) > 4 else self.noise
        self.drift += _beyond_noise(usual, 1.5 * self.noise) / self._lag  # until there are enough levels
        if self.threshold == math.inf:
            self.come_home()
        lowest, highest = self._limits
        level_noise = math.hypot(0.7 * self.noise, self.wander)
        self.threshold = max(lowest, min(highest, caution * _THRESHOLD_OF_NOISE * level_noise))
        self.step = max(lowest, min(1.5 * highest, caution * _STEP_OF_NOISE * self.noise))
        self._sudden = 0.55 * self.step

    def _fit_drift(self) -> None:
        """A line through the levels at fixation. Only as much of its slope counts as noise cannot explain."""
        trend = self._trend
        while len(trend) > _FEWEST_SECONDS and (trend[-1][0] - trend[0][0]) * self._step_s > _DRIFT_S:
            trend.popleft()
        count = len(trend)
        centre, mean = (sum(column) / count for column in zip(*trend, strict=True))
        spread = sum((step - centre) ** 2 for step, _ in trend)
        slope = sum((step - centre) * (level - mean) for step, level in trend) / spread
        scatter = sum((level - mean - slope * (step - centre)) ** 2 for step, level in trend) / (count - 2)
        self.drift = _beyond_noise(slope, 2 * math.sqrt(scatter / spread))
        self._usual = _middle([level + self.drift * (self._steps - step) for step, level in trend])


def _beyond_noise(value: float, noise: float) -> float:
    return value - noise * noise / value if abs(value) > noise else 0.0


def _middle(values: Sequence[float]) -> float:
    return sorted(values)[len(values) // 2]
