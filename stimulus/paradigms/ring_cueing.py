"""Foster and others 2017, experiment 1: a central cue points at one of a ring of places."""

import statistics
from collections.abc import Mapping, Sequence

import numpy as np

from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, rotated, share, shuffled, toward
from stimulus.keyboard import Press
from stimulus.paradigms.paradigm import Paradigm, Setting
from stimulus.shapes import polar
from stimulus.sketch import Sketch
from stimulus.trial_log import TrialLog

DIGITS = "123456789"
LETTERS = "ABCDEFGHJKLMNOPQRTUVWXY"  # I, S and Z look like digits

_COLOURS = {"blue": (-1.0, -0.6, 1.0), "green": (-1.0, 0.3, -1.0)}
_FIXATION_DEG, _LINE_DEG = 0.24, 0.08
_LONGEST_EXPOSURE_S = 1.0


class Staircase:
    """The exposure, in frames: one fewer after a hit and two more after a miss, for two hits in three."""

    def __init__(self, start: int, longest: int) -> None:
        self.frames = start
        self._longest = max(start, longest)
        self._tried: list[int] = []

    def update(self, correct: bool) -> None:
        self.frames = min(max(self.frames + (-1 if correct else 2), 1), self._longest)
        self._tried.append(self.frames)

    @property
    def settled(self) -> int | None:
        """The mean over the last third of the trials, if there were any."""
        return round(statistics.mean(self._tried[len(self._tried) * 2 // 3 :])) if self._tried else None


class RingCueingTask(Paradigm):
    """Report the digit among the letters."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = design = setting.task.ring_cueing
        shapes = self.stage.shapes
        self.stage.require_room(design.eccentricity_deg + design.placeholder_deg / 2)
        self._dot = shapes.disc(_FIXATION_DEG)
        self._rings = [shapes.ring(design.placeholder_deg, _LINE_DEG) for _ in range(design.placeholders)]
        self._masks = [shapes.glyph("#", design.letter_deg) for _ in self._rings]
        self._glyphs = {text: shapes.glyph(text, design.letter_deg) for text in DIGITS + LETTERS}
        self._exposure_s = design.exposure_s
        self._pointer, self._other = rotated(list(_COLOURS), setting.task.participant_number)
        self._arms = [
            shapes.bar(design.cue_deg / 2, _LINE_DEG, _COLOURS[colour], shift=design.cue_deg / 4)
            for colour in (self._other, self._other, self._other, self._pointer)
        ]
        self._staircase = Staircase(self._frames(design.staircase_start_s), self._frames(_LONGEST_EXPOSURE_S))

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        design = task.ring_cueing
        step = 360 / design.placeholders
        cued = [round(angle / step) % design.placeholders for angle in design.cued_deg or ()]

        def trials(count: int, validity: float) -> list[Trial]:
            places = cued or range(design.placeholders)
            rows = balanced(count, rng, place=places, valid=share(validity), digit=DIGITS)
            return [toward(step * row["place"], row) for row in rows]

        staircase = Block(trials(design.practice_trials, 1), kind="staircase")
        return [staircase, *(Block(trials(size, design.validity)) for size in sizes)]

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str:
        return str(trial.factors["digit"])

    def instructions(self, block: Block) -> str:
        always = block.kind == "staircase" or self._design.validity == 1
        colour = self.texts(f"ring_cueing_{self._pointer}")
        cue = self.texts("ring_cueing_always" if always else "ring_cueing", colour=colour)
        start = f" {self.texts('ring_cueing_start')}" if self._design.self_paced else ""
        return f"{cue}\n\n{self.texts('ring_cueing_answer')}{start}"

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption, second.caption = map(self.texts, ("ring_cueing_picture_1", "ring_cueing_picture_2"))
        count, cued = self._design.placeholders, block.trials[0].factors["place"]
        size = min(0.42, 3.6 / count)
        for place in range(count):
            at = polar(360 * place / count, 0.7)
            first.ring(size, at=at)
            second.ring(size, at=at)
            second.letters("7" if place == cued else LETTERS[place % len(LETTERS)], size / 2, at=at)
        second.disc(0.08)
        for quarter in (1, 2, 3, 0):
            angle = 360 * cued / count + 90 * quarter
            first.bar(0.22, angle, _COLOURS[self._other if quarter else self._pointer], at=polar(angle, 0.11))

    def step_staircase(self, trial: Trial, correct: bool) -> None:
        self._staircase.update(correct)

    def start_from(self, findings: Mapping[str, float]) -> None:
        self._exposure_s = findings.get("exposure_s", self._exposure_s)

    def findings(self) -> dict[str, float]:
        frames = self._staircase.settled
        return {"exposure_s": round(frames * self.stage.display.frame_s, 4)} if frames else {}

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, stage, factors = self._design, self.stage, trial.factors
        step = 360 / design.placeholders
        turn = self.rng.uniform(-step / 2, step / 2) if design.jitter else 0.0
        angles = [round(turn + step * place, 2) % 360 for place in range(design.placeholders)]
        cued = factors["place"]
        target = cued if factors["valid"] else (cued + self.rng.integers(1, len(angles))) % len(angles)
        texts = shuffled(LETTERS, self.rng)[: len(angles) - 1]
        texts.insert(target, factors["digit"])
        frames = self._staircase.settled or self._frames(self._exposure_s)
        if block.kind == "staircase":
            frames = self._staircase.frames
        exposure_s = frames * stage.display.frame_s

        if design.self_paced:
            stage.show([self._dot])
            stage.choice(["space"])
        for angle, text, ring, mask in zip(angles, texts, self._rings, self._masks, strict=True):
            ring.pos = mask.pos = self._glyphs[text].pos = polar(angle, design.eccentricity_deg)
        for quarter, arm in enumerate(self._arms, 1):
            arm.ori = angles[cued] + 90 * quarter
        empty = [*self._rings, self._dot]
        array, masked = [*empty, *(self._glyphs[text] for text in texts)], [*empty, *self._masks]
        stage.display.prepare(array, masked, self._arms)

        t = stage.show(empty)
        t = stage.show([*self._rings, *self._arms], t + self.draw(design.fixation_s), flash=True)
        log.cue(t, exact_deg=angles[cued])
        stage.show(empty, t + design.cue_s)
        shown = stage.show(array, t + design.target_at_s, flash=True)
        log.target(
            shown,
            angles[target],
            valid=factors["valid"],
            digit=factors["digit"],
            exposure_s=round(exposure_s, 4),
        )
        t = stage.show(masked, shown + exposure_s)
        log.event("mask", t)
        stage.show([self._dot], t + design.mask_s)
        right = self.right_key(self.task, trial, block)
        log.response(self._report(right, shown), right, shown)
        if block.kind == "staircase":
            self.step_staircase(trial, bool(log.correct))

    def _report(self, digit: str, since: float) -> Press | None:
        """The last digit typed before the space bar."""
        typed = self.stage.answer(list(DIGITS), digit, since)
        while typed:
            self._glyphs[typed.key].pos = (0, 1)
            self.stage.show([self._dot, self._glyphs[typed.key]])
            press = self.stage.choice(["space", *DIGITS], since=typed.t)
            if press and press.key == "space":
                break
            typed = press
        return typed

    def _frames(self, seconds: float) -> int:
        return max(1, round(seconds / self.stage.display.frame_s))
