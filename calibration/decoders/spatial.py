"""Spatial filters whose power follows the angle."""

from typing import NamedTuple

import numpy as np

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout
from calibration.decoders.base import Angles, Estimator
from calibration.decoders.gaussian import Linear, fit_gaussian
from calibration.decoders.powers import covariances, filtered_power, log_power
from calibration.decoders.subspace import pooled_covariance, whitening
from calibration.decoders.tuning import Tuning

_FLOOR = 0.1  # of the median: below it, power is mostly noise, which the logarithm would magnify
_MAX_CONTRASTS = 4


class Filtered(NamedTuple):
    """Filters (components, filters), and scores of their log power."""

    filters: FloatArray
    floor: FloatArray
    linear: Linear

    def features(self, whitened: FloatArray) -> FloatArray:
        """From covariances (trials, components, components)."""
        return np.log(filtered_power(whitened, self.filters) + self.floor)


class SpatialFilters(Estimator):
    """Source power comodulation (Dähne and others 2014) with the sine and cosine of the angle.

    For two classes it is common spatial patterns. Each contrast gives `pairs` filters from either end.
    """

    def __init__(self, angles_deg: Angles = None, components: int = 32, pairs: int = 2) -> None:
        super().__init__(angles_deg)
        self.components = components
        self.pairs = pairs

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        space = whitening(pooled_covariance(X))[:, : self.components]
        whitened = covariances(space.T @ X)
        fitted = fit_filtered(whitened, comodulated(whitened, y, tuning, self.pairs), y, tuning)
        features = fitted.features(whitened)
        return self._export("log", space @ fitted.filters, fitted.floor, fitted.linear, features, y, tuning)


def comodulated(whitened: FloatArray, y: IntArray, tuning: Tuning, pairs: int = 2) -> FloatArray:
    """The filters whose share of a trial's power varies most with the broad contrasts."""
    trials, size = whitened.shape[:2]
    design = tuning.contrasts[y, : tuning.broad]
    design = (design - design.mean(axis=0)) / (np.trace(whitened, axis1=1, axis2=2)[:, None] + 1e-30)
    changes = np.linalg.svd(design.T @ whitened.reshape(trials, -1), full_matrices=False)[2][:_MAX_CONTRASTS]
    axes = np.linalg.eigh(changes.reshape(-1, size, size))[1]
    ends = [at for at in range(size) if not pairs <= at < size - pairs]
    return np.hstack(list(axes[:, :, ends]))


def fit_filtered(
    whitened: FloatArray, filters: FloatArray, y: IntArray, tuning: Tuning, *, sparse: bool = False
) -> Filtered:
    """Scores of the log power behind these filters."""
    features, floor = log_power(filtered_power(whitened, filters), _FLOOR)
    return Filtered(filters, floor, fit_gaussian(features, y, tuning, sparse=sparse))
