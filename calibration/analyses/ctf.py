"""Channel tuning functions from an inverted encoding model (Foster and others 2017; Popov and others 2023)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from attnbci.arrays import AnyArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.numerics import encoding
from calibration.analyses.numerics.blocks import assign_blocks, block_means, shuffled
from calibration.analyses.numerics.power import analytic, band_kernel, power, require_band, squared
from calibration.analyses.numerics.statistics import half_peak_latency, jackknife
from calibration.analyses.preparation.epochs import Epochs, require_trials, within
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, GROUP_OUTLINES, curves, image
from calibration.analyses.results import Analysis, Latency, Measure, Picture, Result, p_text, span
from calibration.page import panels

_ONSET = Latency("slope", half_peak_latency, sharper="fixed_slope")
_SLOPE = "CTF slope (per 45°)"
_RESPONSE = "Channel response"
_SWEEP_FILTER_S = 0.6  # three cycles would make the upper bands so wide that they all let alpha through
_SWEEP_SPLITS = 5


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's tuning functions."""
    settings = config.analysis
    epochs, warnings = _by_location(epochs)
    require_trials(epochs, settings.blocks, "A tuning function")
    require_band(epochs, settings.band_hz)
    times, angles = epochs.grid(settings.rate_hz), epochs.angles_deg
    signal = analytic(epochs, band_kernel(settings.band_hz), times)
    total, members = squared(signal), assign_blocks(epochs.classes, settings)
    orders, tested = shuffles(epochs, settings), members[: settings.test_splits]
    basis = encoding.graded_basis(angles, settings.ctf.exponent)
    weights, window = basis.T @ encoding.slope_weights(angles), within(times, epochs.window_s)
    slope, block_size = _reader(weights), members.shape[-1]

    def fixed(means: AnyArray) -> FloatArray:
        # A model fitted anew at each time answers early to a strong effect and late to a weak one. One model
        # for all times is linear in the amplitude, so half its peak is where the change is half done.
        fitted = means[:, window].mean(1, keepdims=True)
        return np.tensordot(encoding.delta_responses(means, fitted), weights, 2)

    def evoked(means: AnyArray) -> FloatArray:
        # The mean of n trials keeps 1/n of the power that is not locked to the cue, and with it its tuning.
        real, imaginary, both = np.split(means, 3, -1)
        return slope((block_size * (real**2 + imaginary**2) - both) / (block_size - 1))

    def curve(statistic: Callable[[AnyArray], FloatArray], features: AnyArray) -> Measure:
        left_out = jackknife(
            lambda kept: statistic(block_means(features, members, kept)).mean(0), epochs.classes
        )
        values = statistic(block_means(features, members)).mean(0)
        measure = Measure(values, {"time_s": times}, _SLOPE, 1, 0, epochs.tested_from_s, subsamples=left_out)
        return measure.against_shuffles(shuffled(statistic, features, tested, orders), settings)

    measures = {"slope": curve(slope, total), "fixed_slope": curve(fixed, encoding.whitened(abs(signal)))}
    if not brief:
        if block_size > 1:
            measures["evoked_slope"] = curve(evoked, np.concatenate([signal.real, signal.imag, total], 2))
        measures |= _profiles(
            epochs, encoding.delta_responses(block_means(total, members)).mean(0), times, basis
        )
        measures |= _gradedness(epochs, total[:, window], members, orders, settings)
        measures |= _sweep(epochs, slope, members, orders, settings)
    if len(angles) == 2:
        warnings.append(
            "With two locations the tuning function has two points, so its shape cannot be judged."
        )
    return Result(measures, {"channels": str(len(angles))}, warnings)


def _by_location(epochs: Epochs) -> tuple[Epochs, list[str]]:
    """Cues at one angle count as one, and cues without an angle are left out."""
    angles = np.round(epochs.angles_deg, 1) % 360
    placed = np.isfinite(angles)
    if len(set(angles[placed])) < 2:
        raise UserError(
            f"A tuning function needs cues at two angles or more, but these are {', '.join(epochs.labels)}, "
            f"with {'one angle' if placed.any() else 'no angles'}.",
            "Give each cue an angle_deg in trials.events. For attention to objects, use `decoding` or "
            "`generalization`.",
        )
    trials = epochs.trials.copy()
    trials["label"] = [f"{angle:g}°" for angle in angles[epochs.classes]]
    lost = [label for label, has in zip(epochs.labels, placed, strict=True) if not has]
    warnings = [f"Cues without an angle are left out of the model: {', '.join(lost)}."] if lost else []
    return replace(epochs, trials=trials).take(placed[epochs.classes]), warnings


def _reader(weights: FloatArray) -> Callable[[AnyArray], FloatArray]:
    return lambda means: np.tensordot(encoding.delta_responses(means), weights, 2)


def _profiles(epochs: Epochs, delta: FloatArray, times: FloatArray, basis: FloatArray) -> dict[str, Measure]:
    angles, window, graded = epochs.angles_deg, within(times, epochs.window_s), basis @ delta
    offsets, tuning = encoding.centred(graded, angles)
    by_offset = {"offset_deg": offsets}
    return {
        "ctf": Measure(tuning.T, by_offset | {"time_s": times}, _RESPONSE),
        "profile": Measure(tuning[window].mean(0), by_offset, _RESPONSE),
        "delta_profile": Measure(encoding.centred(delta[window].mean(0), angles)[1], by_offset, _RESPONSE),
        "by_location": Measure(graded[window].mean(0), {"channel_deg": angles, "cue_deg": angles}, _RESPONSE),
    }


def _gradedness(
    epochs: Epochs, windowed: FloatArray, members: IntArray, orders: IntArray, settings: AnalysisSettings
) -> dict[str, Measure]:
    """The slope under a delta basis with the centre left out, which is flat unless neighbours are alike."""
    if len(np.unique(abs(encoding.offsets_deg(epochs.angles_deg)))) < 3:
        return {}
    slope = _reader(encoding.slope_weights(epochs.angles_deg, without_centre=True))
    statistics = shuffled(slope, windowed.mean(1, keepdims=True), members, orders)[:, 0]
    measure = Measure(np.array(statistics[0]), {}, "Slope of the flanks, delta basis", 1)
    return {"flank_slope": measure.against_shuffles(statistics, settings)}


def _sweep(
    epochs: Epochs,
    slope: Callable[[AnyArray], FloatArray],
    members: IntArray,
    orders: IntArray,
    settings: AnalysisSettings,
) -> dict[str, Measure]:
    if not settings.ctf.sweep_hz:
        return {}
    low, high = settings.ctf.sweep_hz
    require_band(epochs, (low, low + 1))
    centres, times = np.arange(low, min(high, epochs.max_hz - 1) + 0.01) + 0.5, epochs.grid(None, 10.0)
    slopes, null, windowed, few = [], [], [], members[:_SWEEP_SPLITS]
    # One shuffle for each split is too few to test one person, but enough to hold a group against.
    dealt = np.array([order[split] for order, split in zip(orders[1:], few, strict=False)])
    for centre in centres:
        band = power(epochs, band_kernel((centre - 0.5, centre + 0.5), _SWEEP_FILTER_S), times)
        slopes.append(slope(block_means(band, few)).mean(0))
        null.append(slope(block_means(band, dealt)).mean(0))
        windowed.append(band[:, within(times, epochs.window_s)].mean(1))
    by_frequency, spectra = {"frequency_hz": centres}, np.stack(windowed, 1)
    spectrum = Measure(slope(block_means(spectra, members)).mean(0), by_frequency, _SLOPE, 1)
    statistics = shuffled(slope, spectra, members[: settings.test_splits], orders)
    return {
        "sweep": Measure(
            np.array(slopes),
            by_frequency | {"time_s": times},
            _SLOPE,
            1,
            0,
            epochs.tested_from_s,
            excess=np.subtract(slopes, null),
        ),
        "sweep_in_window": spectrum.against_shuffles(statistics, settings),
    }


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    slope, onset = result["slope"], _ONSET.read(result)[0]
    summary = {
        "finding": f"Alpha power was tuned to the cued location ({p_text(slope)}), from {onset:.2f} s."
        if slope.sign
        else f"No tuning to the cued location was found ({p_text(slope)}).",
        "p_value": slope.p_value,
        "period_s": slope.period_s,
        "slope": slope.mean_in(result.window_s),
        "evoked_p_value": result["evoked_slope"].p_value if "evoked_slope" in result else None,
        "graded_p_value": result["flank_slope"].p_value if "flank_slope" in result else None,
    }
    if "sweep" in result:
        spectrum, sweep = result["sweep_in_window"], result["sweep"]
        strength = sweep.values[:, within(sweep.times, result.window_s)].mean(1)
        summary["sweep_p_value"] = spectrum.p_value
        summary["sweep_peak_hz"] = (
            _middle_of_peak(sweep.axes["frequency_hz"], strength) if spectrum.sign else None
        )
    return summary


def _middle_of_peak(frequencies: FloatArray, strength: FloatArray) -> float:
    """The centre of mass above half the peak, since a strong effect saturates the slope and leaves a flat top."""
    above = strength - (strength.max() - abs(strength.max()) / 2)
    stretches = ndimage.label(above >= 0)[0]
    peak = stretches == stretches[strength.argmax()]
    return float(np.average(frequencies[peak], weights=above[peak] + 1e-12))


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    figure, (left, right) = panels(1, 2)
    image(left, result["ctf"], "Tuning function", signed=False)
    kinds = {"total": "slope", "evoked": "evoked_slope", "fixed model": "fixed_slope"}
    curves(right, {kind: result[name] for kind, name in kinds.items() if name in result}, "Selectivity")
    if read := _ONSET.curve(result):
        onset = _ONSET.read(result)[0]
        right.plot(onset, np.interp(onset, read.times, read.values), "ko", ms=4)
    yield Picture(
        "ctf",
        figure,
        "The tuning function and its slope. The model of total and of evoked power is fitted anew at each time, "
        f"and the fixed model once, on the window. A dot, where present, marks the onset. {BARS}",
    )
    figure, (left, right) = panels(1, 2)
    curves(left, {"graded basis": result["profile"], "delta basis": result["delta_profile"]}, "Shape")
    image(right, result["by_location"], "Each location", signed=False)
    yield Picture(
        "profile",
        figure,
        f"Channel responses from {span(result.window_s, 's')}. Flanks that fall off under the delta basis show "
        "that graded tuning lies in the data, and is not the basis coming back.",
    )
    if "sweep" in result:
        figure, (left, right) = panels(1, 2)
        image(left, result["sweep"], "Frequency sweep")
        curves(right, {"": result["sweep_in_window"]}, f"Power from {span(result.window_s, 's')}")
        yield Picture("sweep", figure, f"Selectivity in bands of 1 Hz. {GROUP_OUTLINES} {BARS}")


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    sweep = ""
    if "sweep" in result:
        centres = result["sweep"].axes["frequency_hz"]
        sweep = f" The analysis was repeated in 1 Hz steps from {span((centres[0] - 0.5, centres[-1] + 0.5), 'Hz')}."
    return (
        f"Power from {span(settings.band_hz, 'Hz')} was taken from the analytic signal of a zero-phase FIR "
        f"filter. An inverted encoding model (Foster et al., 2017) described it as a weighted sum of "
        f"{result.facts['channels']} channels, one at each cued angle, tuned as |cos(Δ/2)| to the power "
        f"{settings.ctf.exponent:g}; a delta basis served as a control. Trials were averaged in "
        f"{settings.blocks} blocks with equal numbers of each cue, and each block was held out in turn, over "
        f"{settings.splits} random splits. The inversion had a light ridge. Evoked power was that of the "
        "blocks' mean signal, less what total power leaves in it by chance. Channel responses were shifted to a "
        "common centre, and selectivity was their slope against distance from it. Its onset was the time at "
        "which it first reached half its peak and stayed there for 100 ms, "
        + (
            "under a fixed model that was fitted to the window's whitened amplitudes and applied at every time"
            if _ONSET.curve(result) is result["fixed_slope"]
            else "under the model fitted at each time"
        )
        + ". The model was fitted anew for each shuffle, on "
        f"{min(settings.splits, settings.test_splits)} of the splits." + sweep
    )


ANALYSIS = Analysis(
    "Channel tuning function",
    compute,
    summarise,
    draw,
    methods,
    ("slope", "fixed_slope"),
    {"onset": _ONSET, "timewise_onset": Latency("slope", half_peak_latency)},
    needs_equal_counts=True,
)
