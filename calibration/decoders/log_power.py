"""Linear scores of the log power behind spatial filters, each of which works in one band."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout
from calibration.decoders.gaussian import Linear
from calibration.decoders.powers import power


class LogPower(NamedTuple):
    """A decoder with one feature for each filter."""

    filters: FloatArray  # (channels, filters)
    in_band: IntArray  # (filters,)
    floor: FloatArray  # (filters,)
    linear: Linear

    @classmethod
    def summed(cls, parts: Sequence[Self], factors: Sequence[float]) -> Self:
        """The decoder whose scores are a weighted sum of these decoders' scores."""
        filters, in_band, floor, linears = zip(*parts, strict=True)
        weights = np.vstack([factor * one.weights for factor, one in zip(factors, linears, strict=True)])
        bias = np.array(factors) @ [one.bias for one in linears]
        return cls(np.hstack(filters), np.hstack(in_band), np.hstack(floor), Linear(weights, bias))

    def features(self, X: FloatArray) -> FloatArray:
        """(trials, filters) from trials (trials, bands, channels, samples)."""
        powers = np.empty((len(X), len(self.floor)))
        for band in np.unique(self.in_band):
            own = self.in_band == band
            powers[:, own] = power(self.filters[:, own].T @ X[:, band])
        return np.log(powers + self.floor)

    def readout(self, bands: int) -> Readout:
        """A readout takes every filter's power in every band, so the pairs that are not wanted weigh nothing."""
        own = np.arange(bands)[:, None] == self.in_band
        weights = (own[:, :, None] * self.linear.weights).reshape(-1, len(self.linear.bias))
        return Readout("log", self.filters, np.tile(self.floor, (bands, 1)), weights, self.linear.bias)
