"""Alpha power opposite the cue against that on its side (Klatt, Getzmann and Schneider; Popov and others)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.numerics import statistics
from calibration.analyses.numerics.power import band_power, decibels, power, require_band, wavelets
from calibration.analyses.numerics.spectra import can_split, split
from calibration.analyses.preparation.epochs import Epochs, within
from calibration.analyses.preparation.sensors import midline_sensor, side_sensors
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, OUTLINES, curves, image, scalp
from calibration.analyses.results import Analysis, Latency, Measure, Picture, Result, p_text, span
from calibration.page import panels

_FEWEST_TRIALS = 6
_CHANGE = "Change from baseline (dB)"
_DIFFERENCE = "Contra − ipsi (dB)"
_PERIODIC = "Contra − ipsi (% of baseline)"
_PARAMETERIZED = (
    " As in Popov et al. (2023), the spectra were also parameterized: specparam found the peaks of the mean "
    "spectrum, a 1/f line was fitted to each trial away from them, and periodic alpha was the power above it."
)
_LATENCIES = {
    "onset": Latency("difference", statistics.half_peak_latency, -1),
    "latency_20": Latency("difference", partial(statistics.area_latency, fraction=0.2), -1),
    "latency_50": Latency("difference", partial(statistics.area_latency, fraction=0.5), -1),
}


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's lateralization."""
    settings, own = config.analysis, config.analysis.lateralization
    if np.count_nonzero(epochs.sides) < _FEWEST_TRIALS:
        raise UserError(
            f"Lateralization needs {_FEWEST_TRIALS} trials or more with a cue to the left or right, but has "
            f"{np.count_nonzero(epochs.sides)}. The cues are {', '.join(epochs.labels)}.",
            "Give each cue an angle_deg in trials.events: 90 is right, and 270 is left.",
        )
    epochs = epochs.take(epochs.sides != 0)
    require_band(epochs, settings.band_hz)
    left, right, warnings = side_sensors(epochs, config)
    midline = midline_sensor(epochs, own.midline)
    frequencies = np.geomspace(*own.range_hz, own.steps)
    frequencies = frequencies[frequencies <= max(epochs.max_hz, frequencies[0])]
    require_band(epochs, (0, frequencies[0]))
    cycles, times = np.interp(frequencies, own.range_hz, own.cycles), epochs.grid(settings.rate_hz)
    groups = [left, right, *([midline] if midline else [])]
    spectra = _spectra(epochs, groups, frequencies, cycles, times)
    alpha = spectra[:, :, within(frequencies, settings.band_hz)].mean(2)
    contrast = _Contrast(epochs, times, settings)
    measures = {"difference": contrast.measure(decibels(alpha[1] / alpha[0]), {}, _DIFFERENCE)}
    if midline:
        measures["desynchronization"] = contrast.change(decibels(alpha[2]))
    if not brief:
        by_frequency = {"frequency_hz": frequencies}
        measures["difference_map"] = contrast.measure(
            decibels(spectra[1] / spectra[0]), by_frequency, _DIFFERENCE
        )
        index = (alpha[1] - alpha[0]) / (alpha[1] + alpha[0])
        measures["index"] = contrast.measure(-index, {}, "(ipsi − contra) / (ipsi + contra)")
        if can_split(frequencies, settings.band_hz):
            density = spectra[:2].transpose(1, 3, 0, 2)
            baseline = within(times, settings.baseline_s)
            periodic = split(frequencies, density, density.mean((0, 1, 2)), settings.band_hz, baseline)[
                "periodic"
            ]
            measures["periodic_difference"] = contrast.measure(
                periodic[..., 1] - periodic[..., 0], {}, _PERIODIC
            )
        measures |= contrast.hemispheres(decibels(spectra[:2]), by_frequency, "_map")
        measures |= contrast.hemispheres(decibels(alpha[:2]), {}, "")
        if contrast.both_sides:
            measures["topography"] = _topography(epochs, contrast.orders, settings)
    if not contrast.both_sides:
        warnings.append(
            "Every cue lies on one side, so the hemispheres are compared by their change from the baseline. "
            "A difference may then have any cause, not only the side of attention."
        )
    names = [", ".join(epochs.channels[sensor] for sensor in group) for group in groups]
    return Result(measures, dict(zip(("left", "right", "midline"), names, strict=False)), warnings)


def _spectra(
    epochs: Epochs, groups: list[list[int]], frequencies: FloatArray, cycles: FloatArray, times: FloatArray
) -> FloatArray:
    """The mean power of each group of sensors, as (groups, trials, frequencies, times)."""
    few = replace(epochs, data=epochs.data.take(np.concatenate(groups), 1))
    starts = np.cumsum([len(group) for group in groups[:-1]])
    rows = [
        [part.mean(2) for part in np.split(power(few, kernel, times), starts, 2)]
        for kernel in wavelets(frequencies, cycles)
    ]
    return np.asarray(np.maximum(np.moveaxis(np.array(rows), 0, 2), 1e-12))


class _Contrast:
    """Turns trials into means in which both sides weigh alike, so that a lopsided head cancels out."""

    def __init__(self, epochs: Epochs, times: FloatArray, settings: AnalysisSettings) -> None:
        self._sides, self._times, self._settings = epochs.sides, times, settings
        self._from_s, self.orders = epochs.tested_from_s, shuffles(epochs, settings)
        self.both_sides = len(set(self._sides)) == 2

    def measure(self, rightward: FloatArray, axes: dict[str, Any], title: str) -> Measure:
        """From each trial's right less left hemisphere to contralateral less ipsilateral."""
        if not self.both_sides:
            rows = -self._sides[0] * self._from_baseline(rightward)
            return self._tested(rows, statistics.flipped_means(rows, self._settings), axes, title)
        rows = (rightward.T * -self._sides).T
        return self._tested(
            rows, statistics.shuffled_contrast(rightward, -self._sides, self.orders), axes, title
        )

    def change(self, level: FloatArray) -> Measure:
        """The change from the baseline, whatever the cue."""
        rows = self._from_baseline(level)
        return self._tested(rows, statistics.flipped_means(rows, self._settings), {}, _CHANGE)

    def hemispheres(self, levels: FloatArray, axes: dict[str, Any], suffix: str) -> dict[str, Measure]:
        """The change from the baseline opposite the cue, and on its side."""
        own, trials = (self._sides > 0).astype(int), np.arange(len(self._sides))
        baseline = levels[..., within(self._times, self._settings.baseline_s)].mean((1, -1), keepdims=True)
        return {
            name + suffix: self._plain((levels - baseline)[side, trials], axes, _CHANGE)
            for name, side in (("contralateral", 1 - own), ("ipsilateral", own))
        }

    def _from_baseline(self, rows: FloatArray) -> FloatArray:
        return np.asarray(
            rows - rows[..., within(self._times, self._settings.baseline_s)].mean(-1, keepdims=True)
        )

    def _plain(self, rows: FloatArray, axes: dict[str, Any], title: str) -> Measure:
        def mean(kept: BoolArray) -> FloatArray:
            sides = [self._sides == side for side in set(self._sides)]
            return np.asarray(
                np.mean([rows[one & kept if (one & kept).any() else one].mean(0) for one in sides], 0)
            )

        left_out = None if axes else statistics.jackknife(mean, self._sides)
        values = mean(np.ones(len(rows), bool))
        return Measure(
            values, axes | {"time_s": self._times}, title, from_s=self._from_s, subsamples=left_out
        )

    def _tested(self, rows: FloatArray, shuffled: FloatArray, axes: dict[str, Any], title: str) -> Measure:
        return replace(self._plain(rows, axes, title), tail=0).against_shuffles(shuffled, self._settings)


def _topography(epochs: Epochs, orders: IntArray, settings: AnalysisSettings) -> Measure:
    times = epochs.grid(None, 20.0)
    levels = decibels(band_power(epochs, settings.band_hz, times[within(times, epochs.window_s)]).mean(1))
    shuffled = statistics.shuffled_contrast(levels, epochs.sides, orders)
    measure = Measure(shuffled[0], {"channel": epochs.channels}, "Right − left cues (dB)", 0)
    return measure.against_shuffles(shuffled, settings)


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    difference, midline = result["difference"], result.measures.get("desynchronization")
    periodic = result.measures.get("periodic_difference")
    lower = {-1: "contralateral", 0: None, 1: "ipsilateral"}[difference.sign]
    finding = f"Alpha power did not differ between the hemispheres with the cue ({p_text(difference)})."
    if lower:
        finding = (
            f"Alpha power was lower {lower} to the cue, from {difference.periods_text} "
            f"({p_text(difference)})."
        )
    return {
        "finding": finding,
        "p_value": difference.p_value,
        "period_s": difference.period_s,
        "alpha_lower": lower,
        "contra_minus_ipsi_db": difference.mean_in(result.window_s),
        "index": result["index"].mean_in(result.window_s),
        "periodic_contra_minus_ipsi_percent": periodic.mean_in(result.window_s) if periodic else None,
        "periodic_p_value": periodic.p_value if periodic else None,
        "desynchronization_db": midline.mean_in(result.window_s) if midline else None,
        "desynchronization_p_value": midline.p_value if midline else None,
    }


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    figure, axes = panels(2, 2)
    curves(axes[0], {side: result[side] for side in ("contralateral", "ipsilateral")}, "Alpha power")
    curves(axes[1], {"": result["difference"]}, "Difference")
    for name, dashes in (("latency_20", ":"), ("latency_50", "--")):
        if np.isfinite(latency := _LATENCIES[name].read(result)[0]):
            axes[1].axvline(latency, color="black", linestyle=dashes, linewidth=0.9)
    curves(axes[2], {"": result["index"]}, "Lateralization index")
    if "desynchronization" in result:
        curves(axes[3], {"": result["desynchronization"]}, f"Alpha power at {result.facts['midline']}")
    else:
        axes[3].remove()
    yield Picture(
        "lateralization",
        figure,
        f"Alpha power over time. Dotted and dashed lines, where present, are the 20% and 50% fractional-area "
        f"latencies. {BARS}",
    )
    figure, axes = panels(2, 2)
    reach = max(abs(result[f"{side}_map"].values).max() for side in ("contralateral", "ipsilateral"))
    for axis, side in zip(axes, ("contralateral", "ipsilateral"), strict=False):
        image(axis, result[f"{side}_map"], side.capitalize(), reach=reach)
    image(axes[2], result["difference_map"], "Difference")
    if "topography" in result:
        scalp(axes[3], result, result["topography"], f"Alpha power, {span(result.window_s, 's')}")
    else:
        axes[3].remove()
    yield Picture("maps", figure, f"Time-frequency maps. {OUTLINES} White dots mark significant sensors.")
    if "periodic_difference" in result:
        figure, (axis,) = panels(size_in=(6.5, 3.0))
        curves(axis, {"": result["periodic_difference"]}, "Periodic alpha")
        yield Picture("periodic", figure, f"The difference in alpha power above the 1/f background. {BARS}")


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    own, frequencies = settings.lateralization, result["difference_map"].axes["frequency_hz"]
    midline = result.facts.get("midline")
    return (
        f"Following Klatt et al., Morlet power was computed at {len(frequencies)} logarithmically spaced "
        f"frequencies from {span(frequencies, 'Hz')}, with cycles rising linearly from {own.cycles[0]:g} to "
        f"{own.cycles[1]:g} over {span(own.range_hz, 'Hz')}. It was averaged over {result.facts['left']} on the left "
        f"and {result.facts['right']} on the right, and for alpha from {span(settings.band_hz, 'Hz')}. Each "
        f"trial's power was expressed in dB, against a baseline from {span(settings.baseline_s, 's')}. Cues within "
        "15° of the midline were left out, and left and right cues weighed alike. Lateralization was "
        "contralateral minus ipsilateral power, and the index (ipsilateral − contralateral) / (ipsilateral + "
        "contralateral). Latencies were the times at which the negative area after the cue reached 20% and 50% "
        "of its whole."
        + (f" Desynchronisation was measured at {midline}." if midline else "")
        + (_PARAMETERIZED if "periodic_difference" in result else "")
    )


ANALYSIS = Analysis(
    "Alpha lateralization", compute, summarise, draw, methods, ("difference", "desynchronization"), _LATENCIES
)
