"""Whether one axis of the EOG has a signal, and which way round it is wired."""

import math

BRIEF_GAP_S = 1.0
_FLAT, _TOO_LARGE = 1e-9, 1e12
_VOTES, _MOST_VOTES = 3, 12


class Wiring:
    """Turns levels into rises. With `may_reverse`, `sign` becomes −1 once the axis is found to be reversed."""

    def __init__(self, step_s: float, may_reverse: bool) -> None:
        self.sign = 1.0
        self.is_reversed = False
        self.missing_s = math.inf  # for how long the signal has been flat or lost
        self._step_s, self._may_reverse = step_s, may_reverse
        self._level = math.nan
        self._votes = 0

    def rise(self, level: float) -> float:
        """From the last good level. It is 0 without a signal, and for the first level after a long gap."""
        rise = level - self._level
        if _FLAT < abs(rise) < _TOO_LARGE:
            self._level, missing_s, self.missing_s = level, self.missing_s, 0.0
            return rise if missing_s < BRIEF_GAP_S else 0.0
        if abs(level) < _TOO_LARGE:
            self._level = level
        self.missing_s += self._step_s
        return 0.0

    def vote(self, agrees: bool) -> None:
        """Count a movement whose true direction is known."""
        self._votes = max(-_MOST_VOTES, min(_MOST_VOTES, self._votes + (1 if agrees else -1)))
        self.is_reversed = self._votes < 0 if self.is_reversed else self._votes <= -_VOTES
        self.sign = -1.0 if self.is_reversed and self._may_reverse else 1.0
