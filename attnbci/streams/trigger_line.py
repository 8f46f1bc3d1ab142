"""The codes on one trigger line.

A code counts when the line has settled on it. Levels that last up to 2 ms (or one sample) beside it are its
edges, where bits switch one after another. A pulse that short counts if the line returns to a level that is no cue.
The line rests at 0, −1 or NaN, and the level that it has from the start is no event.

Bits that no cue uses may come on top of a held cue and go again, as a response button's do. The cue that
is left is not a new one. Only on a line that never rests may it be the next trial's, if it comes late enough.
"""

import math
from collections.abc import Collection
from functools import reduce
from operator import or_
from typing import NamedTuple

# BioSemi keeps the amplifier's state in the bits above these.
DEFAULT_MASK = 0xFFFF
_SECOND_BYTE = 0xFF00  # where response boxes are wired when the first byte has the stimuli

_SETTLE_S = 0.002
_SMEARED_SETTLE_S = 0.004
_ROUNDING = 0.3  # a file that scales its triggers like the electrodes is off by up to this
_LARGEST_IN_VOLTS = 256e-6
_MAX_SHORT_LEVELS = 8
_RESPONSE_S = 1.5
_COUNTER_STEPS = 6


class Code(NamedTuple):
    """A code that began at sample `onset`, and was certain at sample `known`."""

    onset: int
    known: int
    value: float


class TriggerLine:
    """Call `change` for each sample that differs from the one before, and `reach` after the last sample.

    `cues` are the numbers that `trials.events` names. With a `mask`, every bit in it is part of the code.
    `name` and `leave_out`, which says how to do without this line, are for the warnings.
    """

    def __init__(
        self, name: str, leave_out: str, rate_hz: float, cues: Collection[float], mask: int | None
    ) -> None:
        self._if_no_trigger = f"If it holds no triggers, {leave_out}."
        self.gave_cue = False
        self._name, self._rate_hz, self._cues, self._mask = name, rate_hz, cues, mask
        self._whole = all(cue == int(cue) for cue in cues)
        self._cue_bits = reduce(or_, (int(cue) for cue in cues if cue > 0), 0)
        self._settle = max(1, round(_SETTLE_S * rate_hz))
        self._raw, self._changed_at, self._changes = math.nan, 0, 0  # changes in a row
        self._smeared = self._zero_is_code = self._has_rested = False
        # None is the line at rest, and NaN a level that is not known yet.
        self._level: float | None = math.nan
        self._stable: float | None = math.nan
        self._since, self._settled = 0, True
        self._short: list[tuple[int, float | None]] = []
        self._code: float | None = None  # the stable level, without the response bits on top
        self._on_top = self._on_top_at = 0
        self._response_bits = 0 if self._cue_bits & _SECOND_BYTE else _SECOND_BYTE
        self._counted, self._last_counted = 0, math.nan
        self._warnings: dict[str, str] = {}

    def change(self, at: int, value: float) -> list[Code]:
        """The codes that become certain by sample `at`, which has this value."""
        if value == self._raw or not abs(value) < 2**53:
            return []
        found = self.reach(at - 1)
        self._changes = self._changes + 1 if at == self._changed_at + 1 else 1
        self._raw, self._changed_at = value, at
        if self._changes >= 3 and self._whole and abs(value - round(value)) > 1e-3 and not self._smeared:
            self._note_smear()
        level = self._level_of(value)
        if self._level is not None and math.isnan(self._level):
            self._level = self._stable = self._code = level
        elif level != self._level:
            if not self._settled and len(self._short) <= _MAX_SHORT_LEVELS:
                self._short.append((self._since, self._level))
            self._level, self._since, self._settled = level, at, False
            if level is None and not self._smeared:
                found += self._settle_at(at)
        return found

    def reach(self, at: int) -> list[Code]:
        """The codes that become certain because the line has not changed up to sample `at`."""
        if self._settled or at < self._since + self._settle:
            return []
        return self._settle_at(self._since + self._settle)

    def warnings(self) -> list[str]:
        """What the user should check."""
        if len(self._short) > _MAX_SHORT_LEVELS:
            self._note_restless()
        return list(self._warnings.values())

    def _level_of(self, value: float) -> float | None:
        if 0.5e-6 < value < _LARGEST_IN_VOLTS and abs(value * 1e6 - round(value * 1e6)) < 1e-3:
            value = round(value * 1e6)  # MNE took the channel for an electrode, and its codes for microvolts
        whole = round(value)
        if not (self._smeared or abs(value - whole) <= (_ROUNDING if self._whole else 0)):
            return value
        if whole in (-1, DEFAULT_MASK) and whole not in self._cues:
            self._zero_is_code = whole == -1 and 0 in self._cues
            return None
        code = whole if whole in self._cues and not self._mask else whole & (self._mask or DEFAULT_MASK)
        return code if code or self._zero_is_code else None

    def _settle_at(self, known: int) -> list[Code]:
        level, before, short = self._level, self._stable, self._short
        self._stable, self._short, self._settled = level, [], True
        if len(short) > _MAX_SHORT_LEVELS:
            self._note_restless()
        found = []
        if level == before:
            if level not in self._cues and not self._smeared and len(short) <= _MAX_SHORT_LEVELS:
                pulses = _pulses([(at, code) for at, code in short if code is not None])
                found = [(at, self._under_response(code, level) or code) for at, code in pulses]
        elif level is None:
            self._code, self._on_top, self._has_rested = None, 0, True
        else:
            onset = short[0][0] if short and not self._smeared else self._since
            found = [] if (code := self._new_code(level, onset)) is None else [(onset, code)]
        for _, code in found:
            self._count(code)
        return [Code(onset, known, code) for onset, code in found]

    def _new_code(self, level: float, at: int) -> float | None:
        """What is new in this level, if anything."""
        code, on_top = self._code, self._on_top
        self._code, self._on_top = level, 0
        if self._mask or not isinstance(level, int) or not isinstance(code, int):
            return level
        if level == code:
            if on_top & ~self._response_bits:
                is_new = not self._has_rested and at - self._on_top_at > _RESPONSE_S * self._rate_hz
                self._note_response(code, on_top, is_new)
                if is_new:
                    return level
                self._response_bits |= on_top
            return None
        if level in self._cues:
            return level
        if code in self._cues and level & code == code and not (level ^ code) & self._cue_bits:
            self._code, self._on_top, self._on_top_at = code, level ^ code, at
            return level if self._on_top & ~on_top else None
        if cue := self._under_response(level, code | on_top):
            self._code, self._on_top = cue, level ^ cue
            return cue
        if code.bit_count() == 1 and not code & self._cue_bits and level - code in self._cues:
            self._warnings.setdefault(
                "hidden",
                f"On {self._name}, {code} was followed by {level}, which may be the cue {level - code} while a "
                f"button was held. If so, set streams.eeg.trigger_mask: {self._cue_bits}. If not, set it to "
                f"{DEFAULT_MASK}.",
            )
        return level

    def _under_response(self, level: float, before: float | None) -> int | None:
        """The cue in this level, if it came while known response bits were held."""
        if self._mask or not isinstance(level, int) or not isinstance(before, int) or level in self._cues:
            return None
        cue = level & ~(before & self._response_bits)
        return cue if cue in self._cues else None

    def _count(self, code: float) -> None:
        self.gave_cue |= code in self._cues
        rises = self._counted >= 0 and (code == self._last_counted + 1 or not self._counted)
        self._counted, self._last_counted = self._counted + 1 if rises else -1, code
        if self._counted >= _COUNTER_STEPS and self.gave_cue and code not in self._cues:
            self._warnings.pop("hidden", None)
            self._warnings["counter"] = (
                f"The codes on {self._name} only count up, so it looks like a counter and its first numbers "
                f"were wrongly taken for cues. {self._if_no_trigger}"
            )

    def _note_smear(self) -> None:
        self._smeared = True
        self._settle = max(2, round(_SMEARED_SETTLE_S * self._rate_hz))
        self._warnings["smeared"] = (
            f"The trigger codes on {self._name} are smeared, as by resampling or a filter, so cues may be lost "
            f"or wrong. Switch off resampling in the amplifier's app. {self._if_no_trigger}"
        )

    def _note_restless(self) -> None:
        if not self._smeared:
            self._warnings["restless"] = (
                f"At times {self._name} changes with every sample, and no trigger can be read then. Switch off "
                f"any resampling in the amplifier's app. {self._if_no_trigger}"
            )

    def _note_response(self, code: int, bits: int, is_new: bool) -> None:
        reading = "two cues" if is_new else "one cue with a response on top"
        self._warnings.setdefault(
            reading,
            f"On {self._name}, the cue {code} became {code | bits} and then {code} again. This is read as "
            f"{reading}. Set streams.eeg.trigger_mask to {DEFAULT_MASK & ~bits} if {bits} is a response, or to "
            f"{DEFAULT_MASK} if every change is a new code.",
        )


def _pulses(short: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """Short levels between two rests are one code if the largest holds the bits of all, and else several."""
    top = max((code for _, code in short), default=0)
    if short and all(isinstance(code, int) and code | int(top) == top for _, code in short):
        return [(short[0][0], top)]
    return short
