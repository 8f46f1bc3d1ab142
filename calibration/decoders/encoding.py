"""Inverted encoding models of the power at the electrodes."""

import numpy as np

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout
from calibration.decoders.base import Angles, Estimator
from calibration.decoders.gaussian import fit_gaussian
from calibration.decoders.powers import log_power, power
from calibration.decoders.tuning import Basis, Tuning, channel_responses

_SMALLEST_KEPT = 0.005  # of the basis' singular values: all those of 8 channels, and 9 of those of 24


class InvertedEncoding(Estimator):
    """The model of Foster and others (2017) and Popov and others (2023), with a channel for each class.

    It chooses the class whose ideal responses best match the estimated ones. Without angles the basis is delta.
    """

    def __init__(self, angles_deg: Angles = None, basis: Basis = "graded") -> None:
        super().__init__(angles_deg)
        self.basis = basis

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        if self.basis not in ("graded", "delta"):
            raise ValueError(f"basis must be graded or delta, not {self.basis!r}")
        angles = tuning.angles_deg
        ideal: FloatArray = np.eye(tuning.classes)
        if angles is not None:
            ideal = channel_responses(np.r_[angles, tuning.grid_deg], angles, self.basis)
        powers = power(X)
        encoding = np.linalg.pinv(ideal[y], _SMALLEST_KEPT) @ powers
        inverse = np.linalg.pinv(encoding, 1e-8)
        templates = ideal - ideal.mean(axis=1, keepdims=True)
        templates /= np.linalg.norm(templates, axis=1, keepdims=True) + 1e-12
        weights = inverse @ templates.T
        if angles is not None:
            weights = np.hstack([weights, inverse])
        floor = log_power(powers, 0)[1]
        return Readout("power", np.eye(X.shape[1]), floor[None], weights, np.zeros(weights.shape[1]))


class WhitenedEncoding(Estimator):
    """An encoding model of log power, whitened by the noise covariance, that gives a posterior over angle."""

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        features, floor = log_power(power(X))
        linear = fit_gaussian(features, y, tuning)
        return self._export("log", np.eye(X.shape[1]), floor, linear, features, y, tuning)
