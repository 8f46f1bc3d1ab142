import resource

import pytest

from attnbci.config.loading import load_config
from attnbci.errors import UserError
from attnbci.recordings.runs import new_run
from calibration.procedure.events import EventsTable
from calibration.procedure.folder import parts
from calibration.procedure.settings import session_config
from tests.calibration.procedure.calibrating import events

ONE = {"paradigm": "posner", "participant": "P01", "simulated": False}


def a_run(folder, identity, event="cue"):
    run = new_run(folder)
    run.recording.touch()
    run.save_summary(identity)
    with EventsTable(run.file("events.tsv"), origin=0) as table:
        table(1.0, event, {})
    return run


def test_a_new_run_is_numbered_after_any_file_of_an_earlier_one(tmp_path):
    (tmp_path / "run-07_eeg.xdf").touch()
    assert [new_run(tmp_path).number for _ in range(2)] == [8, 9]


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(UserError, match="Cannot write to the folder"):
        new_run(tmp_path / "out")


def test_only_runs_of_one_participant_and_paradigm_that_hold_trials_are_parts(tmp_path, caplog):
    others = (ONE | {"participant": "P02"}, ONE | {"paradigm": "dichotic"}, ONE | {"simulated": True})
    for identity in (ONE, *others):
        a_run(tmp_path, identity)
    a_run(tmp_path, ONE, "practice_cue")
    assert [part.number for part in parts(a_run(tmp_path, ONE | {"participant": "p01"}))] == [1, 6]
    assert caplog.text.count("is left out") == 3


def test_an_update_is_not_trained_on_the_runs_that_its_model_already_knows(tmp_path):
    update = ONE | {"start_from": "run-01_decoder.model"}
    runs = [a_run(tmp_path, identity) for identity in (ONE, update, update)]
    assert parts(runs[-1]) == runs[1:]


@pytest.mark.parametrize("name", ["left_right", "auditory_search"])
def test_the_saved_config_gives_the_same_session_again(tmp_path, name):
    config, run = session_config(name, None, simulate=False, brief=False), new_run(tmp_path)
    run.save_config(config)
    assert load_config(run.file("config.yaml")) == config
    assert session_config(None, [str(run.file("config.yaml"))], simulate=False, brief=False) == config


def test_events_are_in_time_order_and_on_the_disk_when_their_trial_ends(tmp_path):
    with EventsTable(tmp_path / "run-01_events.tsv", origin=100) as table:
        table(102.5, "response", {"trial": 1, "key": None, "correct": False, "rt_s": 0.5})
        table(102.0, "target", {"trial": 1, "sounds_deg": [90, 270], "present": True})
        table(103.0, "trial_end", {"trial": 1})
        target, response, _ = events(tmp_path)
    assert (target["onset"], target["details"]) == ("2.0000", "sounds_deg=90,270;present=true")
    assert (response["key"], response["correct"], response["response_time"]) == ("n/a", "false", "0.5")


def test_rows_that_a_full_disk_refuses_are_written_later(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with EventsTable(tmp_path / "run-01_events.tsv", origin=0) as table:
        resource.setrlimit(resource.RLIMIT_FSIZE, (300, limits[1]))
        try:
            for trial in range(1, 9):
                table(trial, "trial_end", {"trial": trial})
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert len(events(tmp_path)) < 8
    assert [row["trial"] for row in events(tmp_path)] == list("12345678")
