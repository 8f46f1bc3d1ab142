"""Popov and others 2023, experiment 2: remember the syllable in the cued ear."""

from collections.abc import Sequence

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, toward
from stimulus.keyboard import key_name, known_keys
from stimulus.paradigms.paradigm import AuditoryParadigm, Setting
from stimulus.shapes import DARK
from stimulus.sketch import Sketch
from stimulus.sound.shaping import mixed
from stimulus.trial_log import TrialLog

_EARS = (90.0, 270.0)


class DichoticTask(AuditoryParadigm):
    """Each ear gets one of the two syllables, twice. Were the cued ear's the same?"""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = design = setting.task.dichotic
        self._keys = known_keys(design.keys)
        cue = self.audio.library.cue(design.cue_hz, design.cue_s)
        self._cues = {ear: self.audio.space.ear(cue, ear) for ear in _EARS}
        self._names, self._sounds = zip(*self.audio.library.syllables(design.syllable_s).items(), strict=True)
        self.example = self._sounds[0]

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        # In the paper both ears change or neither does, so the other ear tells the answer too.
        agreeing = (True, False) if task.dichotic.independent_ears else (True,)

        def trials(count: int) -> list[Trial]:
            rows = balanced(count, rng, ear=_EARS, same=(True, False), syllable=(0, 1), other_agrees=agreeing)
            return [toward(row["ear"], row, heard=True) for row in rows]

        practice = Block(trials(task.dichotic.practice_trials), kind="practice")
        return [practice, *(Block(trials(size)) for size in sizes)]

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str:
        return key_name(task.dichotic.keys[not trial.factors["same"]])

    def instructions(self, block: Block) -> str:
        same, different = map(self.texts.key, self._keys)
        return self.texts("dichotic", same=same, different=different)

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption, second.caption = map(self.texts, ("dichotic_picture_1", "dichotic_picture_2"))
        for sketch in (first, second):
            sketch.head()
            sketch.sound(90)
        first.letters("♪", 0.2, "white", at=(0.6, 0.55))
        second.sound(270, DARK)
        second.letters(self._names[0][:8], 0.14, "white", at=(0.55, 0.55))
        second.letters(self._names[1][:8], 0.14, at=(-0.55, 0.55))

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, factors = self._design, trial.factors
        first = factors["syllable"]
        second = first if factors["same"] else 1 - first
        sample = self._pair(first, 1 - first, factors["ear"])
        probe = self._pair(second, 1 - second if factors["other_agrees"] else second, factors["ear"])
        cue = self._cues[factors["ear"]]

        t = self.play(cue, self.stage.show(self.fixation) + self.draw(design.fixation_s))
        log.cue(t)
        t = self.play(sample, t + design.cue_s + self.draw(design.delay_s))
        log.target(t, trial.angle_deg, syllable=self._names[first])
        t = self.play(probe, t + self.audio.seconds(sample) + design.retention_s)
        log.event(
            "probe",
            t,
            syllable=self._names[second],
            same=factors["same"],
            other_agrees=factors["other_agrees"],
        )
        right = self.right_key(self.task, trial, block)
        log.response(self.stage.answer(self._keys, right, t), right, t)
        self.stage.wait(t + self.audio.seconds(probe))

    def _pair(self, cued: int, other: int, ear_deg: float) -> FloatArray:
        ear = self.audio.space.ear
        return mixed(ear(self._sounds[cued], ear_deg), ear(self._sounds[other], 360 - ear_deg))
