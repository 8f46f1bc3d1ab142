"""What an analysis gives. A participant's results and a group's have the same form."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from attnbci.arrays import AnyArray, BoolArray, FloatArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from calibration.analyses.numerics.lda import Scores
from calibration.analyses.numerics.statistics import (
    Outcome,
    excess,
    jackknife_error,
    shuffle_test,
    sign_flip_test,
    standardised,
)
from calibration.analyses.preparation.epochs import Epochs, within

_ORDERED_AXES = ("_s", "_hz", "_deg")


@dataclass(frozen=True)
class Measure:
    """A number, curve or map. Axes whose names carry a unit are ordered, and clusters form along them."""

    values: FloatArray
    axes: Mapping[str, Any]
    title: str
    tail: int | None = None  # the side of `chance` that is tested: 1, −1, 0 for both; None for no test
    chance: float = 0.0
    from_s: float = 0.0
    test: Outcome | None = None
    subsamples: FloatArray | None = None  # the values with each participant, or tenth of the trials, left out
    shuffles: FloatArray | None = None  # the test's z scores, true and shuffled, which a small group pools
    excess: FloatArray | None = None  # the statistic less its mean over shuffles, which a large group tests

    @property
    def times(self) -> FloatArray:
        """The time axis."""
        return np.asarray(self.axes["time_s"])

    @property
    def ordered(self) -> bool:
        """Whether neighbouring points are alike, and so form clusters."""
        return bool(self.axes) and all(name.endswith(_ORDERED_AXES) for name in self.axes)

    @property
    def error(self) -> FloatArray | None:
        """The standard error of the values, where it is known."""
        return None if self.subsamples is None else jackknife_error(self.subsamples)

    @property
    def p_value(self) -> float | None:
        """None if it was not tested."""
        return self.test.p_value if self.test else None

    @property
    def significant(self) -> BoolArray:
        """The points of significant clusters."""
        return self.test.significant if self.test else np.zeros(self.values.shape, bool)

    @property
    def sign(self) -> int:
        """Whether the largest significant cluster lies above chance or below; 0 if there is none."""
        clusters = self.test.clusters if self.test else ()
        return max(clusters, key=lambda cluster: cluster.mask.sum()).sign if clusters else 0

    @property
    def period_s(self) -> list[float] | None:
        """The extent in time of the largest significant cluster."""
        if not (self.test and self.test.clusters):
            return None
        times = self.times[max((cluster.mask for cluster in self.test.clusters), key=np.count_nonzero)]
        return [float(times[0]), float(times[-1])]

    @property
    def periods_text(self) -> str:
        """The extent in time of every significant cluster on the side of the largest, in running text."""
        clusters = [one for one in (self.test.clusters if self.test else ()) if one.sign == self.sign]
        return " and ".join(
            span(times, "s") for times in sorted(self.times[one.mask].tolist() for one in clusters)
        )

    def mean_in(self, window_s: tuple[float, float]) -> float:
        """A curve's mean over a stretch of time."""
        return float(self.values[within(self.times, window_s)].mean())

    @property
    def peak(self) -> float:
        """The significant value farthest from chance on the side of `sign`; NaN if there is none."""
        return float(self.sign * (self.sign * self.values[self.significant]).max()) if self.sign else np.nan

    def row(self, index: int) -> "Measure":
        """The values at one point of the first axis."""
        axes = dict(list(self.axes.items())[1:])
        subsamples = None if self.subsamples is None else self.subsamples[:, index]
        return Measure(self.values[index], axes, self.title, chance=self.chance, subsamples=subsamples)

    def against_shuffles(self, statistics: FloatArray, settings: AnalysisSettings) -> "Measure":
        """Tested with a statistic whose first row has the true cues, and the others shuffled ones."""
        scores = standardised(statistics)
        test = shuffle_test(scores, self.tail or 0, *self._layout(), settings.significance)
        return replace(self, test=test, shuffles=scores, excess=excess(statistics, scores))

    def against_zero(self, rows: FloatArray, settings: AnalysisSettings) -> "Measure":
        """Tested with one row for each participant: their `excess`."""
        test = sign_flip_test(rows, self.tail or 0, *self._layout(), settings)
        return replace(self, test=test)

    def _layout(self) -> tuple[BoolArray, bool]:
        tested = np.ones(self.values.shape, bool)
        for axis, (name, coordinates) in enumerate(self.axes.items()):
            if name.endswith("time_s"):
                np.moveaxis(tested, axis, 0)[coordinates < self.from_s] = False
        return tested, self.ordered


@dataclass(frozen=True)
class Result:
    """`parts` hold the sets of trials that are compared, and `differences` their contrasts in a group."""

    measures: dict[str, Measure]
    facts: dict[str, str] = field(default_factory=dict)  # for running text, such as the electrodes used
    warnings: list[str] = field(default_factory=list)
    window_s: tuple[float, float] = (0.0, 0.0)
    trials: dict[str, int] = field(default_factory=dict)  # how many were found, lost and used
    steps: list[str] = field(default_factory=list)  # of the preparation, as sentences
    parts: dict[str, "Result"] = field(default_factory=dict)
    differences: dict[str, Measure] = field(default_factory=dict)
    participants: int = 1

    def __getitem__(self, name: str) -> Measure:
        return self.measures[name]

    def __contains__(self, name: str) -> bool:
        return name in self.measures


@dataclass(frozen=True)
class Latency:
    """A time that `rule(times, curve)` reads off the part of `measure` on the side `sign` of chance.

    `sharper` is another curve, which is read in its place if it is significant during the same first cluster.
    """

    measure: str
    rule: Callable[[FloatArray, FloatArray], float]
    sign: int = 1
    sharper: str | None = None

    def curve(self, result: Result) -> Measure | None:
        """The curve that is read; None if the measure is not significant."""
        curve, sharper = result[self.measure], result.measures.get(self.sharper or "")
        masks = [one.mask for one in (curve.test.clusters if curve.test else ()) if one.sign == self.sign]
        if not masks:
            return None
        return sharper if sharper and sharper.significant[min(masks, key=np.argmax)].any() else curve

    def read(self, result: Result) -> tuple[float, FloatArray]:
        """The latency, and its jackknife estimates. A curve that is not significant has no latency: NaN."""
        if not (curve := self.curve(result)):
            return np.nan, np.array([])
        after = curve.times >= curve.from_s
        curves = [curve.values, *(() if curve.subsamples is None else curve.subsamples)]
        times = [self.rule(curve.times[after], self.sign * (one[after] - curve.chance)) for one in curves]
        return times[0], np.array(times[1:])

    def with_error(self, result: Result) -> tuple[float, float]:
        """The latency and its standard error."""
        value, estimates = self.read(result)
        return value, float(jackknife_error(estimates)) if len(estimates) else np.nan


@dataclass(frozen=True)
class Picture:
    """A figure, the stem of its file's name, and its caption."""

    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Analysis:
    """`compute(epochs, config, brief)` works on one participant; with `brief`, only on what is `compared`.

    `summarise` gives the top level of results.json, with `p_value` and a `finding` in words.
    """

    title: str
    compute: Callable[[Epochs, Config, bool], Result]
    summarise: Callable[[Result], dict[str, Any]]
    draw: Callable[[Result], Iterator[Picture]]
    methods: Callable[[Result, AnalysisSettings], str]
    compared: tuple[str, ...]
    latencies: Mapping[str, Latency] = field(default_factory=dict)
    usual_comparison: str = "condition"
    needs_equal_counts: bool = False  # where more trials alone would give a higher score
    studies_eyes: bool = False


def number(value: float | AnyArray, title: str) -> Measure:
    """A single value, which a group averages."""
    return Measure(np.array(value, float), {}, title)


def auc_measure(scores: Scores, axes: dict[str, Any], epochs: Epochs, settings: AnalysisSettings) -> Measure:
    """Cross-validated scores, tested."""
    measure = Measure(scores.auc, axes, "AUC", 1, 0.5, epochs.tested_from_s, subsamples=scores.subsamples)
    return measure.against_shuffles(scores.statistics, settings)


def span(pair: Any, unit: str) -> str:
    """A range in running text."""
    return f"{pair[0]:.3g} to {pair[-1]:.3g} {unit}".replace("-", "−")


def p_text(measure: Measure) -> str:
    """A measure's p value in running text."""
    return "not tested" if measure.p_value is None else f"p = {measure.p_value:.2g}"
