"""Screen, keyboard and loudspeakers on one clock: all that a trial function needs."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pylsl import local_clock

from attnbci.config.task import TaskSettings
from attnbci.errors import UserError
from stimulus.display import Display
from stimulus.keyboard import Keyboard, Press
from stimulus.pages import Pages
from stimulus.shapes import Shapes
from stimulus.sketch import Sketch
from stimulus.sound.output import Playback
from stimulus.texts import Texts
from stimulus.window import frame_period, pixels_per_degree, size_px

log = logging.getLogger(__name__)

_POLL_S = 0.001
_SOUND_TIMEOUT_S = 3.0


@dataclass(frozen=True)
class Question:
    """Keys that are awaited from `since` on. `right` is None where pressing nothing is right."""

    keys: Sequence[str]
    right: str | None
    since: float
    scored: bool


class Stage:
    """Any method that waits raises `Stopped` on Escape. `stand_in` may press keys for the participant."""

    def __init__(
        self,
        window: Any,
        task: TaskSettings,
        stand_in: Callable[[Question], Press | None] | None = None,
    ) -> None:
        self.texts = Texts(task.texts)
        self.shapes = Shapes(window, task.font)
        self.pages = Pages(window, task.font)
        self.pixels_per_degree = pixels_per_degree(window)
        self.reach_deg = min(size_px(window)) / 2 / self.pixels_per_degree
        self._keyboard = Keyboard(window)
        self.display = Display(window, task.display, frame_period(window), self.wait)
        self.show = self.display.show
        self._stand_in = stand_in
        self._operator_notes = task.display.operator_notes

    def require_room(self, radius_deg: float) -> None:
        """Refuse stimuli that would be cut off, unless nobody is there to see them."""
        if radius_deg <= self.reach_deg:
            return
        cause = f"The stimuli reach {radius_deg:.1f}° from the centre, the window only {self.reach_deg:.1f}°."
        if self._stand_in is None:
            raise UserError(
                cause, "Check screen.size_cm and screen.distance_cm, sit closer, or lower eccentricity_deg."
            )
        log.warning(cause)

    def wait(self, until: float) -> None:
        """Keep the picture, and listen to the keyboard."""
        self._keyboard.poll()
        while (left_s := until - local_clock()) > 0:
            time.sleep(min(left_s, _POLL_S))
            self._keyboard.poll()

    def onset(self, playback: Playback) -> float:
        """When a queued sound is heard. Returns a little before then, so that the next can be queued."""
        self.wait((playback.at or 0.0) - 0.05)
        deadline = local_clock() + _SOUND_TIMEOUT_S
        while playback.onset is None:
            if local_clock() > deadline:
                raise UserError("The sound device has stopped playing.", "Connect it again, and start again.")
            self.wait(local_clock() + _POLL_S)
        return playback.onset

    def answer(
        self, keys: Sequence[str], right: str | None, since: float, until: float = math.inf
    ) -> Press | None:
        """The first of `keys` to be pressed between the two times, which may both be past."""
        return self._press(Question(keys, right, since, scored=True), until)

    def choice(
        self, keys: Sequence[str], *, since: float | None = None, until: float = math.inf
    ) -> Press | None:
        """The next of `keys` to be pressed, where none is wrong. A stand-in takes the first."""
        return self._press(Question(keys, keys[0], since or local_clock(), scored=False), until)

    def say(self, text: str, sketches: Sequence[Sketch] = (), progress: float | None = None) -> float:
        """Show a text, which comes from `texts`."""
        return self.show(self.pages.page(text, sketches, progress))

    def hold(self, note: str = "", *, text: str = "wait") -> None:
        """Ask the participant to wait. The note is for the operator, and goes to the terminal."""
        if note:
            log.warning("%s", note)
        self.say(f"{self.texts(text)}\n\n{note}" if note and self._operator_notes else self.texts(text))

    def tell(
        self,
        text: str,
        actions: Mapping[str, Callable[[], object]] | None = None,
        *,
        sketches: Sequence[Sketch] = (),
        progress: float | None = None,
    ) -> None:
        """Show a text until the space bar is pressed. Other keys may do something meanwhile."""
        self.say(f"{text}\n\n{self.texts('go_on')}", sketches, progress)
        while (press := self.choice(["space", *(actions or ())])) and actions and press.key != "space":
            actions[press.key]()

    def _press(self, question: Question, until: float) -> Press | None:
        while True:
            now = local_clock()
            self._keyboard.poll()
            press = self._keyboard.take(question.keys, question.since)
            if press is None and self._stand_in:
                press = self._stand_in(question)
            if press or now >= until:
                return press if press and press.t <= until else None
            time.sleep(_POLL_S)
