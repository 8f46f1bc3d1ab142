"""Popov and others 2023, experiment 1: a tone tells from where a syllable will come."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, toward
from stimulus.keyboard import key_name, known_keys
from stimulus.paradigms.paradigm import AuditoryParadigm, Setting
from stimulus.sketch import Sketch
from stimulus.trial_log import TrialLog


class SpeakerRingTask(AuditoryParadigm):
    """Tell which of two syllables it was."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = design = setting.task.speaker_ring
        self._keys = known_keys(design.keys)
        self._cue = self.audio.library.cue(design.cue_hz, design.cue_s)
        self._syllables = list(self.audio.library.syllables(design.syllable_s).items())
        self.example = self._syllables[0][1]
        self.audio.space.require(trial.angle_deg or 0 for block in setting.blocks for trial in block.trials)

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        design = task.speaker_ring

        def trials(count: int, shift_deg: float) -> list[Trial]:
            rows = balanced(count, rng, angle=design.angles_deg, syllable=(0, 1))
            return [toward(row["angle"] + shift_deg, row, heard=True) for row in rows]

        blocks = [Block(trials(size, index * design.shift_deg)) for index, size in enumerate(sizes)]
        return [Block(trials(design.practice_trials, 0), kind="practice"), *blocks]

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str:
        return key_name(task.speaker_ring.keys[trial.factors["syllable"]])

    def instructions(self, block: Block) -> str:
        (first, _), (second, _) = self._syllables
        first_key, second_key = map(self.texts.key, self._keys)
        return self.texts(
            "speaker_ring", first=first, second=second, first_key=first_key, second_key=second_key
        )

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption, second.caption = map(self.texts, ("speaker_ring_picture_1", "speaker_ring_picture_2"))
        for sketch in (first, second):
            sketch.head()
            sketch.sound(60)
        first.letters("♪", 0.2, "white", at=(0.78, 0.7))
        second.letters(self._syllables[0][0][:8], 0.14, "white", at=(0.55, 0.78))

    def examples(self) -> Mapping[str, Callable[[], object]]:
        return {
            key: partial(self.audio.play, self.audio.space.centre(sound))
            for key, (_, sound) in zip(self._keys, self._syllables, strict=True)
        }

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, which = self._design, trial.factors["syllable"]
        name, sound = self._syllables[which]
        cue, syllable = (self.audio.space.place(mono, trial.angle_deg or 0) for mono in (self._cue, sound))

        t = self.play(cue, self.stage.show(self.fixation) + self.draw(design.fixation_s))
        log.cue(t)
        t = self.play(syllable, t + design.cue_s + self.draw(design.delay_s))
        log.target(t, trial.angle_deg, syllable=name)
        right = self.right_key(self.task, trial, block)
        log.response(self.stage.answer(self._keys, right, t), right, t)
        self.stage.wait(t + self.audio.seconds(syllable))
