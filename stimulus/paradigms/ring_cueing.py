"""Foster and others 2017, experiment 1: a central cue points at one of a ring of places."""

import statistics
from collections.abc import Sequence

import numpy as np

from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, rotated, share, shuffled, toward
from stimulus.keyboard import Press
from stimulus.paradigms.paradigm import Paradigm, Setting
from stimulus.shapes import polar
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
        self._pointer, other = rotated(list(_COLOURS), setting.task.participant_number)
        self._arms = [
            shapes.bar(design.cue_deg / 2, _LINE_DEG, _COLOURS[colour], shift=design.cue_deg / 4)
            for colour in (other, other, other, self._pointer)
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

    def instructions(self, block: Block) -> str:
        how_often = "always" if block.kind == "staircase" or self._design.validity == 1 else "most likely"
        return (
            f"A small cross appears in the centre. Its {self._pointer} arm points at the circle in which a "
            f"digit will {how_often} flash up, among letters. Attend to that circle without looking at it.\n\n"
            "Type the digit, correct it if need be, and confirm it with the space bar."
            + (" Press the space bar again to start each trial." if self._design.self_paced else "")
        )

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
        frames = self._staircase.settled or self._frames(design.exposure_s)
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
        log.response(self._report(factors["digit"], shown), factors["digit"], shown)
        if block.kind == "staircase":
            self._staircase.update(bool(log.correct))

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
