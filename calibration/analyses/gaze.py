"""Where the eyes went after the cue (Popov and others 2023; Pietrelli and others 2022; Foster and others 2017)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from attnbci.arrays import FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from attnbci.config.schema import Config
from attnbci.errors import UserError
from calibration.analyses.eye_bias import cue_vectors, toward_cue
from calibration.analyses.numerics import lda
from calibration.analyses.numerics.statistics import half_peak_latency, shuffled_contrast, v_test
from calibration.analyses.preparation.epochs import Epochs, present_mean, require_trials, within
from calibration.analyses.preparation.eyes import SOURCE_NAMES, eye_positions
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.reporting.figures import BARS, OUTLINES, curves, image
from calibration.analyses.results import (
    Analysis,
    Latency,
    Measure,
    Picture,
    Result,
    auc_measure,
    number,
    p_text,
    span,
)
from calibration.page import COLOURS, panels

_BINS = 41
_BLUR_BINS = 1.5
_RATE_BLUR_S = 0.05
_SECTORS = 12
_MOST_MAPS = 8
_WAY = (None, "toward", "away")


def compute(epochs: Epochs, config: Config, brief: bool) -> Result:
    """One participant's gaze, from the tracker and from the EOG."""
    settings = config.analysis
    signals = {"tracker": epochs.gaze, "eog": epochs.eog}
    known = {name: one for name, one in signals.items() if one is not None and np.isfinite(one).any()}
    if not known:
        raise UserError(
            "The gaze analysis needs an eye tracker, an EOG, or frontal electrodes such as F7 and F8.",
            "Point to them with streams.gaze, eog.horizontal or streams.eeg.labels.",
        )
    require_trials(epochs, 4, "The gaze analysis", cues=1)
    times, orders, best = epochs.grid(settings.rate_hz), shuffles(epochs, settings), next(iter(known))
    names = {"tracker": "eye tracker", "eog": SOURCE_NAMES[epochs.eog_source]}
    result = Result({}, {"source": names[best]} | {name: names[name] for name in known})
    measures = result.measures
    if "eog" in known:
        result.facts["eog_scale"] = epochs.eog_scale
    for name, signal in known.items():
        positions = eye_positions(epochs, signal, times)
        if toward := toward_cue(positions, times, epochs, orders, settings, "Toward the cue (°)"):
            measures[f"{name}_toward"] = toward
            measures.setdefault("toward", toward)
        if len(epochs.labels) > 1:
            filled = np.nan_to_num(positions - present_mean(positions, 0))
            scores = lda.cross_validate(filled, epochs.classes, settings, orders)
            measures[f"{name}_auc"] = auc_measure(scores, {"time_s": times}, epochs, settings)
    if brief:
        return result
    measures |= _densities(epochs, known[best], orders, result.facts, settings)
    density = measures["density"]
    if (mapped := density.values.sum((1, 2)).mean() * np.diff(density.axes["x_deg"][:2])[0] ** 2) < 0.5:
        result.warnings.append(
            f"The density maps hold only {mapped:.0%} of the gaze. Raise analysis.gaze.extent_deg to see the rest."
        )
    if "eog" in known and np.isfinite(known["eog"][:, 0]).any():
        measures |= _residual(epochs, eye_positions(epochs, known["eog"], times)[..., 0], times)
    if any(found is not None for found in epochs.trials["saccades"]):
        tracked = epochs.take(np.array([found is not None for found in epochs.trials["saccades"]]))
        measures |= _microsaccades(tracked, times, config)
        result.facts["micro"] = f"{config.gaze.micro_deg:g}°"
    else:
        result.warnings.append(
            "Microsaccades need an eye tracker of about 250 Hz or more, and were not sought."
        )
    if best == "eog" and epochs.eog_source == "frontal":
        result.warnings.append(
            "Frontal electrodes stand in for the EOG: they see the brain too, and degrees are rough."
        )
    return result


def _densities(
    epochs: Epochs, signal: FloatArray, orders: IntArray, facts: dict[str, str], settings: AnalysisSettings
) -> dict[str, Measure]:
    centres = np.linspace(-settings.gaze.extent_deg, settings.gaze.extent_deg, _BINS)
    step = centres[1] - centres[0]
    edges = np.append(centres, centres[-1] + step) - step / 2
    positions = eye_positions(epochs, signal, epochs.times[within(epochs.times, epochs.window_s)])
    positions[..., np.isnan(positions).all((0, 1))] = 0  # an EOG with one direction still gives a line
    maps = np.zeros((len(epochs), _BINS, _BINS), np.float32)
    for trial, (x, y) in enumerate(positions.mT):
        seen = np.isfinite(x + y)
        maps[trial] = np.histogram2d(y[seen], x[seen], (edges, edges))[0] / max(1, seen.sum()) / step**2
    maps = gaussian_filter(maps, _BLUR_BINS, axes=(1, 2), mode="constant")
    plane, title = {"y_deg": centres, "x_deg": centres}, "Share of time per deg²"
    by_cue = np.array([maps[epochs.classes == cue].mean(0) for cue in range(len(epochs.labels))])
    measures = {"density": Measure(by_cue, {"cue": epochs.labels} | plane, title)}
    signs, facts["contrast"] = epochs.contrast(settings.contrast)
    if signs.any():
        shuffled = shuffled_contrast(maps, signs, orders)
        measures["density_contrast"] = Measure(shuffled[0], plane, title, 0).against_shuffles(
            shuffled, settings
        )
    return measures


def _residual(epochs: Epochs, horizontal: FloatArray, times: FloatArray) -> dict[str, Measure]:
    """The mean horizontal EOG of each cue, over the trials that pass as free of eye movements."""
    still = ~epochs.trials["eyes_moved"]
    cues = [epochs.classes == cue for cue in range(len(epochs.labels))]
    means = np.array(
        [present_mean(horizontal[cue & still if (cue & still).any() else cue], 0) for cue in cues]
    )
    axes = {"cue": epochs.labels, "time_s": times}
    return {
        "residual_eog": Measure(means, axes, "Horizontal EOG (°)"),
        "share_moved": number(1 - still.mean(), "Share of trials with an eye movement"),
    }


def _microsaccades(epochs: Epochs, times: FloatArray, config: Config) -> dict[str, Measure]:
    settings = config.analysis
    found = [rows[rows[:, 1] < config.gaze.micro_deg] for rows in epochs.trials["saccades"]]
    trial = np.repeat(np.arange(len(epochs)), [len(rows) for rows in found])
    onset_s, _, angle_deg = np.concatenate(found).T
    bumps = np.exp(-0.5 * ((times - onset_s[:, None]) / _RATE_BLUR_S) ** 2) / (
        _RATE_BLUR_S * np.sqrt(2 * np.pi)
    )
    measures = {
        "microsaccade_rate": Measure(bumps.sum(0) / len(epochs), {"time_s": times}, "Microsaccades per s")
    }
    cues, orders = cue_vectors(epochs), shuffles(epochs, settings)
    counted = (onset_s >= epochs.tested_from_s) & (onset_s <= epochs.window_s[1]) & cues[trial].any(1)
    if not counted.any():
        return measures
    headings = np.c_[np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))]
    flow, totals = np.zeros((len(epochs), len(times), 2)), np.zeros((len(epochs), 1, 2))
    np.add.at(flow, trial, bumps[:, :, None] * headings[:, None])
    np.add.at(totals, trial[counted], headings[counted, None])
    tested = {
        "microsaccade_flow": toward_cue(flow, times, epochs, orders, settings, "Toward − away, per s"),
        "microsaccade_bias": toward_cue(totals, None, epochs, orders, settings, "Toward − away, per trial"),
    }
    relative = (angle_deg - np.degrees(np.arctan2(*cues[trial].T)))[counted]
    sectors = np.bincount(np.round(relative / 360 * _SECTORS).astype(int) % _SECTORS, minlength=_SECTORS)
    return measures | {name: measure for name, measure in tested.items() if measure} | {
        "microsaccade_directions": Measure(
            sectors / sectors.sum(), {"from_cue_deg": np.arange(_SECTORS) * 360 / _SECTORS}, "Share"
        ),
        "microsaccades": number(len(relative), "Microsaccades"),
        "microsaccade_v": number(np.cos(np.radians(relative)).sum(), "V"),
    }  # fmt: skip


def summarise(result: Result) -> dict[str, Any]:
    """The findings."""
    summary: dict[str, Any] = {"p_value": None, "source": result.facts["source"], "direction": None}
    sentences = []
    if toward := result.measures.get("toward"):
        way, size = _WAY[toward.sign], toward.mean_in(result.window_s)
        summary |= {
            "p_value": toward.p_value,
            "direction": way,
            "toward_cue_deg": size,
            "peak_deg": toward.peak,
        }
        went = {
            None: "did not follow the cue",
            "toward": "went toward the cue",
            "away": "went away from the cue",
        }
        amount = f" from {toward.periods_text}, by up to {abs(toward.peak):.2f}°" if way else ""
        sentences.append(f"The eyes {went[way]}{amount} ({result.facts['source']}, {p_text(toward)}).")
    for name in ("tracker", "eog"):
        if auc := result.measures.get(f"{name}_auc"):
            summary |= {f"{name}_auc": auc.mean_in(result.window_s), f"{name}_p_value": auc.p_value}
            summary["p_value"] = summary["p_value"] or auc.p_value
            sentences.append(
                f"The cue could{'' if auc.sign else ' not'} be decoded from the {result.facts[name]} ({p_text(auc)})."
            )
    if bias := result.measures.get("microsaccade_bias"):
        count, v = (
            float(result[name].values) * result.participants for name in ("microsaccades", "microsaccade_v")
        )
        summary["microsaccades"] = {
            "count": round(count),
            "rate_hz": result["microsaccade_rate"].mean_in(result.window_s),
            "direction": _WAY[bias.sign],
            "p_value": bias.p_value,
            "v": v,
            "v_test_p_value": v_test(v, count),
        }
        leaning = ("had no bias with", "went toward", "went away from")[bias.sign]
        sentences.append(f"Microsaccades {leaning} the cue ({p_text(bias)}).")
    if residual := result.measures.get("residual_eog"):
        levels = np.array([residual.row(cue).mean_in(result.window_s) for cue in range(len(residual.values))])
        summary["residual_eog_deg"] = abs(levels - (levels.mean() if len(levels) > 1 else 0)).max()
        summary["share_moved"] = result["share_moved"].values
    return {"finding": " ".join(sentences) or "With one cue and no angle, gaze is only described."} | summary


def draw(result: Result) -> Iterator[Picture]:
    """The figures."""
    kinds = {"toward": "Gaze", "auc": "Decoding from the eyes"}
    lines = {
        title: {
            result.facts[name]: result[f"{name}_{kind}"]
            for name in ("tracker", "eog")
            if f"{name}_{kind}" in result
        }
        for kind, title in kinds.items()
    }
    if residual := result.measures.get("residual_eog"):
        lines["Residual EOG by cue"] = {
            cue: residual.row(row) for row, cue in enumerate(residual.axes["cue"])
        }
    if lines := {title: some for title, some in lines.items() if some}:
        figure, axes = panels(1, len(lines))
        for axis, (title, some) in zip(axes, lines.items(), strict=True):
            curves(axis, some, title)
        yield Picture("gaze", figure, f"Eye position from the baseline; positive EOG is rightward. {BARS}")
    yield _density_picture(result)
    if "microsaccade_rate" in result:
        figure, axes = panels(1, 3 if "microsaccade_flow" in result else 1)
        curves(axes[0], {"": result["microsaccade_rate"]}, "Rate")
        if "microsaccade_flow" in result:
            curves(axes[1], {"": result["microsaccade_flow"]}, "Bias")
            axes[2].remove()
            rose, shares = figure.add_subplot(1, 3, 3, projection="polar"), result["microsaccade_directions"]
            rose.bar(
                np.radians(shares.axes["from_cue_deg"]),
                shares.values,
                2 * np.pi / _SECTORS,
                color=COLOURS[0],
                ec="white",
            )
            rose.set(
                theta_offset=np.pi / 2, theta_direction=-1, title="Direction from the cue", yticklabels=[]
            )
        yield Picture(
            "microsaccades", figure, f"Saccades under {result.facts['micro']}. 0° is toward the cue. {BARS}"
        )


def _density_picture(result: Result) -> Picture:
    density, cues = result["density"], list(result["density"].axes["cue"])
    maps = {cues[cue]: density.row(cue) for cue in range(0, len(cues), -(-len(cues) // _MOST_MAPS))}
    count = len(maps) + ("density_contrast" in result)
    figure, axes = panels(
        -(-count // 3),
        min(3, count),
        size_in=(2.85 * min(3, count) + 0.6 * (count == 1), 2.4 * -(-count // 3)),
    )
    for axis, (cue, one) in zip(axes, maps.items(), strict=False):
        image(axis, one, cue, signed=False, reach=density.values.max(), bar=cue == list(maps)[-1])
    if "density_contrast" in result:
        image(axes[count - 1], result["density_contrast"], result.facts["contrast"])
    for axis in axes[count:]:
        axis.remove()
    caption = f"Gaze density by cue from {span(result.window_s, 's')}, from the {result.facts['source']}. {OUTLINES}"
    return Picture("density", figure, caption)


def methods(result: Result, settings: AnalysisSettings) -> str:
    """The methods paragraph."""
    sources = " and the ".join(result.facts[name] for name in ("tracker", "eog") if name in result.facts)
    blur_deg = _BLUR_BINS * 2 * settings.gaze.extent_deg / (_BINS - 1)
    text = (
        f"Eye position was taken from the {sources}, smoothed over 50 ms, and measured from its mean from "
        f"{span(settings.baseline_s, 's')}. Gaze density (Popov et al., 2023) was a histogram within "
        f"±{settings.gaze.extent_deg:g}°, blurred with a Gaussian of {blur_deg:.2g}°."
    )
    if "toward" in result:
        text += " The shift toward the cue was the regression of position on the cue's direction."
    if "tracker_auc" in result or "eog_auc" in result:
        text += " The cue was decoded from position on single trials by shrinkage LDA in contiguous folds."
    if "microsaccade_rate" in result:
        text += (
            f" Microsaccades were saccades under {result.facts['micro']} by the velocity rule of Engbert "
            "and Kliegl. Their "
            "directions, from the cue to the window's end, were rotated to the cue's and given a V test "
            "(Pietrelli et al., 2022), which pools them as if independent, and a permutation test, which does not."
        )
    if "residual_eog" in result:
        text += (
            " Residual horizontal EOG (Foster et al., 2017) was each cue's mean over the trials without an eye "
            f"movement above {settings.reject.gaze_deg:g}°."
        )
    return text + (
        f" EOG was converted at {result.facts['eog_scale']}." if "eog_scale" in result.facts else ""
    )


ANALYSIS = Analysis(
    "Gaze and microsaccades",
    compute,
    summarise,
    draw,
    methods,
    ("toward", "tracker_auc", "eog_auc"),
    {"onset": Latency("toward", half_peak_latency)},
    studies_eyes=True,
)
