"""Decoding the cue from the topography of alpha power over time (Klatt, Getzmann and Schneider)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from attnbci.arrays import FloatArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from calibration.analyses.numerics import svm
from calibration.analyses.numerics.blocks import assign_blocks, block_means, shuffled
from calibration.analyses.numerics.lda import z_scored
from calibration.analyses.numerics.power import band_power
from calibration.analyses.numerics.statistics import half_peak_end, half_peak_latency
from calibration.analyses.preparation.epochs import Epochs, require_trials, within
from calibration.analyses.preparation.eyes import SOURCE_NAMES, eye_positions
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, curves, image
from calibration.analyses.results import Analysis, Latency, Measure, Picture, Result, p_text, span
from calibration.page import panels

_LEAST_REACH = 0.2  # of the colour scale, so that a matrix at chance looks pale


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's accuracy over time, from alpha power and from the horizontal EOG."""
    settings = config.analysis
    require_trials(epochs, settings.blocks, "Decoding")
    times = epochs.grid(settings.rate_hz)
    accuracy, confusion = _decode(epochs, band_power(epochs, settings.band_hz, times), times, settings)
    result = Result({"accuracy": accuracy, "confusion": confusion})
    if brief:
        return result
    if epochs.eog is not None and np.isfinite(epochs.eog[:, 0]).any():
        horizontal = np.nan_to_num(eye_positions(epochs, epochs.eog, times)[..., :1])
        result.measures["eog_accuracy"], result.measures["eog_confusion"] = _decode(
            epochs, horizontal, times, settings
        )
        result.facts["control"] = SOURCE_NAMES[epochs.eog_source]
    else:
        result.warnings.append(
            "There is no horizontal EOG or frontal pair, so the control for eye movements was not run. "
            "Name the electrodes in eog.horizontal."
        )
    return result


def _decode(
    epochs: Epochs, features: FloatArray, times: FloatArray, settings: AnalysisSettings
) -> tuple[Measure, Measure]:
    own, labels, features = settings.decoding, epochs.labels, z_scored(features)
    members = assign_blocks(epochs.classes, settings)
    smooth = partial(uniform_filter1d, size=own.smoothing, axis=-1, mode="nearest")
    answers = svm.confusion(block_means(features, members), own.cost)
    margins = shuffled(
        partial(svm.margin, cost=own.cost),
        features,
        members[: settings.test_splits],
        shuffles(epochs, settings),
    )
    right = smooth(np.einsum("tii->t", answers) / len(labels))
    accuracy = Measure(right, {"time_s": times}, "Accuracy", 1, 1 / len(labels), epochs.tested_from_s)
    in_window = answers[within(times, epochs.window_s)].mean(0)
    return (
        accuracy.against_shuffles(smooth(margins), settings),
        Measure(in_window, {"cue": labels, "answer": labels}, "Share of answers", chance=accuracy.chance),
    )


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    accuracy = result["accuracy"]
    finding = f"The cue could not be decoded from alpha power ({p_text(accuracy)})."
    if accuracy.period_s:
        finding = (
            f"The cue could be decoded from alpha power from {accuracy.periods_text} ({p_text(accuracy)})."
        )
    control = result.measures.get("eog_accuracy")
    if control:
        told = "told the cue too, so the eyes may explain the effect" if accuracy.sign else "told the cue"
        finding += (
            f" The horizontal eye signal {told if control.sign else 'did not tell it'} ({p_text(control)})."
        )
    return {
        "finding": finding,
        "p_value": accuracy.p_value,
        "period_s": accuracy.period_s,
        "accuracy": accuracy.mean_in(result.window_s),
        "peak_accuracy": accuracy.values[accuracy.times >= accuracy.from_s].max(),
        "chance": accuracy.chance,
        "eog_accuracy": control.mean_in(result.window_s) if control else None,
        "eog_p_value": control.p_value if control else None,
    }


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    sources = {"alpha power": ""} | ({result.facts["control"]: "eog_"} if "eog_accuracy" in result else {})
    figure, (axis,) = panels(size_in=(6.5, 3.0))
    curves(axis, {name: result[f"{prefix}accuracy"] for name, prefix in sources.items()})
    yield Picture("accuracy", figure, f"Accuracy on averages of trials, not on single trials. {BARS}")
    figure, axes = panels(1, len(sources))
    for axis, (name, prefix) in zip(axes, sources.items(), strict=True):
        shares = result[f"{prefix}confusion"]
        image(axis, shares, f"From {name}", reach=max(_LEAST_REACH, abs(shares.values - shares.chance).max()))
    yield Picture(
        "confusion", figure, f"Confusion matrices from {span(result.window_s, 's')}. White is chance."
    )


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    step_s, control = np.diff(result["accuracy"].times[:2])[0], result.facts.get("control")
    return (
        f"Following Klatt et al., Hilbert power from {span(settings.band_hz, 'Hz')} was sampled at "
        f"{1 / step_s:.3g} Hz and standardised at each sensor. Trials were averaged in {settings.blocks} blocks "
        "with equal numbers of each cue. At each time, one-versus-all linear support vector machines (squared "
        f"hinge loss, C = {settings.decoding.cost:g}) were combined as error-correcting output codes and tested "
        f"on each block in turn, over {settings.splits} random splits. Accuracy was smoothed over "
        f"{settings.decoding.smoothing} points. For each shuffle the machines were fitted anew in their "
        f"least-squares form, on {min(settings.splits, settings.test_splits)} of the splits, and the statistic "
        "was the held-out score of the right class."
        + (
            f" As a control, the same was done with the horizontal signal of the {control}."
            if control
            else ""
        )
    )


ANALYSIS = Analysis(
    "Decoding over time",
    compute,
    summarise,
    draw,
    methods,
    ("accuracy",),
    {"onset": Latency("accuracy", half_peak_latency), "offset": Latency("accuracy", half_peak_end)},
    needs_equal_counts=True,
)
