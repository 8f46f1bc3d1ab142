"""Alpha power in source space, by beamformers (Popov and others 2023; de Vries and others 2021)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from attnbci.arrays import FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from calibration.analyses.numerics import beamformers, lda
from calibration.analyses.numerics.head import Head, build_head
from calibration.analyses.numerics.power import analytic, band_kernel, decibels, require_band, squared
from calibration.analyses.numerics.statistics import flipped_means, shuffled_contrast
from calibration.analyses.preparation.epochs import Epochs, require_trials, within
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, bars, curves, glass
from calibration.analyses.results import Analysis, Measure, Picture, Result, auc_measure, p_text, span
from calibration.page import panels


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's source maps, and decoding from parcels."""
    settings = config.analysis
    require_trials(epochs, 4, "Source analysis", cues=1)
    require_band(epochs, settings.band_hz)
    head, epochs = build_head(epochs, settings.sources)
    times, orders = epochs.grid(None, 10.0), shuffles(epochs, settings)
    window, baseline = within(times, epochs.window_s), within(times, settings.baseline_s)
    signal = analytic(epochs, band_kernel(settings.band_hz), times)
    filters = beamformers.lcmv(epochs, head, settings)
    signs, contrast = epochs.contrast(settings.contrast)
    result = Result(
        {}, {"contrast": contrast, "head": head.description, "parcels": head.atlas}, head.warnings
    )
    measures, by_source = result.measures, {"source": head.sources}
    shares = (head.members / head.members.sum(1, keepdims=True)).T.astype(np.float32)
    by_parcel, in_window, before = [], [], []
    for trial in signal:  # a trial at a time, since a cortical model has thousands of sources
        power = squared(trial @ filters.T)
        by_parcel.append(power @ shares)
        in_window.append(decibels(power[window]).mean(0))
        before.append(decibels(power[baseline]).mean(0))
    if signs.any():
        measures |= _decode(epochs, np.array(by_parcel), head, times, orders, settings)
    if brief:
        return result
    measures["positions"] = Measure(
        1000 * head.positions, by_source | {"axis": ("x", "y", "z")}, "Position (mm)"
    )
    measures["membership"] = Measure(
        head.members.astype(float), {"parcel": head.parcels} | by_source, "Member"
    )
    change = flipped_means(np.subtract(in_window, before), settings)
    measures["change"] = Measure(change[0], by_source, "Change from baseline (dB)", 0).against_shuffles(
        change, settings
    )
    if not signs.any():
        result.warnings.append(
            "With a single cue there is no contrast, so only the change from the baseline is mapped."
        )
        return result
    maps = {
        "dics": decibels(beamformers.dics_power(epochs, head, settings)),
        "lcmv": np.array(in_window),
    }
    for name, rows in maps.items():
        shuffled = shuffled_contrast(rows, signs, orders)
        measures[name] = Measure(shuffled[0], by_source, "Difference (dB)", 0).against_shuffles(
            shuffled, settings
        )
    return result


def _decode(
    epochs: Epochs,
    powers: FloatArray,
    head: Head,
    times: FloatArray,
    orders: IntArray,
    settings: AnalysisSettings,
) -> dict[str, Measure]:
    """From the parcels' mean power, as (trials, times, parcels)."""
    window, by_parcel, amplitudes = within(times, epochs.window_s), {"parcel": head.parcels}, np.sqrt(powers)
    alone = lda.cross_validate(amplitudes[:, window].mean(1)[..., None], epochs.classes, settings, orders)
    over_time = lda.cross_validate(amplitudes, epochs.classes, settings, orders)
    pattern = lda.pattern(amplitudes[:, window], epochs.contrast(settings.contrast)[0], settings.shrinkage)
    return {
        "parcel_auc": auc_measure(alone, by_parcel, epochs, settings),
        "auc": auc_measure(over_time, {"time_s": times}, epochs, settings),
        "pattern": Measure(pattern, by_parcel, "Pattern (SD)"),
    }


def _extreme(result: Result, measure: Measure, sign: int) -> dict[str, Any] | None:
    """The significant source at which a map is highest, or with a negative sign lowest."""
    values = sign * measure.values * measure.significant
    if values.max() <= 0:
        return None
    source, membership = int(values.argmax()), result["membership"]
    position, parcels = result["positions"].values[source], membership.values[:, source]
    return {
        "hemisphere": "left" if position[0] < 0 else "right",
        "parcel": membership.axes["parcel"][parcels.argmax()] if parcels.any() else None,
        "position_mm": position,
        "change_db": measure.values[source],
    }


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    summary: dict[str, Any] = {"p_value": None, "contrast": result.facts["contrast"] or "window − baseline"}
    sentences = []
    if main := result.measures.get("dics") or result.measures.get("change"):
        ends = {"lower": _extreme(result, main, -1), "higher": _extreme(result, main, 1)}
        found = {way: end for way, end in ends.items() if end}
        strongest = max(found.values(), key=lambda end: abs(end["change_db"]), default=None)
        summary |= {"p_value": main.p_value, "hemisphere": strongest and strongest["hemisphere"]} | ends
        places = [
            f"{way} in the {end['hemisphere']} hemisphere ({end['parcel'] or 'no parcel'})"
            for way, end in found.items()
        ]
        sentences.append(
            f"For {summary['contrast']}, alpha power was {' and '.join(places) or 'nowhere different'} "
            f"({p_text(main)})."
        )
    if alone := result.measures.get("parcel_auc"):
        best = alone.axes["parcel"][(alone.values * alone.significant).argmax()] if alone.sign else None
        summary |= {
            "best_parcel": best,
            "parcel_p_value": alone.p_value,
            "auc": result["auc"].mean_in(result.window_s),
        }
        summary["p_value"] = summary["p_value"] or alone.p_value
        told = f"The parcel that told the cue best was {best}" if best else "No parcel alone told the cue"
        sentences.append(f"{told} ({p_text(alone)}).")
    return {"finding": " ".join(sentences)} | summary


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    contrast = result.facts["contrast"]
    titles = {"dics": f"DICS, {contrast}", "lcmv": f"LCMV, {contrast}", "change": "LCMV, all cues"}
    maps = {title: result[name] for name, title in titles.items() if name in result}
    if maps:  # participants with heads of their own share parcels, but no sources
        if pattern := result.measures.get("pattern"):
            membership = result["membership"]
            by_source = pattern.values @ membership.values / np.maximum(membership.values.sum(0), 1)
            maps[f"Pattern by parcel, {contrast}"] = Measure(by_source, result["change"].axes, pattern.title)
        figure, axes = panels(len(maps), 3, size_in=(8.5, 2.5 * len(maps)))
        for row, (title, one) in enumerate(maps.items()):
            glass(axes[3 * row : 3 * row + 3], result["positions"].values, one, title)
        yield Picture(
            "sources",
            figure,
            f"Alpha power from {span(result.window_s, 's')}. Each view shows the strongest source along its line "
            "of sight. Black dots mark significant sources; the classifier's pattern is not tested.",
        )
    if "parcel_auc" in result:
        figure, axes = panels(1, 3, size_in=(8.5, 3.4))
        bars(axes[0], result["parcel_auc"], "Each parcel alone")
        bars(axes[1], result["pattern"], contrast)
        curves(axes[2], {"": result["auc"]}, "All parcels")
        yield Picture(
            "parcels",
            figure,
            "Decoding by parcel (orange where significant), the classifier's pattern, which is not tested, and "
            f"decoding over time. Of many parcels, the strongest are shown. {BARS}",
        )


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    text = (
        f"Sources were modelled with {result.facts['head']}. Beamformers (MNE-Python) had unit noise gain, the "
        f"orientation of most power and {100 * settings.sources.regularization:g}% regularisation, and were common to "
        "all trials (Popov et al., 2023). LCMV used the covariance of the epoch from "
        f"{span(beamformers.covariance_band(settings), 'Hz')}, and was applied to the analytic signal from "
        f"{span(settings.band_hz, 'Hz')}; the baseline ran from {span(settings.baseline_s, 's')}."
    )
    if "parcel_auc" in result:
        text += (
            " DICS used the multitaper cross-spectral density of that band in the window. Contrasts were "
            "differences of log power. Power was averaged over the sources of each parcel "
            f"({result.facts['parcels']}), "
            "and the cue was decoded from its square root by shrinkage LDA in "
            "contiguous folds, by parcel and from all together (de Vries et al., 2021). Weights were turned into "
            "patterns (Haufe et al., 2014)."
        )
    return text


ANALYSIS = Analysis("Sources of alpha", compute, summarise, draw, methods, ("auc",), needs_equal_counts=True)
