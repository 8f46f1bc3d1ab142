"""From steps of evidence to a state: one of the labels, or none.

Each label has a cumulative sum (CUSUM; Page 1954) of its evidence, less a fixed allowance. A label is selected
when its sum reaches the threshold and is clearly ahead of the others. It is released when, by the same kind of
sum, "none" or another label has come to fit better. A slow baseline takes drift out of the evidence.

Steps come four times a second and hold few numbers, so plain lists are quicker here than arrays.
"""

from collections.abc import Sequence

import numpy as np

from attnbci.decoding.selection_rule import NONE, SelectionRule

ALLOWANCE = 0.3  # half of the weakest evidence that can be found within a few seconds

_OWN_SHARE = 0.4  # of the threshold: so much must come from what sets the label apart
_LEAD_SHARE = 0.6  # of the threshold: the longest lead over the other labels that is asked for
# These three are log odds, which are a sum of evidence times the evidence that attention is expected to give.
_LEAD, _RELEASE_TO_NONE, _RELEASE_TO_OTHER = 3.0, 1.6, 4.5
_OUTLIER = 1.5  # no step counts for more than this beyond what attention is expected to give
_PATIENCE_S = 1.5  # without evidence, after which all that was gathered is forgotten
_BASELINE_S, _TRAINING_COUNTS_FOR_S = 120.0, 40.0
_LEVEL_S, _CLOSED_BASELINE_S = 0.7, 600.0


class Accumulator:
    """`state` is the index of the selected label, or None."""

    def __init__(self, rule: SelectionRule, labels: Sequence[str], threshold: float) -> None:
        self.state: int | None = None
        self._count = count = len(labels)
        self._step_s, self._threshold = rule.step_s, threshold
        # A cue that is itself called "none" is a rival of the others, and is never selected.
        self._selectable = [label != NONE for label in labels]
        self._strength = max(2 * ALLOWANCE, float(np.mean(np.diagonal(rule.expected, count))))
        self._lead = min(_LEAD / self._strength, _LEAD_SHARE * threshold)
        # Only half is credited to attention, so that a lasting offset cannot hold a selection for ever.
        self._credited: list[list[float]] = (rule.expected / 2).tolist()
        self._baseline, self._baseline_s = [0.0] * (2 * count), _TRAINING_COUNTS_FOR_S
        self._sums, self._rivals, self._doubt = [0.0] * (2 * count), [0.0] * count, 0.0
        self._last_t = -np.inf
        self.onsets_t = [self._last_t] * count  # when each label's sum was last zero

    def step(self, t: float, evidence: list[float] | None) -> bool:
        """Take the evidence at `t`, or None if there is none to be had. Return whether a label was selected."""
        if not 0 <= t - self._last_t <= _PATIENCE_S + 2 * self._step_s:
            self.state, self._sums = None, [0.0] * (2 * self._count)
            self.onsets_t = [t - self._step_s] * self._count
        if evidence is None:
            return False
        self._last_t = t
        evidence = self._without_drift(evidence)
        self._add(t, evidence)
        if self.state is not None:
            self._review(self.state, evidence[self._count :])
        return self.state is None and self._select()

    def _without_drift(self, evidence: list[float]) -> list[float]:
        evidence = [value - base for value, base in zip(evidence, self._baseline, strict=True)]
        if (excess := max(map(abs, evidence)) / (self._strength + _OUTLIER)) > 1:
            evidence = [value / excess for value in evidence]
        self._baseline_s = min(self._baseline_s + self._step_s, _BASELINE_S)
        share = self._step_s / self._baseline_s
        credited = [0.0] * len(evidence) if self.state is None else self._credited[self.state]
        self._baseline = [
            base + share * (value - credit)
            for base, value, credit in zip(self._baseline, evidence, credited, strict=True)
        ]
        return evidence

    def _add(self, t: float, evidence: list[float]) -> None:
        sums = [total + value - ALLOWANCE for total, value in zip(self._sums, evidence, strict=True)]
        # Sums that wait for a lead must not grow without end. Lowering all alike keeps their differences.
        excess = max(0.0, max(sums) - 2 * self._threshold)
        self._sums = [total - excess if total > excess else 0.0 for total in sums]
        self.onsets_t = [
            onset if total else t
            for onset, total in zip(self.onsets_t, self._sums[self._count :], strict=True)
        ]

    def _review(self, state: int, evidence: list[float]) -> None:
        held = evidence[state]
        self._doubt = max(0.0, self._doubt + max(ALLOWANCE, self._strength / 3) - held)
        self._rivals = [
            max(0.0, total + value - held) for total, value in zip(self._rivals, evidence, strict=True)
        ]
        unit = max(1 / self._strength, 1.0)
        if self._doubt > _RELEASE_TO_NONE * unit or max(self._rivals) > _RELEASE_TO_OTHER / self._strength:
            self.state = None
            # A neighbouring location keeps only the evidence that it did not share with the released one.
            self._sums = list(map(min, self._sums, self._rivals * 2))
            self.onsets_t = [
                onset if total else self._last_t
                for onset, total in zip(self.onsets_t, self._rivals, strict=True)
            ]

    def _select(self) -> bool:
        totals = self._sums[self._count :]
        if (best := max(totals)) < self._threshold:
            return False
        label = totals.index(best)
        ahead = best - sorted(totals)[-2] >= self._lead
        if not (ahead and self._sums[label] >= _OWN_SHARE * self._threshold and self._selectable[label]):
            return False
        self.state, self._rivals, self._doubt = label, [0.0] * self._count, 0.0
        return True


class ClosedEyes:
    """Closing the eyes raises alpha far more than attention does, and not alike on both sides."""

    def __init__(self, usual_level: float, closed_level: float, step_s: float) -> None:
        self.closed_s = 0.0  # for so long the eyes have seemed closed
        self._usual, self._limit, self._step_s = usual_level, closed_level, step_s
        self._smoothed = 0.0

    def __call__(self, level: float) -> bool:
        """Whether a step with this mean log power is to be left out."""
        rise = level - self._usual
        self._smoothed += (rise - self._smoothed) * min(1.0, self._step_s / _LEVEL_S)
        closed = self._smoothed > (self._limit / 2 if self.closed_s else self._limit)
        self.closed_s = self.closed_s + self._step_s if closed else 0.0
        self._usual += rise * self._step_s / (_CLOSED_BASELINE_S if closed else _BASELINE_S)
        return closed or rise > 1.5 * self._limit
