"""Sounds, their places and the device, at the level that the volume check has set."""

from collections.abc import Iterable

import numpy as np
from pylsl import local_clock

from attnbci.arrays import FloatArray
from attnbci.config.task import LEVEL_RANGE_DB, SoundSettings
from stimulus.sound.library import Library
from stimulus.sound.output import Playback, SoundOutput
from stimulus.sound.space import Headphones, Space, Speakers
from stimulus.stage import Stage

_STEP_DB = 2.0
_SIDES = {"left": 270.0, "right": 90.0}


class Audio:
    """What an auditory paradigm plays with."""

    def __init__(self, output: SoundOutput, settings: SoundSettings) -> None:
        self.output = output
        self.level_db = settings.level_db
        self.library = Library(settings.folder, output.rate_hz)
        self.space: Space = Headphones(output.rate_hz)
        self._sides = dict(_SIDES)
        if settings.speakers_deg:
            self.space = Speakers(settings.speakers_deg)
            self._sides = _outermost([angle for angle in settings.speakers_deg if angle is not None])
        elif output.silent:
            self.space = _Unheard(output.rate_hz)

    def play(self, samples: FloatArray, at: float | None = None) -> Playback:
        """Queue samples × channels in which each source has a power of 1."""
        return self.output.play(samples * 10 ** (self.level_db / 20), at)

    def seconds(self, samples: FloatArray) -> float:
        """How long they last."""
        return len(samples) / self.output.rate_hz

    def check_volume(self, stage: Stage, example: FloatArray) -> None:
        """Let the participant set the level, listening to a mono sound of the task."""
        sound = self.space.centre(example)
        steps_db = {"space": 0.0, "up": _STEP_DB, "down": -_STEP_DB}
        free_at, (lowest, highest) = 0.0, LEVEL_RANGE_DB
        while True:
            stage.say(stage.texts("volume"), progress=(self.level_db - lowest) / (highest - lowest))
            if local_clock() >= free_at:
                free_at = stage.onset(self.play(sound)) + self.seconds(sound) + 0.6
            if press := stage.choice(list(steps_db), until=free_at):
                if press.key == "space":
                    return stage.wait(free_at - 0.3)
                self.level_db = float(np.clip(self.level_db + steps_db[press.key], lowest, highest))

    def check_sides(self, stage: Stage, example: FloatArray) -> None:
        """Go on only once each side is heard where it should be: swapped sides would swap every label."""
        waiting = list(self._sides)
        while waiting:
            stage.say(stage.texts("which_side"))
            side = waiting[-1]
            sound = self.space.ear(example, self._sides[side])
            press = None
            while press is None:
                over = stage.onset(self.play(sound)) + self.seconds(sound)
                press = stage.choice(sorted(_SIDES, key=lambda key: key != side), until=over + 1.5)
            stage.wait(over + 0.2)
            waiting.pop()
            if press.key != side:
                stage.hold(
                    f"A sound that was sent to the {side} was heard on the {press.key}. Turn the headphones round, "
                    "or check the cables against task.sound.speakers_deg. Then press the space bar.",
                    text="wrong_side",
                )
                stage.choice(["space"])
                waiting = list(self._sides)


class _Unheard(Headphones):
    """Without a device the filters, whose library needs PortAudio, would make no difference."""

    def require(self, angles_deg: Iterable[float]) -> None:
        """Any direction will do."""

    def place(self, sound: FloatArray, angle_deg: float) -> FloatArray:
        return self.centre(sound)


def _outermost(angles_deg: list[float]) -> dict[str, float]:
    """The speaker that is furthest to each side, if it is clearly on that side."""
    sides = {}
    for side, toward in _SIDES.items():
        nearness = np.cos(np.radians(np.subtract(angles_deg, toward)))
        if nearness.max() > 0.2:
            sides[side] = angles_deg[nearness.argmax()]
    return sides
