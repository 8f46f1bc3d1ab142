"""The threshold for any budget of false selections, and what each budget costs in hits and delay.

The accumulator is run on the person's held-out evidence, from which attention has been taken out. At low
thresholds its false selections are many enough to count. From there on the logarithm of their rate falls in a
nearly straight line, which is fitted, and so also serves budgets that are too small to be measured.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.decoding.accumulator import ALLOWANCE, Accumulator
from attnbci.decoding.selection_rule import EPISODE_S, SelectionRule, TradeOff

BUDGETS = (0.1, 0.3, 1.0, 3.0, 10.0)  # false selections a minute

_TRIED = (1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 11.0, 15.0, 22.0, 35.0)  # thresholds
_MANY = 25  # selections
_FAR = 200.0  # the threshold up to which the line is drawn
# For Gaussian noise the slope is the first; heavy tails and drift make it larger.
_SLOPES = (1 / (2 * ALLOWANCE), 4.0)
_SMALL_SAMPLE_MIN = 0.15  # the threshold is raised by a share of this over the minutes that it was set on
_MOST_STEPS, _MOST_EPISODES = 10_000, 200
_ONSET_S = 0.5  # from the will to attend to the first evidence of it, and from its end to the last
_LEAD_IN_S = 5.0


def with_thresholds(
    rule: SelectionRule, labels: Sequence[str], noise: FloatArray, clean: BoolArray
) -> SelectionRule:
    """`rule` with its thresholds and trade-offs. `noise` is evidence (steps, columns) without attention."""
    noise, clean = noise[:_MOST_STEPS], clean[:_MOST_STEPS]
    minutes = max(int(clean.sum()), 1) * rule.step_s / 60
    steps = _as_steps(noise, clean)
    counts: list[int] = []
    for threshold in _TRIED:
        counts.append(len(_selections(rule, labels, threshold, steps)) if all(counts[-1:]) else 0)
    first = max((at for at, count in enumerate(counts[:-1]) if count >= _MANY), default=0)
    thresholds = np.array([*_TRIED[: first + 1], _FAR])
    line = _fit_line(np.array(_TRIED[first:]), np.array(counts[first:]), thresholds[-2:])
    # A selection keeps others out while it lasts, so at the lowest thresholds the count may stop rising.
    log_counts = np.maximum.accumulate(np.r_[np.log(np.maximum(counts[:first], 1)), line][::-1])[::-1]
    rule = replace(
        rule,
        thresholds=thresholds * (1 + _SMALL_SAMPLE_MIN / minutes),
        log_false_per_min=log_counts - np.log(minutes),
    )
    return replace(rule, trade_offs=_trade_offs(rule, labels, noise, clean))


def _fit_line(tried: FloatArray, counts: IntArray, at: FloatArray) -> FloatArray:
    """The log counts to expect at some thresholds, by Poisson regression."""

    def surprise(slope: float) -> float:
        return float(counts @ tried / slope + counts.sum() * np.log(np.exp(-tried / slope).sum()))

    slope = minimize_scalar(surprise, bounds=_SLOPES).x if counts.any() else _SLOPES[0]
    return np.asarray(np.log(max(counts.sum(), 1) / np.exp(-tried / slope).sum()) - at / slope)


def _trade_offs(
    rule: SelectionRule, labels: Sequence[str], noise: FloatArray, clean: BoolArray
) -> tuple[TradeOff, ...]:
    """Episodes are made by adding each label's mean evidence to the noise, after a stretch without attention."""
    lead_in, length = (max(1, round(seconds / rule.step_s)) for seconds in (_LEAD_IN_S, EPISODE_S))
    episodes = []
    for number, start in enumerate(range(0, len(noise), max(length // 2, len(noise) // _MOST_EPISODES))):
        rows, label = (start + np.arange(lead_in + length)) % len(noise), number % len(labels)
        evidence = noise[rows]
        evidence[lead_in:] += rule.expected[label]
        if clean[rows].mean() > 0.5:  # else this is a break or a fault, and no time to attend
            episodes.append((label, _as_steps(evidence, clean[rows])))
    trade_offs = []
    for budget in BUDGETS:
        delays_s, wrong = [], 0
        for label, steps in episodes:
            made = [
                pair
                for pair in _selections(rule, labels, rule.threshold(budget), steps)
                if pair[0] >= lead_in
            ]
            if made and made[0][1] == label:
                delays_s.append(_ONSET_S + (made[0][0] - lead_in + 1) * rule.step_s)
            elif made:
                wrong += 1
        count, delay_s = max(len(episodes), 1), round(float(np.median(delays_s)), 2) if delays_s else None
        trade_offs.append(TradeOff(budget, len(delays_s) / count, wrong / count, delay_s))
    return tuple(trade_offs)


def _as_steps(evidence: FloatArray, clean: BoolArray) -> list[list[float] | None]:
    return [row if usable else None for row, usable in zip(evidence.tolist(), clean.tolist(), strict=True)]


def _selections(
    rule: SelectionRule, labels: Sequence[str], threshold: float, steps: Sequence[list[float] | None]
) -> list[tuple[int, int | None]]:
    """The step and the label of each selection."""
    accumulator, step_s = Accumulator(rule, labels, threshold), rule.step_s
    return [(at, accumulator.state) for at, row in enumerate(steps) if accumulator.step(at * step_s, row)]
