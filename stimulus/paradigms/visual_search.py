"""Foster and others 2017, experiment 2: find the one upright or flat bar."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, rotated, shuffled, toward
from stimulus.keyboard import key_name, known_keys
from stimulus.paradigms.paradigm import Paradigm, Setting
from stimulus.shapes import polar
from stimulus.sketch import Sketch
from stimulus.trial_log import TrialLog

_DISC = (0.3, 0.3, 0.3)
_FIXATION_DEG = 0.2


class VisualSearchTask(Paradigm):
    """There is no cue, so the array's onset is marked as one, with the target's place."""

    asks_for_speed = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = design = setting.task.visual_search
        shapes = self.stage.shapes
        self.stage.require_room(design.eccentricity_deg + design.disc_deg / 2)
        self._keys = known_keys(design.keys)
        self._dot = shapes.disc(_FIXATION_DEG)
        self._discs = [shapes.disc(design.disc_deg, _DISC) for _ in range(design.items)]
        self._bars = [shapes.bar(*design.bar_deg) for _ in self._discs]
        for place, (disc, bar) in enumerate(zip(self._discs, self._bars, strict=True)):
            disc.pos = bar.pos = polar(_angle(place, design.items), design.eccentricity_deg)

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        design = task.visual_search

        def trials(count: int) -> list[Trial]:
            rows = balanced(count, rng, place=range(design.items), upright=(True, False), tilt=(1, -1))
            return [toward(_angle(row["place"], design.items), row) for row in rows]

        practice = [Block(trials(design.practice_trials), name, "practice") for name in design.conditions]
        order = cycle(rotated(design.conditions, task.order))
        return [*practice, *(Block(trials(size), next(order)) for size in sizes)]

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str:
        return key_name(task.visual_search.keys[0 if trial.factors["upright"] else 1])

    def instructions(self, block: Block) -> str:
        vertical, horizontal = map(self.texts.key, self._keys)
        return self.texts("visual_search", vertical=vertical, horizontal=horizontal)

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption = self.texts("visual_search_picture_1", vertical=self.texts.key(self._keys[0]))
        second.caption = self.texts("visual_search_picture_2", horizontal=self.texts.key(self._keys[1]))
        count, slants = self._design.items, self._slants(block, 1)
        size = min(0.46, 3.8 / count)
        for sketch, target, turn in ((first, 1, 0), (second, count * 2 // 3, 90)):
            sketch.disc(0.08)
            for place in range(count):
                at = polar(_angle(place, count), 0.7)
                sketch.disc(size, _DISC, at=at)
                sketch.bar(0.7 * size, turn if place == target else slants[place % len(slants)], at=at)

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, stage, factors = self._design, self.stage, trial.factors
        slants = self._slants(block, factors["tilt"])
        turns = shuffled((shuffled(slants, self.rng) * design.items)[: design.items - 1], self.rng)
        turns.insert(factors["place"], 0 if factors["upright"] else 90)
        for bar, turn in zip(self._bars, turns, strict=True):
            bar.ori = turn
        array = [*self._discs, *self._bars, self._dot]
        stage.display.prepare(array)

        t = stage.show([self._dot])
        shown = stage.show(array, t + self.draw(design.fixation_s), flash=True)
        log.cue(shown)
        log.target(shown, trial.angle_deg, orientation="vertical" if factors["upright"] else "horizontal")
        gone = stage.show([self._dot], shown + design.array_s)
        right = self.right_key(self.task, trial, block)
        log.response(stage.answer(self._keys, right, shown, until=gone), right, shown)

    def _slants(self, block: Block, tilt: int) -> list[float]:
        if block.condition == "hard":
            return [axis + sign * self._design.hard_tilt_deg for axis in (0, 90) for sign in (1, -1)]
        return [tilt * self._design.easy_tilt_deg]


def _angle(place: int, items: int) -> float:
    return 360 * (place + 0.5) / items
