import pickle

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.utils import estimator_checks

from calibration import decoders
from calibration.decoders.subspace import pooled_covariance, unmixing, whitening
from calibration.decoders.tuning import Tuning, channel_responses

KINDS = [getattr(decoders, name) for name in decoders.__all__]
BANDED = [decoders.Combined, decoders.CovarianceRidge]


def ring(count):
    return {f"at {360 * step / count:05.1f}": 360 * step / count for step in range(count)}


def trials(kind, angles_deg, effect=0.6, channels=12, noise=0.3, seed=0):
    """Six sources around the circle, mixed into the channels; the bands beside alpha hold only noise."""
    rng, mixing = np.random.default_rng(seed), np.random.default_rng(9).normal(size=(channels, 6))
    gains = np.exp(effect * np.cos(np.radians(np.array(angles_deg)[:, None] - np.arange(0, 360, 60))))
    X = noise * rng.normal(size=(len(gains), 4, channels, 40))
    X[:, :2] += (mixing @ (gains[:, :, None] * rng.normal(size=(len(gains), 6, 40))))[:, None]
    return X if kind in BANDED else X[:, 0]


def session(kind, locations, count, seed=0, **options):
    angles = ring(locations)
    y = np.random.default_rng(seed).permutation(np.resize(list(angles), count))
    return trials(kind, [angles[label] for label in y], seed=seed, **options), y


def posterior_mean_deg(estimator, X):
    readout, classes = estimator.readout_, len(estimator.classes_)
    scores = (estimator.transform(X) @ readout.weights + readout.bias)[:, classes:-classes]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.angle(odds @ np.exp(1j * np.radians(estimator.grid_deg_)), deg=True)


@pytest.mark.parametrize("kind", KINDS)
def test_the_contract_of_scikit_learn(kind):
    X, y = session(kind, 3, 60)
    estimator = kind(ring(3))
    for check in ("no_attributes_set_in_init", "parameters_default_constructible", "get_params_invariance"):
        getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())
    with pytest.raises(NotFittedError):
        estimator.predict(X)
    before, parameters = X.copy(), estimator.get_params()
    assert estimator.fit(X, y) is estimator and is_classifier(estimator)
    assert np.array_equal(X, before) and estimator.get_params() == parameters
    scores = estimator.decision_function(X)
    assert np.array_equal(estimator.classes_[scores.argmax(axis=1)], estimator.predict(X))
    assert np.array_equal(clone(estimator).fit(X, y).decision_function(X), scores)
    assert np.array_equal(pickle.loads(pickle.dumps(estimator)).decision_function(X), scores)
    assert np.allclose(estimator.decision_function(X[:1]), scores[:1])
    assert cross_val_score(estimator, X, y, cv=3).mean() > 0.8
    assert CalibratedClassifierCV(estimator, cv=2).fit(X, y).predict_proba(X).shape == (60, 3)


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_input_is_a_value_error(kind):
    X, y = session(kind, 2, 20)
    for wrong in ((X[:, 0], y), (X * np.nan, y), (X, y[1:]), (X, np.zeros(20, int))):
        with pytest.raises(ValueError):
            kind().fit(*wrong)
    with pytest.raises(ValueError, match="angles_deg lacks"):
        kind({"other": 0}).fit(X, y)
    with pytest.raises(ValueError, match="in fit"):
        kind().fit(X, y).predict(X[..., 1:, :])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("locations", "within_deg"), [(2, 0), (8, 45), (24, 45)])
def test_new_trials_are_decoded_for_2_to_24_locations(kind, locations, within_deg):
    angles = ring(locations)
    estimator = kind(angles).fit(*session(kind, locations, 240))
    X, y = session(kind, locations, 96, seed=1)
    errors = [(angles[a] - angles[b] + 180) % 360 - 180 for a, b in zip(estimator.predict(X), y, strict=True)]
    assert np.mean(np.abs(errors) <= within_deg) > 0.8


@pytest.mark.parametrize("kind", KINDS)
def test_objects_have_labels_and_no_angle(kind):
    estimator = kind().fit(*session(kind, 2, 60))
    assert estimator.score(*session(kind, 2, 60, seed=1)) > 0.9
    assert estimator.readout_.bias.shape == (2,) and not len(estimator.grid_deg_)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("channels", [3, 64])
def test_an_average_reference_and_a_dead_channel_do_no_harm(kind, channels):
    X, y = session(kind, 2, 80, channels=channels + 1)
    X[..., 1:, :] -= X[..., 1:, :].mean(axis=-2, keepdims=True)
    X[..., 0, :] = 0
    assert kind(ring(2)).fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.6


@pytest.mark.parametrize("kind", KINDS)
def test_the_unit_changes_nothing(kind):
    X, y = session(kind, 2, 40)
    in_microvolts, in_volts = (kind().fit(X * unit, y).decision_function(X * unit) for unit in (1, 1e-6))
    assert in_volts == pytest.approx(in_microvolts, rel=0.02, abs=0.02)


@pytest.mark.parametrize("kind", [*BANDED, decoders.WhitenedEncoding, decoders.SpatialFilters])
def test_an_angle_between_the_trained_ones_is_found(kind):
    estimator = kind(ring(6)).fit(*session(kind, 6, 240, effect=0.3))
    for angle in (30, -100):
        found = posterior_mean_deg(estimator, trials(kind, [angle] * 60, effect=0.3, seed=2))
        assert np.median(found) == pytest.approx(angle, abs=12)


@pytest.mark.parametrize("basis", ["graded", "delta"])
def test_the_encoding_model_recovers_the_responses_that_made_the_power(basis):
    angles, rng = np.arange(0, 360, 45.0), np.random.default_rng(0)
    y = np.tile(np.arange(8), 3)
    responses = channel_responses(angles[y], angles, basis)
    X = np.sqrt(responses @ rng.uniform(1, 2, (8, 20)))[:, :, None] * [1, -1]
    model = decoders.InvertedEncoding(dict(enumerate(angles)), basis).fit(X, y)
    assert (model.transform(X) @ model.readout_.weights)[:, -8:] == pytest.approx(responses, abs=1e-6)
    assert responses[0, 1] == pytest.approx(np.cos(np.pi / 8) ** 7 if basis == "graded" else 0)


@pytest.mark.parametrize("kind", BANDED)
def test_spatial_filters_beat_power_at_the_electrodes_under_noise_that_they_share(kind):
    def noisy(seed):
        X, y = session(decoders.Combined, 2, 200, seed, effect=0.15, channels=24)
        shared = np.random.default_rng(3).normal(size=(24, 8))
        return X + 3 * shared @ np.random.default_rng(seed + 5).normal(size=(200, 4, 8, 40)), y

    (X, y), (new, cues) = noisy(0), noisy(1)
    by_electrode = decoders.ShrinkageLda().fit(X[:, 0], y).score(new[:, 0], cues)
    assert kind().fit(X, y).score(new, cues) > by_electrode + 0.15


@pytest.mark.parametrize("peak", [1, 2, 3])
def test_the_own_band_is_the_one_with_the_rhythm(peak):
    X, y = session(decoders.Combined, 2, 40)
    X = X[:, [0, *(1 if band == peak else 2 for band in (1, 2, 3)), 2, 3]]
    assert decoders.Combined().fit(X, y).bands_ == [0, peak]


def test_angles_are_only_interpolated_where_locations_were_trained():
    assert Tuning(2, np.array([90.0, 270])).grid_deg.tolist() == [90, 270]
    frontal = Tuning(4, np.array([30.0, 90, 270, 330])).grid_deg
    assert sorted((frontal + 180) % 360 - 180) == list(range(-90, 91, 15))


@pytest.mark.parametrize("seed", range(5))
def test_the_rounding_that_an_average_reference_leaves_is_no_component(seed):
    X = trials(decoders.Combined, np.zeros(40), seed=seed)
    X = (X - X.mean(axis=2, keepdims=True)).astype(np.float32)
    signal = pooled_covariance(X[:, 0])
    filters = whitening(signal, pooled_covariance(X[:, -1]))
    assert filters.T @ signal @ filters == pytest.approx(np.eye(11), abs=1e-4)


def test_unmixing_finds_sources_whose_power_varies_apart():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(4, 4))
    X = mixing @ (np.exp(0.5 * rng.normal(size=(300, 4, 1))) * rng.normal(size=(300, 4, 50)))
    space = whitening(pooled_covariance(X))
    whitened = space.T @ X
    found = np.abs((space @ unmixing(whitened @ whitened.swapaxes(1, 2) / 50)).T @ mixing)
    assert sorted(found.argmax(axis=1)) == [0, 1, 2, 3]
    assert (found.max(axis=1) > 0.9 * found.sum(axis=1)).all()
