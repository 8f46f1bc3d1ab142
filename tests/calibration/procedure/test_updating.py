from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from attnbci import UserError, load_config
from attnbci.decoding.model import load_model
from attnbci.recordings.runs import new_run
from calibration.procedure.plan import planned_blocks
from calibration.procedure.progress import Outcome, still_to_do
from calibration.procedure.updating import update_plan

STORED = Path(__file__).parents[2] / "attnbci" / "decoding" / "format-1.model"


def cues(blocks):
    return Counter(trial.label for block in blocks for trial in block.trials if trial.label)


@pytest.fixture
def calibrated(tmp_path, monkeypatch):
    """Makes a run of a preset, whose model has that preset's labels."""

    def make(preset):
        run, config = new_run(tmp_path), load_config(preset)
        run.save_config(config)
        run.save_summary({"staircase": {"exposure_s": 0.08}})
        model = replace(load_model(STORED), labels=tuple(cues(planned_blocks(config.task))))
        monkeypatch.setattr("calibration.procedure.updating.load_model", lambda _: model)
        return run.file("decoder.model")

    return make


@pytest.mark.parametrize("preset", ["left_right", "posner", "speaker_ring", "auditory_search"])
def test_an_update_cues_every_label_of_the_model_without_practice(calibrated, tmp_path, preset):
    plan = update_plan(calibrated(preset), None, [], tmp_path, None, simulate=False)
    labels = cues(planned_blocks(load_config(preset).task))
    assert cues(plan.blocks).keys() == labels.keys()
    assert cues(plan.blocks).total() == max(32, 2 * len(labels))
    assert {block.kind for block in plan.blocks} == {"task"}
    assert plan.known["staircase_before"] == {"exposure_s": 0.08}


def test_a_paradigm_with_other_labels_is_refused_before_anything_is_recorded(calibrated, tmp_path):
    with pytest.raises(UserError, match="auditory_scene cues environment, speech"):
        update_plan(calibrated("left_right"), "auditory_scene", [], tmp_path, None, simulate=False)


def test_a_model_of_left_and_right_from_elsewhere_is_updated_with_left_right(calibrated, tmp_path):
    calibrated("left_right")
    plan = update_plan(tmp_path / "old.model", None, [], tmp_path, None, simulate=False)
    assert cues(plan.blocks) == {"left": 16, "right": 16}


def test_a_repeat_that_was_owed_at_the_interruption_is_still_done():
    done = [Outcome(place, True, True, 0.5, place != 5, 0) for place in (4, 5, 6, 6, 6)]
    assert still_to_do(range(4, 8), done, repeat_broken=True) == [(7, 0), (4, 1)]
    assert still_to_do(range(4, 8), done, repeat_broken=False) == [(7, 0)]
