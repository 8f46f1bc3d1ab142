"""Train a model with a classifier of your own, and compare it with the default decoder.

    attnbci simulate session.xdf
    python own_classifier.py session.xdf own.model
    attnbci run --model own.model

Any linear scikit-learn classifier will do. It goes through the same cross-validation and verdict as the
default, and only its weights go into the model file.
"""

import sys

from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import calibration

recording, out = sys.argv[1:]

# A classifier reads the log alpha power at each electrode,
on_power = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))
# or else the tangent space of the alpha band's covariance.
tangent = {"decoder": {"method": "tangent"}}

models = [
    calibration.train(recording, classifier=on_power, out=out),
    calibration.train(recording, tangent, classifier=LinearSVC(C=0.01)),
    calibration.train(recording),
]
# Choose your method before you look: the best of several tries seems better than it is.
for model in models:
    print(f"{model.method}: {model.judgement.accuracy:.0%} right, {model.judgement.verdict}")
