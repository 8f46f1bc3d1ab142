"""Spectra split into an alpha peak and a 1/f background."""

import warnings
from dataclasses import dataclass

import numpy as np
from specparam import SpectralModel

from attnbci.arrays import BoolArray, FloatArray
from attnbci.config.analysis import SpectralSettings
from calibration.analyses.numerics.power import decibels, power, require_band, wavelets
from calibration.analyses.preparation.epochs import RATE_HZ, Epochs, within

_STEPS, _FEWEST_STEPS = 30, 12
_FIT_STEP_HZ = 1 / 3
_CYCLES_GROWTH = np.log(10 / 3) / np.log(50)  # from 3 cycles at 1 Hz to 10 at 50 Hz
_ALWAYS_APERIODIC = [0, 1, 2, -3, -2, -1]  # the ends of the spectrum, without which a line has no hold


@dataclass(frozen=True)
class Fit:
    """specparam's model. `peaks` has rows of centre, height and width; `peak_hz` is NaN without alpha."""

    exponent: float
    aperiodic: FloatArray
    peaks: FloatArray
    peak_hz: float
    height: float


def densities(epochs: Epochs, settings: SpectralSettings, times: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frequencies, and power density as (trials, times, channels, frequencies)."""
    require_band(epochs, (0, 2 * settings.band_hz[1]))
    frequencies = np.geomspace(*settings.range_hz, _STEPS)
    frequencies = frequencies[frequencies <= epochs.max_hz]
    kernels = wavelets(frequencies, 3 * frequencies**_CYCLES_GROWTH)
    density = np.stack([power(epochs, kernel, times) for kernel in kernels], -1) / np.float32(RATE_HZ)
    return frequencies, np.maximum(density, 1e-12, out=density)


def fit(frequencies: FloatArray, spectrum: FloatArray, band_hz: tuple[float, float]) -> Fit:
    """One mean spectrum, with Pietrelli's settings."""
    even = np.arange(frequencies[0], frequencies[-1], _FIT_STEP_HZ)
    model = SpectralModel(
        peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.05, peak_threshold=1.5, verbose=False
    )
    with warnings.catch_warnings(action="ignore"):
        model.fit(even, np.exp(np.interp(np.log(even), np.log(frequencies), np.log(spectrum))))
    if not model.results.has_model:
        return Fit(np.nan, np.full(len(frequencies), np.nan), np.empty((0, 3)), np.nan, np.nan)
    (offset, exponent), peaks = model.get_params("aperiodic"), np.reshape(model.get_params("peak"), (-1, 3))
    alpha = peaks[(peaks[:, 0] >= band_hz[0]) & (peaks[:, 0] <= band_hz[1])]
    peak_hz, height = alpha[alpha[:, 1].argmax(), :2] if len(alpha) else (np.nan, 0.0)
    return Fit(exponent, offset - exponent * np.log10(frequencies), peaks, peak_hz, height)


def can_split(frequencies: FloatArray, band_hz: tuple[float, float]) -> bool:
    """Whether the spectrum reaches far enough on both sides of the band to show its background."""
    wide = frequencies[0] < 0.7 * band_hz[0] and frequencies[-1] >= 2 * band_hz[1]
    return bool(wide and len(frequencies) >= _FEWEST_STEPS)


def split(
    frequencies: FloatArray,
    density: FloatArray,
    typical: FloatArray,
    band_hz: tuple[float, float],
    baseline: BoolArray,
) -> dict[str, FloatArray]:
    """`narrowband`, `periodic` and `exponent` as (trials, times, channels).

    specparam finds the peaks of the `typical` spectrum, and each trial's line is fitted away from them.
    Periodic power is a difference, not a ratio: a ratio would change with the background alone.
    """
    clear = (frequencies < 0.7 * band_hz[0]) | (frequencies > 1.25 * band_hz[1])
    for centre, height, width in fit(frequencies, typical, band_hz).peaks:
        clear &= (abs(frequencies - centre) > 1.25 * width) | (height < 0.15)
    clear[_ALWAYS_APERIODIC] = True
    band = within(frequencies, band_hz)
    design = np.c_[np.ones(len(frequencies)), -np.log(frequencies)].astype(np.float32)
    line = np.linalg.pinv(design[clear]).T

    def background(spectrum: FloatArray) -> tuple[FloatArray, FloatArray]:
        parameters = np.log(spectrum[..., clear]) @ line
        return np.exp(parameters @ design[band].T).mean(-1), parameters[..., 1]

    total, (under, exponent) = density[..., band].mean(-1), background(density)
    # The logarithm of noisy power runs low, so single trials are scaled to agree with their mean spectrum.
    under *= background(density.mean((0, 1)))[0] / under.mean((0, 1))
    periodic = 100 * (total - under) / total[:, baseline].mean((0, 1))
    return {"narrowband": decibels(total), "periodic": periodic, "exponent": exponent}
