"""How far something that has a direction, such as gaze, follows the cue."""

import numpy as np

from attnbci.arrays import BoolArray, FloatArray, IntArray
from attnbci.config.analysis import AnalysisSettings
from calibration.analyses.numerics.statistics import flipped_means, jackknife, weighted_sums
from calibration.analyses.preparation.epochs import Epochs, present_mean
from calibration.analyses.preparation.eyes import SOURCE_NAMES, eye_positions
from calibration.analyses.preparation.shuffling import shuffles
from calibration.analyses.results import Measure

_WARNING_P = 0.01


def cue_vectors(epochs: Epochs) -> FloatArray:
    """Each trial's direction as (rightward, upward); zero for a cue without one."""
    radians = np.radians(epochs.angles_deg[epochs.classes])[:, None]
    by_angle = np.round(np.c_[np.sin(radians), np.cos(radians)], 6)
    return np.where(np.isnan(radians), np.c_[epochs.sides, np.zeros(len(epochs))], by_angle)


def toward_cue(
    vectors: FloatArray,
    times: FloatArray | None,
    epochs: Epochs,
    orders: IntArray,
    settings: AnalysisSettings,
    title: str,
) -> Measure | None:
    """The regression of (trials, times, 2) on the cue's direction; None if no recorded direction is cued.

    Without `times` there is one point, and the measure is a number. A single cue is tested against zero.
    """
    cues = cue_vectors(epochs) * np.isfinite(vectors).any((0, 1))
    if not cues.any():
        return None
    varied = bool(np.ptp(cues, axis=0).any())
    if varied:
        cues, vectors = cues - cues.mean(0), vectors - present_mean(vectors, 0)
    filled = np.nan_to_num(vectors)
    products = np.einsum("ntd,nd->nt", filled, cues)
    squares = np.einsum("ntd,nd->nt", np.isfinite(vectors), cues**2)

    def slope(kept: BoolArray) -> FloatArray:
        return np.asarray(products[kept].sum(0) / np.maximum(squares[kept].sum(0), 1e-9))

    if varied:
        statistics = weighted_sums(
            cues[orders].reshape(len(orders), -1), filled.mT.reshape(-1, filled.shape[1])
        )
    else:
        statistics = flipped_means(products, settings)
    statistics = statistics / np.maximum(squares.sum(0) if varied else squares.mean(0), 1e-9)
    values = slope(np.ones(len(epochs), bool))
    if times is None:
        return Measure(values.reshape(()), {}, title, 0).against_shuffles(statistics[:, 0], settings)
    left_out = jackknife(slope, epochs.classes)
    measure = Measure(values, {"time_s": times}, title, 0, from_s=epochs.tested_from_s, subsamples=left_out)
    return measure.against_shuffles(statistics, settings)


def eye_warning(epochs: Epochs, settings: AnalysisSettings) -> list[str]:
    """A warning if the eyes followed the cue in the trials that an analysis of the brain uses."""
    # Fewer permutations, or a stricter level, in the user's settings must not silence the warning.
    times, settings = epochs.grid(None, 20.0), AnalysisSettings(seed=settings.seed, significance=_WARNING_P)
    for source, signal in (("eye tracker", epochs.gaze), (SOURCE_NAMES[epochs.eog_source], epochs.eog)):
        if signal is None or len(epochs.labels) < 2:
            continue
        positions = eye_positions(epochs, signal, times)
        bias = toward_cue(positions, times, epochs, shuffles(epochs, settings), settings, "")
        if bias and bias.sign:
            return [
                f"By the {source}, the eyes moved with the cue from {bias.periods_text}, by up to "
                f"{abs(bias.peak):.2f}°. Eye position changes alpha too: `attnbci train` tests whether the EEG "
                "tells more than the eyes."
            ]
    return []
