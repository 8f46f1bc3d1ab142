"""The blocks of a session and their words, from the daemon's protocol and the display's settings."""

from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import msgspec

from attnbci.config.codes import plain
from attnbci.config.feedback import DisplaySettings, FeedbackSettings
from attnbci.config.schema import Config
from attnbci.config.task import TaskSettings
from attnbci.errors import UserError
from attnbci.feedback.condition import public_settings
from attnbci.feedback.targets import Target, Targets
from attnbci.messages import Status
from stimulus.design import rotated

_OTHER_TEXTS = {
    "baseline": "Look at the dot, sit still and relax.",
    "rest": "Rest.",
    "end": "That was all. Thank you!",
}
_TASKS = {
    "left": "Attend to the left, without moving your eyes.",
    "right": "Attend to the right, without moving your eyes.",
    "up": "Attend upward, without moving your eyes.",
    "down": "Attend downward, without moving your eyes.",
}
_POWER_TASKS = {"up": "Let your mind come to rest, with your eyes open.", "down": "Be as alert as you can."}
_GOALS = {
    "grating": "Make the rings stronger.",
    "gauge": "Make the disc grow.",
    "sound": "Make the tone rise.",
}


@dataclass(frozen=True)
class Plan:
    """`protocol` is the daemon's, and never holds the condition. `blocks` has each block's target."""

    protocol: FeedbackSettings
    blinded: bool
    display: DisplaySettings
    blocks: list[Target]

    def text(self, name: str) -> str:
        """What the participant reads at `baseline`, `rest` or `end`."""
        return self.display.instructions.get(name, _OTHER_TEXTS[name])

    def instruction(self, target: Target) -> str:
        """What the participant reads before a block."""
        tasks = _POWER_TASKS if self.protocol.protocol == "power" else _TASKS
        task = tasks.get(target.label, f"Attend to: {target.label}.")
        usual = f"Keep looking at the dot.\n{task}\n{_GOALS[self.display.style]}"
        return self.display.instructions.get(target.label, usual)


def make_plan(status: Status, display: DisplaySettings, task: TaskSettings) -> Plan:
    """The plan for the daemon that sent `status`."""
    told: dict[str, Any] | None = status.feedback
    if not told:
        raise UserError(
            "The daemon runs no feedback protocol.",
            "Start it with one, for example: attnbci run --config lateralization_feedback",
        )
    own = {key: value for key, value in told.items() if key in FeedbackSettings.__struct_fields__}
    protocol = msgspec.convert(own, FeedbackSettings)
    targets = Targets(protocol, status.model.labels if status.model else None)
    possible = [targets.fixed] if targets.fixed else targets.known
    chosen = []
    for label in display.targets:
        if (target := targets.find(label)) is None or target not in possible:
            raise UserError(
                f'feedback.display.targets names "{label}", which the daemon does not train.',
                f"Choose among {', '.join(target.label for target in possible)}"
                + (", or start the daemon with feedback.target: markers." if targets.fixed else "."),
            )
        chosen.append(target)
    names = [*_OTHER_TEXTS, *(target.label for target in targets.known)]
    if unknown := [name for name in display.instructions if name not in names]:
        raise UserError(
            f'feedback.display.instructions has a text for "{unknown[0]}", which would never be shown.',
            f"Give texts for any of {', '.join(names)}.",
        )
    order = chosen or possible
    if display.counterbalance and task.session:
        order = rotated(order, task.order)
    return Plan(protocol, bool(told["blinded"]), display, list(islice(cycle(order), display.blocks)))


def check_daemon(config: Config, status: Status) -> None:
    """Refuse a daemon left over from the last participant, which would give this one the wrong condition."""
    told, own = status.feedback or {}, public_settings(config)
    keys = ["protocol", "target", "blinded"] if config.feedback.enabled else []
    keys += [key for key in ("participant", "session") if own[key]]
    if differing := [
        f"{key} is {told.get(key)}, not {own[key]}"
        for key in keys
        if plain(str(told.get(key))) != plain(str(own[key]))
    ]:
        raise UserError(
            f"The running daemon is set up for another session: its {'; '.join(differing)}.",
            "Start the daemon again with the same config, --participant and --session as the display.",
        )
    if told.get("blinded") and not own["participant"]:
        raise UserError(
            f"The running daemon gives the condition of {told['participant']}, who may have left.",
            "Say who is in the cap with --participant.",
        )
