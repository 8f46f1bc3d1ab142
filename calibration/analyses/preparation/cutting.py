"""Epochs cut from a continuous signal, at the one rate that all analyses use."""

import math
from fractions import Fraction

import numpy as np
from scipy import signal

from attnbci.arrays import BoolArray, FloatArray
from calibration.analyses.preparation.epochs import PAD_S, RATE_HZ

_SETTLE_S = 0.1
_GAP_S = 0.005
_MAINS_HZ = (50.0, 60.0)
_MAINS_RATIO = 3.0


def cut(
    stamps: FloatArray, samples: FloatArray, rate_hz: float, cues: FloatArray, times: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """(Trials, channels, samples) on `times`, without offsets, and which trials have no gap in the epoch.

    Padding that a gap or an end of the recording cuts short is mirrored. A channel that is mostly NaN is zero.
    """
    finite = np.isfinite(samples)
    dead = finite.mean(0) < 0.8
    present = np.flatnonzero(finite[:, ~dead].all(1))
    stamps = np.maximum.accumulate(stamps[present])
    breaks = np.flatnonzero(np.diff(stamps) > max(2.5 / rate_hz, _GAP_S)) + 1
    breaks = np.concatenate([[0], breaks, [len(stamps)]])
    ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(1024)
    lead = round(_SETTLE_S * RATE_HZ)
    length = math.ceil((len(times) + 2 * lead) / ratio)
    data, whole = np.zeros((len(cues), samples.shape[1], len(times)), np.float32), np.zeros(len(cues), bool)
    for trial, cue in enumerate(cues):
        first, last = np.searchsorted(stamps, (cue + times[0] + PAD_S, cue + times[-1] - PAD_S))
        stretch = np.searchsorted(breaks, first, "right")
        if stretch == len(breaks) or first == breaks[stretch - 1] or last >= breaks[stretch]:
            continue
        start = first + round((cue + times[0] - lead / RATE_HZ - stamps[first]) * rate_hz)
        low, high = max(start, breaks[stretch - 1]), min(start + length, breaks[stretch])
        piece = np.where(dead, 0, samples[present[low:high]]).T
        piece = np.pad(
            piece - piece.mean(1, keepdims=True), ((0, 0), (low - start, start + length - high)), "reflect"
        )
        resampled = signal.resample_poly(piece, ratio.numerator, ratio.denominator, axis=1)
        data[trial], whole[trial] = resampled[:, lead : lead + len(times)], True
    return data, whole


def remove_mains(data: FloatArray) -> list[float]:
    """Notch out 50 or 60 Hz in place where they stand out, and say which did."""
    some = data[:: max(1, len(data) // 20)]
    frequencies, density = signal.welch(some, RATE_HZ, nperseg=round(RATE_HZ))
    spectrum, found = density.mean((0, 1)), []
    for mains in _MAINS_HZ:
        distance = abs(frequencies - mains)
        if spectrum[distance < 0.5].max() > _MAINS_RATIO * np.median(
            spectrum[(distance > 2) & (distance < 6)]
        ):
            found.append(mains)
            for trial in data:
                trial[:] = signal.filtfilt(*signal.iirnotch(mains, 50, RATE_HZ), trial)
    return found
