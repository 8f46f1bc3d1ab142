"""Several band filters, evaluated only at the output times."""

import math
from dataclasses import dataclass

import numpy as np

from attnbci.alpha.cap import Cap
from attnbci.alpha.fir import design
from attnbci.arrays import FloatArray
from attnbci.errors import UserError
from attnbci.streams.sampler import Frames, Sampler


@dataclass(frozen=True)
class Features:
    """The analytic signals that a decoder reads. No `channels` means every EEG channel."""

    bands_hz: tuple[tuple[float, float], ...]
    window_s: float
    delay_s: float
    channels: tuple[str, ...] | None = None


def check_rate(band_hz: tuple[float, float], rate_hz: float, key: str) -> None:
    """Refuse a band that the sampling rate cannot hold."""
    if band_hz[1] >= rate_hz / 2:
        raise UserError(
            f"{key} reaches {band_hz[1]:g} Hz, but EEG sampled at {rate_hz:g} Hz holds nothing from "
            f"{rate_hz / 2:g} Hz up (the Nyquist frequency).",
            "Lower the band; or, if that rate or stream is wrong, set streams.eeg.rate_hz or streams.eeg.match.",
        )


def filter_rows(groups: list[Features], rate_hz: float) -> FloatArray:
    """The real and imaginary taps of every band as rows, all ending at the newest sample."""
    filters = [
        design((band[0], band[1]), group.window_s, group.delay_s, rate_hz)
        for group in groups
        for band in group.bands_hz
    ]
    rows = np.zeros((2 * len(filters), max(map(len, filters))))
    for index, taps in enumerate(filters):
        rows[2 * index : 2 * index + 2, -len(taps) :] = taps.real, taps.imag
    return rows


class FilterBank:
    """The stage from raw samples to analytic signals.

    A frame is the sum of two matrix products. The large one, on the window's older samples, can be done ahead.
    """

    def __init__(self, cap: Cap) -> None:
        # A decoder's first band is usually the alpha band itself, which is then filtered only once.
        distinct, repeats = np.unique(cap.filters * cap.uv_per_unit, axis=0, return_inverse=True)
        # BLAS is quickest with a multiple of four rows, stored by column.
        rows = np.pad(distinct, ((0, -len(distinct) % 4), (0, 0)))
        self._length = rows.shape[1]
        self._newest = min(math.ceil(cap.rate_hz / cap.frame_hz), self._length - 1)
        self._older_rows, self._newest_rows = map(np.asfortranarray, np.hsplit(rows, [-self._newest]))
        self._places = repeats.reshape(-1, 1) * cap.stream_channels + np.array(cap.columns)
        self._ahead: dict[int, FloatArray] = {}

    def __call__(self, frames: Frames) -> FloatArray:
        """Frames × rows × electrodes in µV. The rows are each band's real and imaginary part, alpha first."""
        samples, length, newest = frames.samples, self._length, self._newest
        filtered = np.empty((len(frames.ends), len(self._older_rows), samples.shape[1]))
        for count, end, out in zip(frames.counts, frames.ends, filtered, strict=True):
            self._newest_rows.dot(samples[end - newest : end], out)
            ahead = self._ahead.get(count)
            out += self._older_rows.dot(samples[end - length : end - newest]) if ahead is None else ahead
        analytic: FloatArray = filtered.reshape(len(filtered), -1).take(self._places, axis=1)
        return analytic

    def work_ahead(self, sampler: Sampler) -> None:
        """Do the large product for the sampler's next frame. No result depends on whether this is called."""
        if sampler.needed <= self._newest:
            older = sampler.newest(self._length - sampler.needed)[: self._length - self._newest]
            self._ahead = {sampler.count + sampler.needed: self._older_rows.dot(older)}
