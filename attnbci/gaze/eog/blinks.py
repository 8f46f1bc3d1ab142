"""Blinks in the vertical EOG. A blink begins like a look upward, but comes down again at once."""

from typing import Literal

from attnbci.gaze.eog.shifts import RISE_S, Axis

LidState = Literal["open", "rising", "blink", "twitch"]  # a twitch is like a blink, but too small for one

_WAIT_S = 0.3  # what stays up for this long is a look
_MAX_BLINK_S = 1.2
_FALLEN = 0.7
_LIKELY_BLINK_DEG = 12.0  # few looks go this high, so a blink is reported before it comes down
_CLOSED_DEG = 25.0  # and none on a screen goes this high


class Lids:
    """Follows the vertical axis, which is not to be judged unless the state is "open"."""

    def __init__(self, axis: Axis, step_s: float, blink_deg: float) -> None:
        self.state: LidState = "open"
        self.age_s = 0.0
        self.height = 0.0
        self._axis, self._step_s, self._blink_deg = axis, step_s, blink_deg
        self._base = self._peak_s = self._last = self._fallen_s = 0.0
        self._armed = True

    def step(self) -> LidState:
        """Take in the axis' newest level."""
        axis = self._axis
        if self.state != "open":
            self._follow(axis.offset - self._base)
        elif axis.change < (onset := min(axis.threshold, self._blink_deg)):
            self._armed = True
        elif self._armed and (axis.offset > onset or axis.change > self._blink_deg):
            self.state, self._armed = "rising", False
            self._base, self.height = axis.offset - axis.change, axis.change
            self.age_s = self._peak_s = self._fallen_s = 0.0
        return self.state

    def _follow(self, height: float) -> None:
        self.age_s += self._step_s
        fall, self._last = self._last - height, height
        if height > self.height:
            self._peak_s = self.age_s if height > 1.05 * self.height else self._peak_s
            self.height = height
        smallest = max(self._blink_deg, min(4 * self._axis.noise, 2.5 * self._blink_deg))
        above = min(self.height, self.height + self._base)  # a return from below is no rise above fixation
        wait_s = _WAIT_S * min(1, 0.5 + 0.5 * self.height / self._blink_deg)
        if self.age_s > _MAX_BLINK_S:
            self.state = "open"
        elif self._fallen_s:
            slowing = fall < 0.5 * self.height * self._step_s or height < 0.1 * self.height
            if self.age_s - self._fallen_s >= RISE_S and slowing:
                self.state = "open"
        elif height < _FALLEN * self.height:
            self.state, self._fallen_s = "blink" if self.height > smallest else "twitch", self.age_s
        elif self.age_s - self._peak_s > wait_s and above < max(smallest, _CLOSED_DEG):
            self.state = "open"
        elif above > max(smallest, _LIKELY_BLINK_DEG):
            self.state = "blink"
