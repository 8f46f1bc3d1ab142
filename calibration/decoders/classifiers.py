"""scikit-learn's linear classifiers on the log power at the electrodes."""

import warnings
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import LinearSVC

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout
from calibration.decoders.base import Estimator
from calibration.decoders.gaussian import Linear, spread
from calibration.decoders.powers import log_power, power
from calibration.decoders.tuning import Tuning


class ShrinkageLda(Estimator):
    """Linear discriminant analysis with Ledoit and Wolf's shrinkage, and equal priors."""

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        priors = np.full(tuning.classes, 1 / tuning.classes)
        features, floor = log_power(power(X))
        linear = fit_linear(LinearDiscriminantAnalysis("lsqr", "auto", priors), features, y, spread(features))
        return self._export("log", np.eye(X.shape[1]), floor, linear, features, y, tuning)


class EcocSvm(Estimator):
    """Linear support vector machines under a one-versus-all error-correcting code, as in Klatt and others.

    Under that code the class of least loss is the one whose own machine gives the largest margin.
    """

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        features, floor = log_power(power(X))
        machines = LinearSVC(C=0.1, dual=False, class_weight="balanced")
        linear = fit_linear(machines, features, y, spread(features))
        return self._export("log", np.eye(X.shape[1]), floor, linear, features, y, tuning)


def fit_linear(classifier: Any, features: FloatArray, y: IntArray, scale: FloatArray) -> Linear:
    """Fit a scikit-learn classifier to centred features over `scale`, and give a score for each class."""
    center = features.mean(axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only one sample")  # an early fold may hold one trial of a class
        classifier.fit((features - center) / scale, y)
    weights, bias = classifier.coef_.T / scale[:, None], classifier.intercept_
    if len(bias) == 1:
        weights, bias = weights * [-0.5, 0.5], bias * [-0.5, 0.5]
    return Linear(weights, bias - center @ weights)
