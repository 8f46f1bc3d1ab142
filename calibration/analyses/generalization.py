"""Single-trial decoding, and how it carries over from one time to another (de Vries and others 2021)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.numerics import lda
from calibration.analyses.numerics.power import analytic, require_band, wavelets
from calibration.analyses.numerics.statistics import half_peak_latency, jackknife_error
from calibration.analyses.preparation.epochs import Epochs, require_trials, within
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, GROUP_OUTLINES, OUTLINES, curves, image, scalp
from calibration.analyses.results import (
    Analysis,
    Latency,
    Measure,
    Picture,
    Result,
    auc_measure,
    p_text,
    span,
)
from calibration.page import panels

_APART_S = 0.5  # nearer times share their wavelets' samples, and generalize whatever the code does
_STABLE = 0.6
_MAP_SHUFFLES = 10  # too few to test one person, but enough to hold a group against


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's AUC over time, across times and across frequencies."""
    settings, own = config.analysis, config.analysis.generalization
    require_trials(epochs, 4, "Single-trial decoding")
    require_band(epochs, own.band_hz)
    if own.remove_evoked:
        epochs = replace(epochs, data=epochs.data - epochs.data.mean(0))
    frequencies, cycles = np.geomspace(*own.range_hz, own.steps), np.geomspace(*own.cycles, own.steps)
    alpha = (frequencies >= own.band_hz[0]) & (frequencies <= own.band_hz[1])
    if not alpha.any():
        raise UserError(
            f"No wavelet lies in analysis.generalization.band_hz, {span(own.band_hz, 'Hz')}.",
            "Widen it, or change range_hz or steps.",
        )
    times, orders = epochs.grid(own.rate_hz, 20.0), shuffles(epochs, settings)
    kernels = wavelets(frequencies[alpha], cycles[alpha])
    features = np.concatenate([abs(analytic(epochs, kernel, times)) for kernel in kernels], 2)
    scores = lda.cross_validate(features, epochs.classes, settings, orders, across=not brief)
    diagonal = (
        scores if brief else lda.Scores(*(np.einsum("...ii->...i", one) for one in vars(scores).values()))
    )
    measures = {"auc": auc_measure(diagonal, {"time_s": times}, epochs, settings)}
    facts = {"folds": str(lda.fold_count(epochs.classes, settings.folds)), "wavelets": str(len(kernels))}
    if not brief:
        measures["matrix"] = auc_measure(
            scores, {"train_time_s": times, "test_time_s": times}, epochs, settings
        )
        carried = frequencies <= epochs.max_hz
        measures |= _by_frequency(epochs, frequencies[carried], cycles[carried], orders, settings)
        signs, facts["contrast"] = epochs.contrast(settings.contrast)
        by_sensor = lda.pattern(
            features[:, within(times, epochs.window_s)], signs, settings.shrinkage
        ).reshape(len(kernels), -1)
        measures["pattern"] = Measure(by_sensor.mean(0), {"channel": epochs.channels}, "Pattern (SD)")
    return Result(measures, facts)


def _by_frequency(
    epochs: Epochs, frequencies: FloatArray, cycles: FloatArray, orders: IntArray, settings: AnalysisSettings
) -> dict[str, Measure]:
    times, rows, above, windowed = epochs.grid(None, 10.0), [], [], []
    for kernel in wavelets(frequencies, cycles):
        band = abs(analytic(epochs, kernel, times))
        scores = lda.cross_validate(band, epochs.classes, settings, orders[: 1 + _MAP_SHUFFLES])
        rows.append(scores.auc)
        above.append(scores.statistics[0] - scores.statistics[1:].mean(0))
        windowed.append(band[:, within(times, epochs.window_s)].mean(1))
    spectrum = lda.cross_validate(np.stack(windowed, 1), epochs.classes, settings, orders)
    axes = {"frequency_hz": frequencies}
    return {
        "time_frequency": Measure(
            np.array(rows),
            axes | {"time_s": times},
            "AUC",
            1,
            0.5,
            epochs.tested_from_s,
            excess=np.array(above),
        ),
        "auc_in_window": auc_measure(spectrum, axes, epochs, settings),
    }


def stability(result: Result) -> tuple[float, float]:
    """The share of the AUC above chance that survives a move in time, and its standard error."""
    auc, matrix = result["auc"], result["matrix"]
    good = auc.significant & (auc.values - 0.5 >= (auc.values.max() - 0.5) / 3)
    pairs: BoolArray = np.outer(good, good) & (abs(auc.times[:, None] - auc.times) >= _APART_S - 1e-9)
    if not pairs.any() or matrix.subsamples is None:
        return np.nan, np.nan

    def share(values: FloatArray) -> float:
        own = np.maximum(np.diag(values) - 0.5, 1e-3)
        return float((values[pairs] - 0.5).mean() / np.sqrt(np.outer(own, own))[pairs].mean())

    return share(matrix.values), float(jackknife_error(np.array([share(one) for one in matrix.subsamples])))


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    auc, (share, error) = result["auc"], stability(result)
    code = None
    if share >= _STABLE and share - 2 * error > 0:
        code = "stable"
    elif share < _STABLE and share + 2 * error < 1:
        code = "changing"
    finding = f"The cue could not be decoded from single trials ({p_text(auc)})."
    if auc.period_s:
        finding = f"Single trials told the cue from {auc.periods_text} ({p_text(auc)}). " + (
            f"The code was {code}: {np.clip(share, 0, 1):.0%} of the AUC above chance carried over to other times."
            if code
            else "The effect is too short or too weak to say whether its code is stable."
        )
    spectrum = result["auc_in_window"]
    return {
        "finding": finding,
        "p_value": auc.p_value,
        "period_s": auc.period_s,
        "auc": auc.mean_in(result.window_s),
        "code": code,
        "stability": share,
        "stability_se": error,
        "best_hz": spectrum.axes["frequency_hz"][spectrum.values.argmax()] if spectrum.sign else None,
    }


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    figure, (left, right) = panels(1, 2, size_in=(8.5, 3.4))
    curves(left, {"": result["auc"]}, "Trained and tested at one time")
    image(right, result["matrix"], "Generalization across time")
    yield Picture(
        "generalization",
        figure,
        f"A square in the matrix means a stable code, and a diagonal a changing one. {BARS} {OUTLINES}",
    )
    figure, (left, right) = panels(1, 2)
    image(left, result["time_frequency"], "Each frequency alone")
    curves(right, {"": result["auc_in_window"]}, f"Power from {span(result.window_s, 's')}")
    yield Picture("frequencies", figure, f"Decoding from one frequency at a time. {GROUP_OUTLINES} {BARS}")
    if "pattern" not in result:  # a group whose caps share no sensor
        return
    figure, (axis,) = panels()
    scalp(axis, result, result["pattern"], result.facts["contrast"])
    yield Picture(
        "pattern",
        figure,
        f"The classifier's weights from {span(result.window_s, 's')}, turned into an activation pattern. It is "
        "not tested, and means something only where decoding succeeds.",
    )


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    own, frequencies = settings.generalization, result["auc_in_window"].axes["frequency_hz"]
    return (
        "Following de Vries et al. (2021), "
        + ("the mean evoked response was subtracted from every trial, and " if own.remove_evoked else "")
        + f"Morlet power was computed at {len(frequencies)} logarithmically spaced frequencies from "
        f"{span(frequencies, 'Hz')} ({span(own.cycles, 'cycles')} over {span(own.range_hz, 'Hz')}). Its square root at "
        f"each sensor and at the {result.facts['wavelets']} frequencies from {span(own.band_hz, 'Hz')} was "
        "z-scored across trials and classified by linear discriminant analysis with a shrinkage of "
        f"{settings.shrinkage:g}, each "
        f"cue against the rest, in {result.facts['folds']} contiguous folds. Performance was the area under the "
        "ROC curve, within folds. Classifiers trained at each time were tested at every other, and stability "
        f"was the share of the AUC above chance that carried over between decodable times at least {_APART_S:g} s "
        "apart. Weights were multiplied by the data's covariance to give patterns (Haufe et al., 2014). For each "
        "shuffle the classifiers were fitted anew, and the statistic was the distance between held-out cues "
        "along the discriminant."
    )


ANALYSIS = Analysis(
    "Generalization across time",
    compute,
    summarise,
    draw,
    methods,
    ("auc",),
    {"onset": Latency("auc", half_peak_latency)},
    usual_comparison="correct",
    needs_equal_counts=True,
)
