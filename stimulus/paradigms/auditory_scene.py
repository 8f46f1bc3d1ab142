"""De Vries and others 2021: attend to the speech or to the surroundings, which come from one place."""

from collections.abc import Sequence

import numpy as np

from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced
from stimulus.keyboard import key_name, known_keys
from stimulus.paradigms.paradigm import AuditoryParadigm, Setting
from stimulus.shapes import DARK
from stimulus.sketch import Sketch
from stimulus.sound.shaping import finished, with_repetition
from stimulus.trial_log import TrialLog

_OTHER = {"speech": "environment", "environment": "speech"}


class AuditorySceneTask(AuditoryParadigm):
    """Press as soon as a piece of either stream comes twice. In practice only that stream is played."""

    asks_for_speed = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = setting.task.auditory_scene
        self._keys = known_keys([self._design.key])
        self._letters = {stream: self.texts(f"auditory_scene_{stream}") for stream in _OTHER}
        cues = (*self._letters.items(), (None, " ".join(self._letters.values())))
        self._cues = {label: self.stage.shapes.glyph(text, 1.0) for label, text in cues}
        rate_hz = self.audio.output.rate_hz
        scene = self.audio.library.scene(self._design.scene_s, self.rng)
        self.example = finished(sum(scene.values(), np.zeros(1))[: rate_hz // 2], rate_hz)

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        design = task.auditory_scene

        def trials(count: int, invalid: float, neutral: float) -> list[Trial]:
            validity = {True: 1 - invalid - neutral, False: invalid, None: neutral}
            return [
                Trial(
                    None if row["valid"] is None else row["stream"],
                    None,
                    row | {"repeated": _OTHER[row["stream"]] if row["valid"] is False else row["stream"]},
                )
                for row in balanced(count, rng, stream=list(_OTHER), valid=validity)
            ]

        blocks = [Block(trials(size, design.invalid_share, design.neutral_share)) for size in sizes]
        return [Block(trials(design.practice_trials, 0, 0), kind="practice"), *blocks]

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str:
        return key_name(task.auditory_scene.key)

    def instructions(self, block: Block) -> str:
        heard = self.texts(
            "auditory_scene_practice" if block.kind == "practice" else "auditory_scene", **self._letters
        )
        return f"{heard}\n\n{self.texts('auditory_scene_answer', key=self.texts.key(self._keys[0]))}"

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption, second.caption = map(
            self.texts, ("auditory_scene_picture_1", "auditory_scene_picture_2")
        )
        first.letters(self._letters["speech"], 0.4)
        piece = (0.3, 0.9, 0.6, 0.2)
        for at, loudness in enumerate((0.2, 0.5, 0.3, 0.7, 0.4, *piece, *piece, 0.5, 0.7, 0.3)):
            second.bar(loudness, 0, "white" if 5 <= at < 13 else DARK, at=(0.11 * (at - 7.5), 0))

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, stage, repeated = self._design, self.stage, trial.factors["repeated"]
        rate_hz = self.audio.output.rate_hz
        stage.show(self.fixation)
        at_s = self.draw(design.repetition_at_s)
        streams = self.audio.library.scene(design.scene_s, self.rng)
        twice = with_repetition(
            streams[repeated], round(at_s * rate_hz), round(design.repetition_s * rate_hz), rate_hz
        )
        mix = finished(twice, rate_hz) + (0 if block.kind == "practice" else streams[_OTHER[repeated]])
        scene = self.audio.space.centre(mix) * (1 if block.kind == "practice" else np.sqrt(2))
        cue = [self._cues[trial.label]]
        stage.display.prepare(cue)

        t = stage.show(cue, stage.show(self.fixation) + self.draw(design.fixation_s), flash=True)
        log.cue(t)
        playback = self.audio.play(scene, t + design.cue_s + self.draw(design.delay_s))
        stage.show(self.fixation, t + design.cue_s)
        began = stage.onset(playback)
        log.event("scene", began)
        again, closes = began + at_s, began + design.scene_s + design.response_s
        right = self.right_key(self.task, trial, block)
        early = stage.answer(self._keys, None, began, until=again)
        if early:
            log.response(early, right, again)
        stage.wait(again)
        log.target(again, None, valid=trial.factors["valid"], stream=repeated)
        if not early:
            log.response(stage.answer(self._keys, right, again, until=closes), right, again)
        stage.wait(closes)
