"""The examples against a real daemon and the simulated participant, over LSL and ZeroMQ.

The home-made paradigm makes the recording, and all the others use the model that is trained on it.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest

from attnbci import Client, Trial, load_config, load_model, replay
from attnbci.live.child import ANY_PORT, daemon_process
from attnbci.simulation.live import LiveParticipant
from tests.desktop import NO_SOUND, virtual_screen
from tests.lab import wait_until
from tests.processes import attnbci

EXAMPLES = Path(__file__).parents[2] / "examples"
TRIALS = 24
# A far stronger effect than people show, so that so few trials are enough. Attention ends by itself.
PERSON = {"channels": 16, "rate_hz": 128, "tracker_rate_hz": 120, "effect": 8, "variability": 0}
PERSON |= {"offset_s": 2.2, "blinks_per_min": 0, "muscle_bursts_per_min": 0}


@pytest.fixture(scope="module")
def participant(trained):
    """The same person after the training, who now attends for long enough to be sure of a selection."""
    with LiveParticipant(load_config({"simulation": PERSON | {"offset_s": 4}})) as participant:
        yield participant


@pytest.fixture(scope="module")
def screen():
    with virtual_screen(800, 600) as screen:
        yield screen


def run(*command, screen=None, env=None):
    env = os.environ | NO_SOUND | (screen.env if screen else {}) | (env or {})
    done = subprocess.run(list(map(str, command)), env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def trained(screen, tmp_path_factory):
    """The recording of the home-made paradigm, the sides of its targets, and the model."""
    recording = tmp_path_factory.mktemp("own") / "own.xdf"
    with (
        LiveParticipant(load_config({"simulation": PERSON})) as participant,
        daemon_process(load_config(participant.rig), record=recording, publish=ANY_PORT) as daemon,
    ):
        printed = run(
            sys.executable, EXAMPLES / "own_paradigm.py", "record", TRIALS, daemon.endpoint, screen=screen
        )
    done = attnbci("train", recording, "--out", recording.with_suffix(".model"))
    assert done.returncode == 0, done.stderr
    return recording, re.findall(r"target (\w+)", printed), recording.with_suffix(".model")


@pytest.fixture(scope="module")
def endpoint(participant, trained):
    """The address of a daemon that runs the model."""
    settings = {"lsl_outlet": True, "selection": {"false_per_min": 0.05}}  # a false one would fail a test
    config = load_config(settings, base=load_model(trained[2]).config)
    with daemon_process(config, model=trained[2], publish=ANY_PORT) as daemon:
        yield daemon.endpoint


@pytest.fixture
def lab(endpoint):
    """The same, once nothing is selected."""
    with Client(endpoint) as client:
        wait_until(lambda: (newest := client.latest()) and newest.valid and newest.state == "none", 120)
    return endpoint


def test_a_home_made_paradigm_is_recorded_and_trained_on(trained):
    recording, sides, model = trained
    assert len(sides) == TRIALS
    assert [message.cue for message in replay(recording) if isinstance(message, Trial)] == sides
    assert load_model(model).judgement.verdict == "decodable"


def test_the_home_made_paradigm_closes_the_loop(lab, screen):
    printed = run(sys.executable, EXAMPLES / "own_paradigm.py", "loop", 2, lab, screen=screen)
    assert sorted(re.findall(r"target (\w+)", printed)) == ["left", "right"]


def test_the_target_appears_once_the_participant_attends(lab, screen):
    command = [sys.executable, EXAMPLES / "wait_for_attention.py", lab, "1"]
    experiment = subprocess.Popen(command, env=os.environ | screen.env, stdout=subprocess.PIPE, text=True)
    try:
        assert any("waiting for right" in line for line in experiment.stdout)
        cued = pylsl.local_clock()
        screen.wait_for(lambda shot: np.ptp(shot[280:320, 580:640]) > 100, 30)
        output = experiment.communicate(timeout=60)[0]
    finally:
        experiment.kill()
    assert experiment.returncode == 0
    assert float(re.search(r"target shown, selected at t = (\S+)", output)[1]) > cued


def test_the_builder_experiment_saves_each_selection_with_its_trial(lab, screen, tmp_path):
    source = shutil.copytree(EXAMPLES / "builder", tmp_path / "builder") / "cue_and_select.psyexp"
    text = source.read_text(encoding="utf-8")
    # What the operator would type into the dialog.
    text = text.replace("tcp://127.0.0.1:5566", lab).replace("'repeats': '10'", "'repeats': '1'")
    text, hidden = re.subn(r'val="True"(?=[^>]*name="Show info dlg")', 'val="False"', text)
    assert hidden == 1
    source.write_text(text, encoding="utf-8")
    run(sys.executable, "-m", "psychopy.scripts.psyexpCompile", source, screen=screen)
    run(sys.executable, source.with_suffix(".py"), screen=screen)
    (table,) = source.parent.glob("data/*.csv")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    saved = sorted((row["side"], row["selected"], row["correct"]) for row in rows)
    assert saved == [("left", "left", "1"), ("right", "right", "1")]


def test_the_matlab_example_cues_and_reads_selections_under_octave(lab, tmp_path):
    for name in ("loadlib", "local_clock", "resolve_byprop", "streaminfo", "inlet", "outlet"):
        body = (
            f"function r = lsl_{name}(varargin)\nr = pylsl_call(0, 'lsl_{name}', varargin{{:}}){{1}};\nend\n"
        )
        (tmp_path / f"lsl_{name}.m").write_text(body, encoding="ascii")
    paths = [f"--path={folder}" for folder in (EXAMPLES, Path(__file__).with_name("octave"), tmp_path)]
    with Client(lab, topics="trial") as client:
        printed = run(
            "octave-cli",
            "--norc",
            "--no-history",
            *paths,
            "--eval",
            "cue_and_select(2)",
            env={"PYTHON": sys.executable},
        )
        assert [client.receive(30).cue_angle_deg for _ in range(2)] == [270, 90]
    assert re.findall(r"cued (\w+), selected (\w+)", printed) == [("left", "left"), ("right", "right")]


def test_a_stream_of_mne_lsl_gives_selections(participant, trained):
    (found,) = pylsl.resolve_byprop("type", "EEG", timeout=30)
    command = [sys.executable, EXAMPLES / "mne_lsl_stream.py", found.name(), trained[2], "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        try:
            assert any("connected" in line for line in example.stdout)
            for side in [("right", 90), ("left", 270)] * 5:
                participant.attend(*side)
                time.sleep(4)
                if example.poll() is not None:
                    break
        finally:
            example.kill()
        assert "selected right" in example.stdout.read()


def test_plain_pyzmq_and_an_lsl_inlet_read_the_same_values(lab):
    (found,) = pylsl.resolve_byprop("name", "attnbci", timeout=30)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(30)
    at = inlet.info(30).get_channel_labels().index("ali")
    command = [sys.executable, EXAMPLES / "plain_subscriber.py", lab, "50"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    values = dict(re.findall(r"(\S+) ali (\S+) gaze", printed))
    samples, stamps = inlet.pull_chunk(1.0, 10_000)
    inlet.close_stream()
    over_lsl = {f"{t:.2f}": sample[at] for sample, t in zip(samples, stamps, strict=True)}
    assert len(printed.splitlines()) == 50 and values
    assert [float(ali) for ali in values.values()] == pytest.approx([over_lsl[t] for t in values], abs=0.006)

    with Client(lab, topics="status") as client:
        assert "attnbci" not in [stream.name for stream in client.receive(30).streams]
