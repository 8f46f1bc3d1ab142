"""What every paradigm provides: a list of blocks, instructions, and a function that runs one trial."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial
from stimulus.sketch import Sketch
from stimulus.stage import Stage
from stimulus.trial_log import TrialLog

if TYPE_CHECKING:
    from stimulus.audio import Audio


@dataclass(frozen=True)
class Setting:
    """What a paradigm runs with. `blocks` is its own plan; `audio` is there if it is auditory."""

    stage: Stage
    task: TaskSettings
    rng: np.random.Generator
    blocks: Sequence[Block]
    audio: "Audio | None" = None


class Paradigm(ABC):
    """The constructor makes the stimuli, and refuses what cannot be shown, before anything is recorded."""

    asks_for_speed: ClassVar[bool] = False  # so that breaks show the reaction time too

    def __init__(self, setting: Setting) -> None:
        self.stage, self.rng = setting.stage, setting.rng
        self.task, self.texts = setting.task, setting.stage.texts

    @staticmethod
    @abstractmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        """Practice, and a block of the task for each of `sizes`."""

    @staticmethod
    @abstractmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str | None:
        """The right answer, or None if that is to press nothing. Its hand must not depend on the cue."""

    @abstractmethod
    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        """Draw the two pictures above the instructions, usually of the cue and of the target."""

    @abstractmethod
    def instructions(self, block: Block) -> str:
        """Shown before the block, unless the block before had the same."""

    @abstractmethod
    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        """One trial, from fixation to the response."""

    def instruct(self, block: Block) -> None:
        """Show the instructions until the participant goes on."""
        sketches = self.stage.pages.sketches()
        self.sketch(block, *sketches)
        text = f"{self.instructions(block)}\n\n{self.texts('keep_still')}"
        self.stage.tell(text, self.examples(), sketches=sketches)

    def examples(self) -> Mapping[str, Callable[[], object]]:
        """What keys do while the instructions are shown."""
        return {}

    def step_staircase(self, trial: Trial, correct: bool) -> None:  # noqa: B027
        """Take the answer to a trial of the staircase, also one from before an interruption."""

    def start_from(self, findings: Mapping[str, float]) -> None:  # noqa: B027
        """Use what the staircase found on an earlier day."""

    def findings(self) -> dict[str, float]:
        """What the staircase has settled on, if there is one."""
        return {}

    def draw(self, span_s: tuple[float, float]) -> float:
        """A jittered duration."""
        return float(self.rng.uniform(*span_s))


class AuditoryParadigm(Paradigm):
    """`example` is a mono sound of the task, for the volume check."""

    example: FloatArray

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        assert setting.audio
        self.audio = setting.audio
        self.fixation = self.stage.shapes.cross(0.6)

    def play(self, samples: FloatArray, at: float) -> float:
        """The time at which the sound really begins."""
        return self.stage.onset(self.audio.play(samples, at))
