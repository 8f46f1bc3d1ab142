import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler
from sklearn.svm import SVC

import attnbci
from attnbci.errors import UserError
from attnbci.simulation.session import simulate
from calibration import decoders
from calibration.decoders.custom import CustomClassifier, check_classifier
from tests.calibration.decoders.test_estimators import ring, session


@pytest.mark.parametrize("tangent", [False, True])
@pytest.mark.parametrize(
    ("classifier", "locations"),
    [
        (make_pipeline(StandardScaler(), PCA(5, svd_solver="full"), LogisticRegression()), 4),
        (GridSearchCV(RidgeClassifier(), {"alpha": [1, 10]}, cv=2), 3),
        (LinearDiscriminantAnalysis("lsqr", "auto"), 2),
        (SVC(kernel="linear"), 2),
    ],
)
def test_the_folded_weights_decide_as_the_classifier_does(classifier, locations, tangent):
    (X, y), (new, _) = (session(decoders.ShrinkageLda, locations, 60, seed, effect=0.1) for seed in (0, 1))
    folded = CustomClassifier(ring(locations), classifier, tangent).fit(X, y)
    center = folded.transform(X).mean(axis=0)
    itself = clone(classifier).fit(folded.transform(X) - center, y)
    assert np.array_equal(folded.predict(new), itself.predict(folded.transform(new) - center))


@pytest.mark.parametrize(
    ("classifier", "reason"),
    [
        (SVC(), "not a linear function"),
        (QuadraticDiscriminantAnalysis(reg_param=0.5), "not a linear function"),
        (make_pipeline(Normalizer(), LogisticRegression()), "not a linear function"),
        (RandomForestClassifier(), "no decision_function"),
        (LogisticRegression, "Add brackets"),
        (LogisticRegression(C=-1), "failed on 60 trials"),
        (Ridge(), "not a scikit-learn classifier"),
        ("lda", "not a scikit-learn classifier"),
    ],
)
def test_what_cannot_be_folded_is_refused_with_the_reason(classifier, reason):
    with pytest.raises(UserError) as refused:
        check_classifier(classifier)
        CustomClassifier(None, classifier).fit(*session(decoders.ShrinkageLda, 2, 60))
    assert reason in refused.value.cause + refused.value.remedy


@pytest.mark.parametrize("shape", ["ovo", "ovr"])
def test_votes_between_pairs_of_classes_are_refused(shape):
    with pytest.raises(UserError, match="cannot be folded"):
        classifier = SVC(kernel="linear", decision_function_shape=shape)
        CustomClassifier(None, classifier).fit(*session(decoders.ShrinkageLda, 3, 60))


def test_the_example_writes_a_model_that_runs(tmp_path, monkeypatch, capsys):
    recording, out = tmp_path / "session.xdf", tmp_path / "own.model"
    person = {"channels": 16, "rate_hz": 128, "trials": 40, "effect": 4, "tracker": False, "eog": False}
    simulate(recording, config={"simulation": person | {"guided_saccades": False}})
    monkeypatch.setattr(sys, "argv", ["own_classifier.py", str(recording), str(out)])
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / "own_classifier.py"))
    said = capsys.readouterr().out
    assert "LinearSVC on the tangent space" in said
    assert said.count("decodable") == 3
    model = attnbci.load_model(out)
    assert model.method == "LogisticRegression on log power"
    trials = [one for one in attnbci.replay(recording, model) if isinstance(one, attnbci.Trial)]
    assert np.mean([trial.label == trial.cue for trial in trials]) > 0.85
