import pytest

from attnbci.config.feedback import DisplaySettings
from attnbci.config.loading import load_config, presets
from attnbci.config.task import TaskSettings
from attnbci.errors import UserError
from attnbci.feedback.condition import public_settings
from attnbci.messages import Status
from stimulus.feedback.plan import check_daemon, make_plan
from tests.stimulus.feedback.records import plan_of


def labels(plan):
    return " ".join(target.label for target in plan.blocks)


def test_blocks_go_through_the_targets_in_turn():
    assert labels(plan_of({"blocks": 3})) == "left right left"
    assert labels(plan_of({"blocks": 2}, target="right")) == "right right"
    assert labels(plan_of({"blocks": 4, "targets": ["Right", "right", "left"]})) == "right right left right"
    assert labels(plan_of({"blocks": 3}, ["a", "b"], protocol="probability")) == "a b a"


def test_the_first_target_changes_with_the_participant_and_the_session():
    def first(display, **task):
        return plan_of(display, task=task).blocks[0].label

    firsts = [first({}, participant=code, session=name) for code in ("P01", "P02") for name in ("01", "02")]
    assert firsts == ["left", "right", "right", "left"]
    assert first({}, participant="P02") == "left"
    assert first({"counterbalance": False}, participant="P02", session="01") == "left"


def test_instructions_suit_the_protocol_and_can_be_replaced():
    plan = plan_of({"instructions": {"left": "Links", "rest": "Pause"}})
    assert (plan.instruction(plan.blocks[0]), plan.text("rest")) == ("Links", "Pause")
    assert "to the right" in plan.instruction(plan.blocks[1])
    power = plan_of({"style": "sound"}, protocol="power", target="up")
    assert "upward" not in power.instruction(power.blocks[0])
    assert "tone" in power.instruction(power.blocks[0])


@pytest.mark.parametrize(
    ("display", "settings", "cause"),
    [
        ({"targets": ["up"]}, {}, "Choose among left, right"),
        ({"targets": ["left"]}, {"target": "right"}, "feedback.target: markers"),
        ({"instructions": {"rigth": "x"}}, {}, "would never be shown"),
    ],
)
def test_a_display_that_contradicts_the_daemon_is_refused(display, settings, cause):
    with pytest.raises(UserError, match=cause):
        plan_of(display, **settings)


def test_a_daemon_without_a_protocol_is_refused_with_a_preset_that_exists():
    with pytest.raises(UserError, match="no feedback protocol") as caught:
        make_plan(Status(t=0), DisplaySettings(), TaskSettings())
    assert caught.value.remedy.split()[-1] in presets()


@pytest.mark.parametrize(
    ("preset", "first_blocks"),
    [
        ("lateralization_feedback", "left right"),
        ("decoded_feedback", "a b"),
        ("alpha_up_feedback", "up up"),
        ("alpha_down_feedback", "down down"),
    ],
)
def test_each_preset_gives_a_plan(preset, first_blocks):
    settings = load_config(preset).feedback
    plan = plan_of(
        {"targets": settings.display.targets}, ["a", "b"], protocol=settings.protocol, target=settings.target
    )
    assert labels(plan).startswith(first_blocks)


STUDY = {"protocol": "ali", "blinding": "codes.csv"}
DAEMON = Status(t=0, feedback=public_settings(load_config({"feedback": STUDY | {"participant": "P01"}})))


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"participant": "P02"}, "participant is P01, not P02"),
        (STUDY, "condition of P01"),
        ({"protocol": "ali", "participant": "P01"}, "blinded is True"),
        (STUDY | {"participant": "P01", "target": "left"}, "target is markers, not left"),
    ],
)
def test_a_daemon_left_over_from_another_session_is_refused(own, cause):
    check_daemon(load_config({"feedback": STUDY | {"participant": "p01"}}), DAEMON)
    with pytest.raises(UserError, match=cause):
        check_daemon(load_config({"feedback": own}), DAEMON)
