"""`calibrate --from`: a few minutes of the task that an earlier model was trained on."""

import math
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from attnbci.config.codes import plain
from attnbci.config.loading import Layer, load_config
from attnbci.config.schema import Config
from attnbci.config.task import TaskSettings
from attnbci.decoding.model import load_model
from attnbci.errors import UserError
from attnbci.recordings.runs import run_of
from calibration.procedure.plan import Plan, planned_blocks
from calibration.procedure.settings import session_config

_TRIALS = 32
_LEAST_FOR_EACH_LABEL = 2


def update_plan(
    path: Path,
    paradigm: str | None,
    sources: Sequence[Layer],
    folder: Path,
    trials: int | None,
    *,
    simulate: bool,
) -> Plan:
    """The equipment comes from the model, and the task from the config that was saved beside it.

    There is no rest, since the model fixes the alpha band, and no practice: the staircase keeps its result.
    """
    model, run = load_model(path), run_of(path)
    base, staircase = model.config, {}
    if run and run.file("config.yaml").is_file():
        before, staircase = load_config(run.file("config.yaml")), run.summary().get("staircase", {})
        task = replace(before.task, seed=None, session=None)
        base = replace(base, task=task, simulation=before.simulation)
    elif not (paradigm or load_config(sources).task.paradigm) and set(model.labels) == {"left", "right"}:
        paradigm = "left_right"
    config = session_config(paradigm, sources, simulate=simulate, base=base)
    theirs = model.origin and model.origin.listed("participant")
    if theirs and plain(theirs) != plain(str(config.task.participant)) and config.task.participant != 1:
        raise UserError(
            f"{path} is the model of {theirs}, and not of {config.task.participant}.",
            "Give the participant's own model, or calibrate without --from.",
        )
    wanted = trials or max(_TRIALS, _LEAST_FOR_EACH_LABEL * len(model.labels))
    config = replace(config, task=_shortened(config, model.labels, wanted))
    same_task = config.task.paradigm == base.task.paradigm
    return Plan(
        config, folder, simulate, start_from=path, known={"staircase_before": staircase if same_task else {}}
    )


def _shortened(config: Config, labels: Sequence[str], wanted: int) -> TaskSettings:
    """The fewest blocks that cue all of the model's labels, with `wanted` cued trials in all."""
    name = str(config.task.paradigm)
    design = getattr(config.task, name)
    no_practice = {key: 0 for key in ("practice_trials", "titration_trials") if hasattr(design, key)}

    def with_size(blocks: int, block_trials: int) -> TaskSettings:
        short = replace(design, blocks=blocks, block_trials=block_trials, **no_practice)
        return replace(
            config.task, rest_s=0.0, saccade_rounds=min(config.task.saccade_rounds, 1), **{name: short}
        )

    for blocks in range(1, design.blocks + 1):
        if set(cued := _cues(with_size(blocks, 100))) == set(labels):
            size = math.ceil(wanted / blocks)
            while len(_cues(with_size(blocks, size))) < wanted:
                size += 1
            return with_size(blocks, size)
    raise UserError(
        f"The model knows {', '.join(labels)}, but the paradigm {name} cues {', '.join(sorted(set(cued)))}.",
        "Give the --paradigm and --config that the model was calibrated with.",
    )


def _cues(task: TaskSettings) -> list[str]:
    return [trial.label for block in planned_blocks(task) for trial in block.trials if trial.label]
