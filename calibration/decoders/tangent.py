"""Logistic regression in the tangent space of the covariances."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout, matrix_log
from calibration.decoders.base import Angles, Estimator
from calibration.decoders.classifiers import fit_linear
from calibration.decoders.powers import covariances
from calibration.decoders.subspace import pooled_covariance, whitening
from calibration.decoders.tuning import Tuning

_FLOOR = 0.1  # of the mean: a short window has fewer samples than components


class TangentSpace(Estimator):
    """Barachant and others (2012), on the largest principal `components`, at their mean covariance."""

    def __init__(self, angles_deg: Angles = None, components: int = 24) -> None:
        super().__init__(angles_deg)
        self.components = components

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        filters, floor, features = tangent_features(X, self.components)
        regression = LogisticRegression(C=0.3, class_weight="balanced", max_iter=1000)
        linear = fit_linear(regression, features, y, np.ones(features.shape[1]))
        return self._export("tangent", filters, floor, linear, features, y, tuning)


def tangent_features(X: FloatArray, components: int = 24) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The whitening filters, the floor under their power, and each trial's flattened matrix logarithm."""
    filters = whitening(pooled_covariance(X))[:, :components]
    floor = np.full(filters.shape[1], _FLOOR)
    return filters, floor, matrix_log(covariances(filters.T @ X) + np.diag(floor)).reshape(len(X), -1)
