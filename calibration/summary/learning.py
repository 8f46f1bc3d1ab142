"""Learning across sessions: a straight line through each participant's sessions, and the mean of the slopes."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, linear_regression, stdev
from typing import Any, NamedTuple

from scipy import stats

from calibration.summary.table import Row


@dataclass(frozen=True)
class Course:
    """The sessions of one participant with one protocol, in one condition."""

    rows: list[Row]
    values: list[float]

    @property
    def slope(self) -> float | None:
        """The change of the value from one visit to the next."""
        if len(self.rows) < 2:
            return None
        return round(linear_regression([row.visit for row in self.rows], self.values).slope, 5)


class Learning(NamedTuple):
    """`column` is `gain`, or `measure` if any session had no baseline."""

    protocol: str
    column: str
    courses: list[Course]

    def slopes(self) -> dict[str | None, list[float]]:
        """By condition, which is None while the study is blind."""
        slopes: dict[str | None, list[float]] = {}
        for course in self.courses:
            if course.slope is not None:
                slopes.setdefault(course.rows[0].condition, []).append(course.slope)
        return slopes


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval and two-sided p, which need two or more values that differ."""

    mean: float
    low: float | None = None
    high: float | None = None
    p_value: float | None = None


def learning(rows: Sequence[Row]) -> list[Learning]:
    """One for each protocol. Simulated sessions count only in a study that has no real ones."""
    trained = [row for row in rows if row.protocol and row.measure is not None]
    trained = [row for row in trained if not row.simulated] or trained
    found = []
    for protocol in dict.fromkeys(str(row.protocol) for row in trained):
        own = [row for row in trained if row.protocol == protocol]
        column = "measure" if any(row.gain is None for row in own) else "gain"
        people: dict[tuple[str, str | None], list[Row]] = {}
        for row in own:
            people.setdefault((row.participant, row.condition), []).append(row)
        courses = [Course(visits, [getattr(row, column) for row in visits]) for visits in people.values()]
        found.append(Learning(protocol, column, courses))
    return found


def against_zero(values: Sequence[float]) -> Estimate:
    """A one-sample t-test."""
    if len(values) < 2 or not stdev(values):
        return Estimate(fmean(values))
    return _tested(fmean(values), stats.ttest_1samp(values, 0))


def real_minus_sham(found: Learning, sham: str) -> tuple[Estimate, bool] | None:
    """The difference of the slopes, and whether it is paired, as it is when people had both conditions."""
    real, other = (
        {
            c.rows[0].participant: c.slope
            for c in found.courses
            if c.rows[0].condition == name and c.slope is not None
        }
        for name in ("real", sham)
    )
    if both := sorted(real.keys() & other.keys()):
        return against_zero([real[name] - other[name] for name in both]), True
    if not (real and other):
        return None
    groups = [list(real.values()), list(other.values())]
    difference = fmean(groups[0]) - fmean(groups[1])
    if min(map(len, groups)) < 2 or not all(map(stdev, groups)):
        return Estimate(difference), False
    return _tested(difference, stats.ttest_ind(*groups, equal_var=False)), False


def _tested(mean: float, test: Any) -> Estimate:
    low, high = test.confidence_interval()
    return Estimate(mean, float(low), float(high), float(test.pvalue))
