"""The files in release/ were made by commit 3ab97b7, and stay as they are.

messages.jsonl is what that commit replayed from the other three: all trials and saccades, and every 13th of the rest.
"""

import json
from pathlib import Path

import pytest

import attnbci
from tests.signals import plain

RELEASE = Path(__file__).with_name("release")


def but_for_rounding(value):
    if isinstance(value, dict):
        return {key: but_for_rounding(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(but_for_rounding, value))
    return pytest.approx(value, rel=1e-6, abs=1e-6) if isinstance(value, float) else value


def test_the_first_release_s_recording_model_and_config_give_the_messages_that_they_gave():
    files = (RELEASE / name for name in ("recording.xdf", "participant.model", "lab.yaml"))
    today = {(message["topic"], message["seq"]): message for message in plain(attnbci.replay(*files))}
    then = list(map(json.loads, (RELEASE / "messages.jsonl").read_text("utf-8").splitlines()))
    assert {one["topic"] for one in then} == {"attention", "gaze", "saccade", "spectrum", "trial", "feedback"}
    for message in then:
        now = today[message["topic"], message["seq"]]
        assert {field: now[field] for field in message} == but_for_rounding(message)
