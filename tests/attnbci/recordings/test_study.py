import os
import shutil
from argparse import Namespace

import pytest

from attnbci import UserError, load_config
from attnbci.commands.naming import study_session
from attnbci.recordings.runs import CALIBRATION, FEEDBACK, new_run
from attnbci.recordings.study import find_session, latest_model, session_of, sessions


def calibrated(study, code, name, simulated=False):
    run = find_session(study, code, name).begin(CALIBRATION, load_config(), None, simulated=simulated)
    run.file("decoder.model").touch()
    return run.model


def test_a_session_has_one_folder_however_it_is_typed(tmp_path):
    model = calibrated(tmp_path, "P01", "1")
    assert model == tmp_path / "sub-P01" / "ses-01" / "run-01_decoder.model"
    for code, name in (("p01", "01"), (" sub-P01", "ses-1")):
        assert find_session(tmp_path, code, name) == session_of(model)


@pytest.mark.parametrize(
    ("code", "name", "cause"),
    [("../P02", "1", "cannot be the code"), ("P02", "a/b", "cannot name"), ("P1", "1", "nearly the same")],
)
def test_a_name_that_would_put_files_in_the_wrong_place_is_refused(tmp_path, code, name, cause):
    calibrated(tmp_path, "P01", "1")
    with pytest.raises(UserError, match=cause):
        find_session(tmp_path, code, name)


def test_the_latest_model_is_the_participants_own_and_real_whatever_the_files_dates(tmp_path):
    models = [calibrated(tmp_path, "P01", name) for name in ("9", "10", "10")]
    rehearsed = calibrated(tmp_path, "P01", "11", simulated=True)
    calibrated(tmp_path, "P02", "12")
    os.utime(models[-1], (0, 0))
    today = find_session(tmp_path, "P01", "12")
    assert (latest_model(today), latest_model(today, simulated=True)) == (models[-1], rehearsed)
    assert latest_model(find_session(tmp_path, "P03", "1")) is None


def test_sessions_with_names_come_in_the_order_in_which_they_began(tmp_path):
    for name, started in (("pre", "2026-01-01T10:00+00:00"), ("post", "2026-01-08T10:00+00:00")):
        new_run(find_session(tmp_path, "P01", name).folder).save_summary({"started": started})
    assert [session.name for session in sessions(tmp_path)] == ["pre", "post"]


def test_a_session_number_that_was_used_on_another_day_gets_a_warning(tmp_path, caplog):
    args = Namespace(study=tmp_path, participant="P01", session="1")
    run = new_run(study_session(args).folder)
    for facts, warned in (({}, False), ({"started": "2020-03-04T12:00"}, True)):
        run.save_summary(facts)
        study_session(args)
        assert ("P01 had session 01 on 2020-03-04" in caplog.text) == warned


def test_codes_without_a_number_are_counterbalanced_in_the_order_of_joining(tmp_path):
    for code in ("ZK", "AB"):
        calibrated(tmp_path, code, "1")
    numbers = [find_session(tmp_path, code, "2").counterbalance() for code in ("ZK", "AB", "MM", "P07")]
    assert numbers == [1, 2, 3, 7]


def test_a_run_finds_its_model_and_blinding_table_after_the_study_has_moved(tmp_path):
    study, moved = tmp_path / "study", tmp_path / "moved"
    config = load_config({"feedback": {"study": str(study), "blinding": str(study / "codes.csv")}})
    find_session(study, "P01", "2").begin(FEEDBACK, config, calibrated(study, "P01", "1"))
    shutil.move(study, moved)
    (run,) = find_session(moved, "P01", "2").runs()
    assert run.model == moved / "sub-P01" / "ses-01" / "run-01_decoder.model"
    assert os.path.normpath(load_config(run.file("config.yaml")).feedback.blinding) == str(
        moved / "codes.csv"
    )
