"""The standard methods as a lab would run them: offline, with a zero-phase filter."""

from collections.abc import Sequence

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline

from attnbci.arrays import FloatArray, IntArray


def alpha_trials(
    eeg: FloatArray,
    rate_hz: float,
    cues_s: Sequence[float],
    window_s: Sequence[float],
    band_hz: tuple[float, float] = (8, 14),
) -> FloatArray:
    """(trials, channels, samples) in a band and against the average, from EEG (samples, channels)."""
    alpha = sosfiltfilt(butter(4, band_hz, "bandpass", fs=rate_hz, output="sos"), eeg.T - eeg.mean(axis=1))
    starts = np.round((np.array(cues_s) + window_s[0]) * rate_hz).astype(int)
    length = round((window_s[1] - window_s[0]) * rate_hz)
    return np.stack([alpha[:, start : start + length] for start in starts])


def tangent_space() -> Pipeline:
    """pyRiemann's tangent space with logistic regression."""
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


def side_by_side(known: Sequence[FloatArray], y: IntArray, new: Sequence[FloatArray]) -> IntArray:
    """The classes of the `new` trials by one logistic regression on the tangent spaces of several bands."""
    spaces = [tangent_space()[:-1].fit(band) for band in known]
    learnt, tested = (
        np.hstack([space.transform(band) for space, band in zip(spaces, bands, strict=True)])
        for bands in (known, new)
    )
    return np.asarray(LogisticRegression(max_iter=1000).fit(learnt, y).predict(tested))


def standard_decisions(known: FloatArray, y: IntArray, new: FloatArray) -> dict[str, IntArray]:
    """Each method's classes for the `new` trials. The classes lie evenly around the circle, in order."""
    power, new_power = known.var(axis=2), new.var(axis=2)
    steps = np.arange(y.max() + 1)
    basis = np.abs(np.cos(np.pi * (steps[:, None] - steps) / len(steps))) ** 7
    responses = new_power @ np.linalg.pinv(np.linalg.lstsq(basis[y], power)[0])
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(np.log(power), y)
    return {
        "IEM": (responses @ basis).argmax(axis=1),
        "LDA": lda.predict(np.log(new_power)),
        "tangent": tangent_space().fit(known, y).predict(new),
    }
