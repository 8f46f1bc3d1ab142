"""Klatt, Getzmann and Schneider: find one sound among several that come from different sides."""

import logging
from collections.abc import Sequence

import numpy as np

from attnbci.config.paradigms import AuditorySearch
from attnbci.config.task import TaskSettings
from stimulus.design import Block, Trial, balanced, rotated, shuffled, toward
from stimulus.keyboard import hand_of, key_name, known_keys
from stimulus.paradigms.paradigm import AuditoryParadigm, Setting
from stimulus.shapes import DARK
from stimulus.sketch import Sketch
from stimulus.sound.shaping import mixed
from stimulus.trial_log import TrialLog

logger = logging.getLogger(__name__)


class AuditorySearchTask(AuditoryParadigm):
    """Nothing tells the place before the array, so its onset is marked as the cue.

    The answer is the place itself. So one finger presses all keys: with a hand for each side, the motor
    cortex would tell the side, and pass for attention.
    """

    asks_for_speed = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._design = design = setting.task.auditory_search
        self._keys = known_keys(design.keys)
        if len(set(map(hand_of, self._keys))) > 1:
            logger.warning(
                "task.auditory_search.keys lie under both hands (%s). If the participant uses both, the hand "
                "gives the side away and passes for attention. See that they use one finger, or choose keys "
                "such as [h, j, k, l].",
                ", ".join(self._keys),
            )
        self._sounds = self.audio.library.search(design.sound_s)
        self._undealt: list[str] = []
        self.example = next(iter(self._sounds.values()))
        self.audio.space.require(_places(design))

    @staticmethod
    def plan(task: TaskSettings, sizes: Sequence[int], rng: np.random.Generator) -> list[Block]:
        design = task.auditory_search

        def trials(count: int, condition: str) -> list[Trial]:
            absent = design.absent_share[condition == "high"]
            places = {place: absent if place is None else (1 - absent) / 4 for place in (None, 0, 1, 2, 3)}
            return [
                Trial(None, None, row)
                if row["place"] is None
                else toward(_places(design)[row["place"]], row, heard=True)
                for row in balanced(count, rng, place=places, load=design.loads)
            ]

        order = rotated(design.conditions, task.order)
        blocks: list[Block] = []
        for index, size in enumerate(sizes):
            condition = order[index * len(order) // len(sizes)]
            if not blocks or blocks[-1].condition != condition:
                blocks.append(Block(trials(design.practice_trials, condition), condition, "practice"))
            blocks.append(Block(trials(size, condition), condition))
        return blocks

    @staticmethod
    def right_key(task: TaskSettings, trial: Trial, block: Block) -> str | None:
        place, keys = trial.factors["place"], _keys_of(task.auditory_search, block)
        return None if place is None else keys[place * len(keys) // 4]

    def instructions(self, block: Block) -> str:
        keys = dict(
            zip(("far_left", "left", "right", "far_right"), map(self.texts.key, self._keys), strict=True)
        )
        answers = self.texts(f"auditory_search_{block.condition}", **keys)
        return f"{self.texts('auditory_search')}\n\n{answers} {self.texts('auditory_search_answer')}"

    def sketch(self, block: Block, first: Sketch, second: Sketch) -> None:
        first.caption = self.texts("auditory_search_picture_1")
        second.caption = self.texts("auditory_search_picture_2", right=self.texts.key(self._keys[2]))
        first.head()
        first.sound(0)
        second.head()
        for place, angle_deg in enumerate(_places(self._design)):
            second.sound(angle_deg, "white" if place == 2 else DARK)

    def run(self, trial: Trial, block: Block, log: TrialLog) -> None:
        design, space, place = self._design, self.audio.space, trial.factors["place"]
        self._undealt = self._undealt or shuffled(list(self._sounds), self.rng)
        sought = self._undealt.pop()  # so that each is the target as often
        places = list(range(4))
        if trial.factors["load"] == 2:  # one on each side
            places = [place if place in side else int(self.rng.choice(side)) for side in ((0, 1), (2, 3))]
        others = shuffled([name for name in self._sounds if name != sought], self.rng)
        names = {_places(design)[at]: sought if at == place else others.pop() for at in places}
        array = mixed(*(space.place(self._sounds[name], angle) for angle, name in names.items()))
        sample = space.centre(self._sounds[sought])

        t = self.play(sample, self.stage.show(self.fixation) + self.draw(design.fixation_s))
        log.event("sample", t, sound=sought)
        t = self.play(array, t + design.sound_s + self.draw(design.delay_s))
        log.cue(t, load=len(names))
        heard = {"sounds": list(names.values()), "sounds_deg": list(names)}
        log.target(
            t, trial.angle_deg, valid=None if place is None else True, present=place is not None, **heard
        )
        keys, right = _keys_of(design, block), self.right_key(self.task, trial, block)
        closes = t + design.sound_s + design.response_s
        log.response(self.stage.answer(keys, right, t, until=closes), right, t)
        self.stage.wait(closes + design.pause_s)


def _keys_of(design: AuditorySearch, block: Block) -> list[str]:
    return [key_name(key) for key in (design.keys if block.condition == "high" else design.keys[1:3])]


def _places(design: AuditorySearch) -> tuple[float, ...]:
    """From far left to far right, as the keys lie."""
    return 360 - design.outer_deg, 360 - design.inner_deg, design.inner_deg, design.outer_deg
