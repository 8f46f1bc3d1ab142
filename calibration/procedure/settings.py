"""The config of one calibration: the paradigm's preset, under the user's files, with a seed."""

import secrets
import socket
from collections.abc import Sequence

from msgspec.structs import replace

from attnbci.config.fields import Match, StreamSection
from attnbci.config.loading import Layer, load_config, presets
from attnbci.config.schema import Config
from attnbci.errors import UserError
from attnbci.simulation.rig import rig_config

_BRIEF_REST_S = 1.0


def paradigm_presets() -> list[str]:
    """What `--paradigm` takes."""
    return [name for name, path in presets().items() if path.parent.name == "paradigms"]


def session_config(
    name: str | None,
    sources: Sequence[Layer] | None,
    *,
    simulate: bool,
    brief: bool = False,
    base: Config | None = None,
) -> Config:
    """`brief` cuts the steps around the task to their minimum. `base` comes from an earlier calibration."""
    preset = name.lower().replace("-", "_") if name else None
    layers = [presets()[preset]] if preset in paradigm_presets() and preset else []
    config = load_config([*layers, *(sources or ())], base=base)
    paradigm = load_config(layers).task.paradigm if name else config.task.paradigm
    if paradigm is None:
        raise UserError(
            f'There is no paradigm "{name}".' if name else "No paradigm is named.",
            f"Give --paradigm with one of: {', '.join(paradigm_presets())}.",
        )
    seed = secrets.randbelow(10**9) if config.task.seed is None else config.task.seed
    task = replace(config.task, paradigm=paradigm, seed=seed)
    if brief:
        task = replace(
            task, rest_s=min(task.rest_s, _BRIEF_REST_S), saccade_rounds=min(task.saccade_rounds, 1)
        )
    usual = Config()
    config = replace(config, task=task, trials=usual.trials)  # our own markers say all that `trials` would
    if simulate:  # the lab's amplifier and tracker are not the ones that stream
        sides = replace(config.alpha, left=None, right=None)
        config = replace(config, streams=usual.streams, eog=usual.eog, alpha=sides)
        return load_config(rig_config(config.simulation), base=config)
    if not config.streams.eeg.enabled:
        raise UserError("A calibration needs the EEG.", "Remove streams.eeg.enabled from the config.")
    # What the config says of markers is meant for another program's, and would shut out or shift ours.
    host = config.streams.markers.match.hostname
    markers = StreamSection(
        Match(hostname=host if host and host.lower() == socket.gethostname().lower() else None)
    )
    return replace(config, streams=replace(config.streams, markers=markers))
