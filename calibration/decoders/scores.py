"""What is done with the linear scores of any decoder."""

import numpy as np

from attnbci.arrays import FloatArray, IntArray
from calibration.decoders.gaussian import Linear
from calibration.decoders.tuning import Tuning, channel_responses


def with_responses(linear: Linear, features: FloatArray, y: IntArray, tuning: Tuning) -> Linear:
    """Add channel responses to `linear`: their regression on the classes' scores of training's features."""
    if tuning.angles_deg is None:
        return linear
    own = linear.weights[:, : tuning.classes]
    relative = own - own.mean(axis=1, keepdims=True)
    wanted = channel_responses(tuning.angles_deg[y], tuning.angles_deg)
    center = features.mean(axis=0)
    reading = relative @ np.linalg.lstsq((features - center) @ relative, wanted, rcond=0.02)[0]
    bias = wanted.mean(axis=0) - center @ reading
    return Linear(np.hstack([linear.weights, reading]), np.r_[linear.bias, bias])


def score_size(scores: FloatArray) -> float:
    """How far the classes' scores lie apart in a typical trial."""
    return float(np.sqrt(scores.var(axis=1).mean())) + 1e-12
