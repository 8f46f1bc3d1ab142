"""Feedback as replay gives it, on simulated people."""

import numpy as np
import pytest

from attnbci import Attention, Feedback, UserError, replay
from attnbci.config.loading import load_config
from attnbci.recordings.yoking import prepare
from attnbci.simulation.session import simulate
from tests.attnbci.decoding.models import hand_made_model
from tests.attnbci.feedback.frames import column, correlation

PROTOCOL = {"protocol": "ali", "target": "right", "baseline_s": 30}
RIG = {"channels": 16, "rate_hz": 128, "tracker_rate_hz": 120, "guided_saccades": False, "effect": 2}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("feedback") / "one.xdf"
    glances = [{"at_s": 70, "duration_s": 3, "x_deg": 3}]
    simulate(path, config={"simulation": RIG | {"trials": 35, "glances": glances}})
    return path


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    path = tmp_path_factory.mktemp("feedback") / "other.xdf"
    simulate(path, config={"simulation": RIG | {"trials": 20, "person": 1}}, seed=1)
    return path


def replayed(path, model=None, **settings):
    messages = list(replay(path, model=model, config={"feedback": PROTOCOL | settings}))
    return [[each for each in messages if isinstance(each, kind)] for kind in (Attention, Feedback)]


@pytest.mark.parametrize(
    ("sham", "least", "most"), [("none", 0.6, 1), ("shuffled", -0.15, 0.15), ("reversed", -1, -0.6)]
)
def test_value_follows_ali_only_in_real_feedback_and_a_look_away_always_pauses(recording, sham, least, most):
    attention, feedback = replayed(recording, sham=sham)
    assert (column(attention, "t") == column(feedback, "t")).all()
    assert least < correlation(attention, feedback) < most
    assert column(feedback, "paused", 70.5, 73).all()
    assert not column(feedback, "reward", 70.5, 73).any()
    assert column(feedback, "paused", 35).mean() < 0.25
    assert np.mean([each.reward for each in feedback if not each.paused]) == pytest.approx(0.6, abs=0.05)


def test_yoked_shows_what_the_other_recording_gave(recording, other):
    theirs = [each.value for each in replayed(other)[1] if not each.paused]
    ours = [
        each.value for each in replayed(recording, sham="yoked", yoked_to=str(other))[1] if not each.paused
    ]
    assert len(ours) > len(theirs) > 1000
    assert ours[: len(theirs)] == theirs


def test_a_recording_shorter_than_the_baseline_cannot_be_yoked_to(other):
    config = load_config(
        {"feedback": PROTOCOL | {"baseline_s": 200, "sham": "yoked", "yoked_to": str(other)}}
    )
    with pytest.raises(UserError, match="too little"):
        prepare(config, None)


def test_cues_set_the_target_of_a_decoded_probability(other):
    model = hand_made_model(("O1", "O2"))
    attention, feedback = replayed(other, model, protocol="probability", target="markers", baseline_s=0)
    shown = [
        (a.probabilities[f.target], f.value, f.target)
        for a, f in zip(attention, feedback, strict=True)
        if not f.paused
    ]
    probability, value, targets = zip(*shown, strict=True)
    assert set(targets) == {"left", "right"}
    assert np.corrcoef(probability, value)[0, 1] > 0.8
    for trial in (message for message in replay(other) if message.topic == "trial"):
        assert set(column(feedback, "target", trial.t, trial.t + 2)) == {trial.cue}
