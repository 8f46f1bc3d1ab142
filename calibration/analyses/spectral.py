"""The alpha peak apart from the 1/f slope, at attended and other locations (Pietrelli and others 2022)."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from attnbci.arrays import BoolArray, FloatArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.numerics import spectra
from calibration.analyses.numerics.selection import choose_sensors
from calibration.analyses.numerics.statistics import flipped_means, jackknife, jackknife_groups, weighted_sums
from calibration.analyses.preparation.epochs import Epochs, require_trials, within
from calibration.analyses.preparation.eyes import near_blinks
from calibration.analyses.preparation.sensors import posterior_sensors
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, curves, scalp
from calibration.analyses.results import Analysis, Measure, Picture, Result, number, p_text, span
from calibration.page import panels

_TITLES = {"narrowband": "Alpha band (dB)", "periodic": "Periodic alpha (%)", "exponent": "1/f exponent"}
_STATES = ("attended", "unattended", "irrelevant")
_FEWEST_FOR_LOCATIONS = 6
_MOST_MAPS = 8
_BLINK_REACH_S = 0.2  # of the slowest wavelet, beyond the margin that a blink is given anyway
_FEWEST_CLEAN = 0.2


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's alpha and slope, against the baseline and between locations."""
    settings = config.analysis
    require_trials(epochs, 4, "The spectral analysis", cues=1)
    if (asked := settings.spectral.choose_s) and not epochs.span_s[0] <= asked[0] < asked[1] <= epochs.span_s[
        1
    ]:
        raise UserError(
            f"analysis.spectral.choose_s, {list(asked)}, lies outside the epoch, {list(epochs.span_s)}.",
            "Change it, or analysis.epoch_s.",
        )
    times, posterior = epochs.grid(settings.spectral.rate_hz, 10.0), posterior_sensors(epochs)
    frequencies, density = spectra.densities(epochs, settings.spectral, times)
    window, baseline = within(times, epochs.window_s), within(times, settings.baseline_s)
    mean = density[:, :, posterior].mean((0, 2))
    features = spectra.split(frequencies, density, mean.mean(0), settings.spectral.band_hz, baseline)
    result = Result({})
    weights = _between_blinks(epochs, times, baseline, result.warnings)
    for name, values in features.items():
        rows = values[:, :, posterior].mean(2)
        change = (rows - rows[:, baseline].mean(1, keepdims=True)) * weights
        result.measures[f"{name}_change"] = _curve(change, name, times, epochs, settings, tested=True)
    if not brief:
        result.measures.update(_fitted(frequencies, mean, times, window, baseline, settings))
    counts = np.bincount(epochs.classes)
    if len(counts) < 2 or counts.min() < _FEWEST_FOR_LOCATIONS:
        result.warnings.append(
            f"Comparing locations needs two cues or more with {_FEWEST_FOR_LOCATIONS} trials each, so only the "
            "change from the baseline is given."
        )
        return result
    # Sensors chosen and tested on the same trials would show an effect in any noise.
    choosing = jackknife_groups(epochs.classes) % 2 == 0
    telling = within(times, settings.spectral.choose_s or epochs.window_s)
    others, states, fallbacks = epochs.take(~choosing), _states(epochs, result.warnings), 0
    for name, values in features.items():
        direction = 1 if name == "exponent" else -1
        chosen, fell_back = choose_sensors(
            direction * values[choosing][:, telling].mean(1),
            epochs.classes[choosing],
            settings.spectral.electrodes,
        )
        fallbacks += fell_back
        axes = {"cue": epochs.labels, "channel": epochs.channels}
        result.measures[f"{name}_sensors"] = Measure(chosen.astype(float), axes, "Chosen")
        by_location = values[~choosing] @ (chosen / chosen.sum(1, keepdims=True)).T.astype(np.float32)
        result.measures.update(_compare_states(by_location, name, states, others, times, settings))
    result.measures["fallbacks"] = number(fallbacks / (len(features) * len(counts)), "Share without LASSO")
    return result


def _between_blinks(
    epochs: Epochs, times: FloatArray, baseline: BoolArray, warnings: list[str]
) -> FloatArray:
    """Weights (trials, times) that leave out a change from the baseline if a blink lies near either end of it.

    A blink steepens the spectrum, even at the back of the head. People blink mostly between trials, so the
    slope would seem to flatten after every cue.
    """
    clean = ~near_blinks(epochs, times, _BLINK_REACH_S)
    clean &= clean[:, baseline].all(1, keepdims=True)
    if clean.mean() < _FEWEST_CLEAN:
        warnings.append(
            "Most trials have a blink near the baseline or the window, so blinks could not be left out. They "
            "can look like a change of the 1/f slope. Try another analysis.baseline_s."
        )
        return np.ones(clean.shape)
    return np.asarray(clean * len(clean) / np.maximum(clean.sum(0), 1))


def _fitted(
    frequencies: FloatArray,
    mean: FloatArray,
    times: FloatArray,
    window: Any,
    baseline: Any,
    settings: AnalysisSettings,
) -> dict[str, Measure]:
    """specparam's own account of the mean posterior spectrum, at each time and in the two periods."""
    band_hz, by_frequency = settings.spectral.band_hz, {"frequency_hz": frequencies}
    fits = [spectra.fit(frequencies, spectrum, band_hz) for spectrum in mean]
    measures = {
        "fit_height": Measure(
            np.array([fit.height for fit in fits]), {"time_s": times}, "Peak height (log10)"
        ),
        "fit_exponent": Measure(np.array([fit.exponent for fit in fits]), {"time_s": times}, "1/f exponent"),
    }
    for name, period in (("baseline", baseline), ("window", window)):
        spectrum = mean[period].mean(0)
        fit = spectra.fit(frequencies, spectrum, band_hz)
        measures[f"{name}_spectrum"] = Measure(np.log10(spectrum), by_frequency, "log10 power density")
        measures[f"{name}_aperiodic"] = Measure(fit.aperiodic, by_frequency, "log10 power density")
        measures[f"{name}_peak_hz"] = number(fit.peak_hz, "Alpha peak (Hz)")
        measures[f"{name}_exponent"] = number(fit.exponent, "1/f exponent")
    return measures


def _states(epochs: Epochs, warnings: list[str]) -> dict[str, FloatArray]:
    """For each state, the weight of each location's sensors under each cue, as (cues, locations)."""
    angles, same = epochs.angles_deg, np.eye(len(epochs.labels), dtype=bool)
    apart = abs((angles[:, None] - angles + 180) % 360 - 180)
    if np.isnan(apart).any() or not apart.any():
        members = {"attended": same, "unattended": ~same}
    else:
        members = {"attended": same, "unattended": apart >= apart.max(1, keepdims=True) - 1}
        beside = (abs(apart - 90) <= 15) & ~members["unattended"]
        if beside.any(1).all():
            members["irrelevant"] = beside
            conditions = epochs.trials["condition"]
            cued = [np.unique(epochs.classes[conditions == condition]) for condition in set(conditions)]
            if any(beside[np.ix_(together, together)].any() for together in cued):
                warnings.append(
                    "The locations at right angles to the cue are called irrelevant, but here they could be "
                    "cued in the same condition, which in Pietrelli's design they could not."
                )
    return {state: member / member.sum(1, keepdims=True) for state, member in members.items()}


def _compare_states(
    by_location: FloatArray,
    name: str,
    states: dict[str, FloatArray],
    epochs: Epochs,
    times: FloatArray,
    settings: AnalysisSettings,
) -> dict[str, Measure]:
    counts = np.bincount(epochs.classes)
    balance = (counts.mean() / counts)[epochs.classes]
    # What a location's sensors do under every cue is no effect of attention, and is taken out for the tests.
    usual = np.tensordot(balance / len(balance), by_location, 1)
    shared = (usual - usual[within(times, settings.baseline_s)].mean(0)).mean(1)
    rows = {
        state: np.einsum("ntl,nl,n->nt", by_location - usual, weights[epochs.classes], balance)
        for state, weights in states.items()
    }
    measures = {
        f"{name}_{state}": _curve(rows[state] + shared, name, times, epochs, settings) for state in rows
    }
    for first, second in itertools.combinations(rows, 2):
        difference = _curve(rows[first] - rows[second], name, times, epochs, settings, tested=True)
        if "irrelevant" not in (first, second):
            # Shuffling is exact, but cannot make a location irrelevant where its whole block does that.
            weights = (states[first] - states[second])[epochs.classes] * balance[:, None]
            orders = shuffles(epochs, settings)
            flat = (by_location - usual).mT.reshape(-1, len(times))
            statistics = weighted_sums(weights[orders].reshape(len(orders), -1), flat) / len(epochs)
            difference = difference.against_shuffles(statistics, settings)
        measures[f"{name}_{first}_minus_{second}"] = difference
    return measures


def _curve(
    rows: FloatArray,
    name: str,
    times: FloatArray,
    epochs: Epochs,
    settings: AnalysisSettings,
    tested: bool = False,
) -> Measure:
    left_out = jackknife(lambda kept: rows[kept].mean(0), epochs.classes)
    tail = 0 if tested else None
    curve = Measure(
        rows.mean(0), {"time_s": times}, _TITLES[name], tail, 0, epochs.tested_from_s, None, left_out
    )
    return curve.against_shuffles(flipped_means(rows, settings), settings) if tested else curve


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    summary: dict[str, Any] = {"alpha_peak_hz": result["window_peak_hz"].values}
    summary["exponent"], sentences = result["window_exponent"].values, []
    for key, suffix, opening in (
        ("attention", "attended_minus_unattended", "At the attended location, against the unattended,"),
        ("from_baseline", "change", "Against the baseline, posterior"),
    ):
        if f"periodic_{suffix}" not in result:
            continue
        effects = {name: result[f"{name}_{suffix}"] for name in _TITLES}
        alpha, slope = effects["periodic"], effects["exponent"]
        summary[key] = {
            name: {"change": one.mean_in(result.window_s), "p_value": one.p_value, "sign": one.sign}
            for name, one in effects.items()
        }
        summary.setdefault("p_value", min(1, 2 * min(alpha.p_value or 1, slope.p_value or 1)))
        sentences.append(
            f"{opening} periodic alpha was {('no different', 'higher', 'lower')[alpha.sign]} ({p_text(alpha)}), "
            f"and the 1/f slope was {('no different', 'steeper', 'shallower')[slope.sign]} ({p_text(slope)})."
        )
    return {"finding": " ".join(sentences)} | summary


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    if "periodic_attended" in result:
        states = [state for state in _STATES if f"periodic_{state}" in result]
        figure, axes = panels(2, 3)
        for column, name in enumerate(_TITLES):
            curves(axes[column], {state: result[f"{name}_{state}"] for state in states}, legend=column == 0)
            pairs = {
                f"{a} − {b}": result[f"{name}_{a}_minus_{b}"] for a, b in itertools.combinations(states, 2)
            }
            curves(
                axes[3 + column],
                pairs,
                "Differences" if len(pairs) > 1 else "Attended − unattended",
                legend=column == 0,
            )
        yield Picture(
            "locations", figure, f"Each location's sensors, by what the cue made of the location. {BARS}"
        )
    figure, axes = panels(2, 3)
    for axis, name in zip(axes, _TITLES, strict=False):
        curves(axis, {"": result[f"{name}_change"]}, "Change from baseline")
    curves(
        axes[3],
        {period: result[f"{period}_spectrum"] for period in ("baseline", "window")},
        "Spectra",
        zero=False,
    )
    for line, period in zip(axes[3].lines[:2], ("baseline", "window"), strict=True):
        axes[3].plot(line.get_xdata(), result[f"{period}_aperiodic"].values, ":", color=line.get_color())
    curves(axes[4], {"": result["fit_height"]}, "specparam: alpha", zero=False)
    curves(axes[5], {"": result["fit_exponent"]}, "specparam: slope", zero=False)
    yield Picture(
        "spectra",
        figure,
        "Posterior sensors, over all cues. Above: single trials. Below: specparam on the mean spectrum, whose "
        f"aperiodic part is dotted. Periodic alpha is in percent of the band's power in the baseline. {BARS}",
    )
    if "periodic_sensors" in result:
        cues = list(result["periodic_sensors"].axes["cue"])
        shown = range(0, len(cues), -(-len(cues) // _MOST_MAPS))
        figure, axes = panels(
            3, len(shown), size_in=(min(8.5, 2.2 * len(shown)), 5.0 if len(shown) < 5 else 3.8)
        )
        for axis, (name, cue) in zip(axes, itertools.product(_TITLES, shown), strict=True):
            scalp(axis, result, result[f"{name}_sensors"].row(cue), f"{name}\n{cues[cue]}", dots=True)
        yield Picture("sensors", figure, "The sensors chosen for each location; in a group, how often.")


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    own, frequencies = settings.spectral, result["window_spectrum"].axes["frequency_hz"]
    text = (
        f"Following Pietrelli et al. (2022), Morlet spectra were computed at {len(frequencies)} frequencies from "
        f"{span(frequencies, 'Hz')}. Mean spectra were fitted with specparam (peak widths 1 to 8 Hz, at most 6 "
        "peaks, least height 0.05, threshold 1.5, no knee). For each trial, sensor and time, the exponent was "
        "that of a line through log power against log frequency, leaving out the alpha range and the peaks "
        f"that specparam had found. Periodic alpha was power from {span(own.band_hz, 'Hz')} less that under the "
        f"line. The baseline ran from {span(settings.baseline_s, 's')}. Changes from it left out the times "
        "near blinks."
    )
    if "fallbacks" in result:
        text += (
            f" On every second trial, from {span(own.choose_s or result.window_s, 's')}, sensors were chosen for "
            "each location by a cross-validated LASSO, keeping "
            "negative weights for alpha and positive ones for the exponent; where it kept none "
            f"({float(result['fallbacks'].values):.0%} of cases), by the weights of a delta-basis encoding "
            "model. On the other trials, the cued location counted as attended, and the farthest as unattended"
            + (", and those at right angles as irrelevant." if "periodic_irrelevant" in result else ".")
        )
    flipped = (
        " For comparisons with irrelevant locations, the signs of each trial's differences were flipped."
    )
    return text + (flipped if "periodic_irrelevant" in result else "")


ANALYSIS = Analysis(
    "Periodic and aperiodic spectra",
    compute,
    summarise,
    draw,
    methods,
    tuple(
        f"{name}_{kind}"
        for kind in ("attended_minus_unattended", "change")
        for name in ("periodic", "exponent")
    ),
)
