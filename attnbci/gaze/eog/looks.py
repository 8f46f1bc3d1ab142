"""Looks away from fixation, along one axis of the EOG."""

import math

from attnbci.gaze.eog.noise import Signal

_BACK = 0.4  # of a look: what may be left of it when the eyes are back
_MISSED = 0.25  # of a saccade: by this much it may miss fixation
_BACK_S = 0.3
_FOLLOW_S = 3.0  # fixation follows the level this slowly,
_FOLLOW_IN_LOOK_S = 20.0  # and this slowly during a small look, which may be no more than drift
_PULL_DEG = 0.8  # an offset of this size is always followed in full
_SOON_S = 0.6  # after a small saccade, the level has this long to leave the noise
_SETTLE_S = 1.0  # after a large one, a high-pass filter moves the level for about this long


class Looks:
    """`look` is in degrees from fixation, and 0 while the eyes are there.

    With `trusts_saccades`, a large look lasts until the saccade back, even if the level has faded.
    """

    def __init__(self, signal: Signal, hold_s: float, trusts_saccades: bool) -> None:
        self.look = 0.0
        self.home = 0.0  # the level at fixation
        self._signal, self._hold_s, self._trusts_saccades = signal, hold_s, trusts_saccades
        self._is_large = False  # the look, or else the last saccade
        self._step = 0.0  # the last saccade, if it may yet turn out to be a small look
        self._still_s = self._age_s = self._back_s = 0.0
        self._old_look = 0.0  # a large look that is no longer reported, but may still end in a saccade

    def rest(self) -> None:
        """The eyes are still, so whatever the level does is noise, drift or a high-pass filter's decay."""
        signal = self._signal
        offset, step_s, away = signal.level - self.home, signal.step_s, signal.away
        self._still_s += step_s
        if self.look:
            self._stay(offset, step_s)
            return
        signal.offset = offset
        if abs(offset) > away and offset * self._step > 0 and self._still_s < _SOON_S:
            self.look, self._age_s, self._back_s = offset, 0.0, 0.0
        elif self._is_large and self._still_s < _SETTLE_S:
            self.home += offset * step_s / _BACK_S
        else:  # with a limit, so that a look that was missed does not become fixation
            limit = away / 2 if away / 2 > _PULL_DEG else _PULL_DEG
            pull = offset if -limit < offset < limit else math.copysign(limit, offset)
            self.home += pull * step_s / _FOLLOW_S

    def landing(self, step: float) -> float:
        """What `look` would be if the movement in progress ended now, after this step."""
        signal, look, size = self._signal, self.look, abs(step)
        offset = signal.level - self.home
        if size < signal.sudden:
            return look
        if look and self._is_large:
            if size < signal.clear and -step / look < 0.5:
                return look
            if 0 < -step / look < 1 + _BACK and abs(offset) < _BACK * abs(look):
                return 0.0
            stays = abs(look + step) > max(signal.sudden, _MISSED * size, _BACK * abs(look))
            return look + step if stays else 0.0
        if self._old_look and self._still_s < self._hold_s and (back := -step / self._old_look) > 0:
            return self._old_look + step if back > 1 + 2 * _BACK else 0.0
        if size > signal.large and -look / step < 0.5:
            # A saccade that lands at fixation is the way back from a look that was missed.
            return 0.0 if abs(offset) < _MISSED * size and size > 2 * signal.away else step
        if size > signal.large and -look / step > 1 - _MISSED:
            return 0.0
        if offset * look > 0:
            return offset if abs(offset) > max(_BACK * abs(look), _BACK * size, 0.6 * signal.away) else 0.0
        return offset if abs(offset) > signal.away and offset / step > _BACK else 0.0

    def land(self, step: float) -> None:
        """A movement has ended."""
        if abs(step) < self._signal.sudden:
            return
        before, self.look = self.look, self.landing(step)
        if before * self.look <= 0:
            self._age_s = 0.0
        self._is_large = bool(before and self._is_large) or abs(step) > self._signal.large
        self._step = 0.0 if before or self._is_large else step
        if (
            self._is_large
            or self._still_s > self._hold_s
            or -step * self._old_look > _BACK * self._old_look**2
        ):
            self._old_look = 0.0
        self._still_s = self._back_s = 0.0

    def cue(self, ago_s: float) -> None:
        """The eyes were at fixation `ago_s` ago, so an older look is over."""
        self._old_look = 0.0
        if self.look and self._age_s > ago_s:
            self.forget()

    def forget(self) -> None:
        """Take the present level for fixation."""
        self.home, self.look, self._old_look, self._step = self._signal.level, 0.0, 0.0, 0.0

    def _stay(self, offset: float, step_s: float) -> None:
        self._age_s += step_s
        if not (self._is_large and self._trusts_saccades):
            self.home += offset * step_s / _FOLLOW_IN_LOOK_S
            self._back_s = self._back_s + step_s if offset / self.look < _BACK else 0.0
        if self._back_s > _BACK_S or self._age_s > self._hold_s:
            if self._age_s > self._hold_s:
                self.home = self._signal.level
            self._old_look, self.look = self.look * self._is_large, 0.0
            self._still_s, self._is_large = _SETTLE_S, False
