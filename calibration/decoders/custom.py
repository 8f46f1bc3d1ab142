"""A lab's own scikit-learn classifier, folded into the weights of an ordinary model."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from attnbci.arrays import FloatArray, IntArray
from attnbci.decoding.readout import Readout, Transform
from attnbci.errors import UserError
from calibration.decoders.base import Angles, Estimator
from calibration.decoders.gaussian import Linear, spread
from calibration.decoders.powers import log_power, power
from calibration.decoders.tangent import tangent_features
from calibration.decoders.tuning import Tuning

_TOLERANCE = 1e-4  # of the scores' range
_MOST_DISAGREEING = 0.02  # of the trials, since ties may fall either way
_LINEAR = (
    "Give a linear classifier, such as LogisticRegression(), LinearSVC(), RidgeClassifier() or "
    "LinearDiscriminantAnalysis(), alone or in a pipeline after StandardScaler() or PCA(). "
    "To try any other on the same trials, use calibration.load_trials."
)


class CustomClassifier(Estimator):
    """Fits a copy of `classifier` to the log power at the electrodes, or to the tangent space.

    The classifier gets features (trials, features), centred but not scaled, and classes numbered from 0.
    """

    def __init__(self, angles_deg: Angles = None, classifier: Any = None, tangent: bool = False) -> None:
        super().__init__(angles_deg)
        self.classifier = classifier
        self.tangent = tangent

    def _fit(self, X: FloatArray, y: IntArray, tuning: Tuning) -> Readout:
        transform: Transform = "tangent" if self.tangent else "log"
        if self.tangent:
            filters, floor, features = tangent_features(X)
        else:
            filters, (features, floor) = np.eye(X.shape[1]), log_power(power(X))
        center = features.mean(axis=0)
        weights, bias = _folded(self.classifier, features - center, y)
        linear = Linear(weights, bias - center @ weights)
        return self._export(transform, filters, floor, linear, features, y, tuning)


def classifier_name(classifier: Any) -> str:
    """The name of its class, or of its last step's if it is a pipeline."""
    return type(classifier[-1] if getattr(classifier, "steps", None) else classifier).__name__


def check_classifier(classifier: Any) -> None:
    """Refuse what is no scikit-learn classifier, or has no scores. Whether it is linear shows when it is fitted."""
    if isinstance(classifier, type):
        name = classifier.__name__
        raise UserError(f"classifier is the class {name} itself.", f"Add brackets: classifier={name}().")
    try:
        fits = is_classifier(clone(classifier)) and not isinstance(classifier, Estimator)
    except (TypeError, AttributeError, RuntimeError):
        fits = False
    if not fits:
        raise UserError(
            f"{classifier_name(classifier)} is not a scikit-learn classifier of features.", _LINEAR
        )
    if not hasattr(classifier, "decision_function"):
        raise _unfoldable(classifier, "it has no decision_function, so it gives no linear scores")


def _folded(classifier: Any, features: FloatArray, y: IntArray) -> Linear:
    """Fit it, and read off its weights from how its scores answer to each feature."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Only one sample"
            )  # an early fold may hold one trial of a class
            fitted = clone(classifier).fit(features, y)
        scores = _class_scores(fitted, int(y.max()) + 1)
        steps, bias = spread(features), scores(0 * features[:1])[0]
        linear = Linear((scores(np.diag(steps)) - bias) / steps[:, None], bias)
        real, decided = scores(features), fitted.predict(features)
    except (ValueError, TypeError, AttributeError, np.linalg.LinAlgError) as error:
        raise UserError(
            f"{classifier_name(classifier)} failed on {len(y)} trials with {features.shape[1]} features: "
            f"{str(error).strip()}",
            "Check its settings. Cross-validation also fits it to the first fifth of the trials alone; "
            "a lower decoder.folds makes that part larger.",
        ) from error
    if not np.abs(linear(features) - real).max() <= _TOLERANCE * np.ptp(real) + 1e-9:
        raise _unfoldable(classifier, "its scores are not a linear function of the features")
    if np.mean(real[np.arange(len(y)), decided] < real.max(axis=1) - 1e-9) > _MOST_DISAGREEING:
        raise _unfoldable(classifier, "it does not always predict the class with the highest score")
    return linear


def _class_scores(fitted: Any, classes: int) -> Callable[[FloatArray], FloatArray]:
    def scores(features: FloatArray) -> FloatArray:
        values = np.asarray(fitted.decision_function(features), float).reshape(len(features), -1)
        values = values * [-0.5, 0.5] if values.shape[1] == 1 else values
        if values.shape[1] != classes:
            raise _unfoldable(fitted, f"it gives {values.shape[1]} scores for {classes} classes")
        return values

    return scores


def _unfoldable(classifier: Any, reason: str) -> UserError:
    return UserError(
        f"{classifier_name(classifier)} cannot be folded into a model, because {reason}. A model holds only "
        "weights, and no code.",
        _LINEAR,
    )
