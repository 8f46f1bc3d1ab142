"""Pages of text for the participant, which fit the window whatever the viewing distance and the language."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from stimulus.display import Picture
from stimulus.shapes import DARK, Shapes
from stimulus.sketch import Sketch
from stimulus.window import load_psychopy, pixels_per_degree, size_px

# In heights of a letter, of which a page has at least 30 from top to bottom and 40 across.
_TEXT_WIDTH = 36
_PAGE_HALF = 14.5
_SKETCH_HALF = 5.0
_SKETCH_AT = (6.5, 9.2)
_CAPTION_AT = 3.3
_SMALLEST = 0.4
_BAR = (24.0, 0.8)
_BAR_AT = 7.0


class Pages:
    """Makes the pictures. They share their text stimuli, so only the newest page can be shown."""

    def __init__(self, window: Any, font: str | None = None) -> None:
        width, height = size_px(window)
        self._letter_px = min(height / 30, width / 40)
        self._letter_deg = self._letter_px / pixels_per_degree(window)
        self._window, self._font, self._shapes = window, font, Shapes(window, font)
        self._paragraphs: dict[tuple[int, bool], Any] = {}

    def sketches(self) -> tuple[Sketch, Sketch]:
        """Two empty pictures, for the top of a page."""
        across, up = (self._letter_deg * each for each in _SKETCH_AT)
        half = self._letter_deg * _SKETCH_HALF
        return Sketch(self._shapes, (-across, up), half), Sketch(self._shapes, (across, up), half)

    def page(self, text: str, sketches: Sequence[Sketch] = (), progress: float | None = None) -> Picture:
        """The text, under the two sketches or under a bar that is filled to `progress`."""
        above: list[Any] = []
        for side, sketch in zip((-1, 1), sketches, strict=False):
            at = side * _SKETCH_AT[0], _CAPTION_AT
            above += [*sketch.stimuli, self._paragraph(sketch.caption, at, (12.5, 1.8), size=0.8, slot=side)]
        if progress is not None:
            bar = [self._bar(1.0, DARK), self._bar(max(progress, 0.001), "white")]
            return [*bar, self._paragraph(text, (0, -1), (_TEXT_WIDTH, 2 * _BAR_AT))]
        top = _CAPTION_AT - 1.2 if sketches else _PAGE_HALF
        return [*above, self._paragraph(text, (0, (top - _PAGE_HALF) / 2), (_TEXT_WIDTH, top + _PAGE_HALF))]

    def above(self, text: str, clear_deg: float) -> Picture:
        """The text in the upper half, with room for something else around the centre."""
        bottom = min(clear_deg / self._letter_deg + 1, _PAGE_HALF / 2)
        paragraph = self._paragraph(text, (0, 0), (_TEXT_WIDTH, _PAGE_HALF - bottom))
        paragraph.pos = 0, bottom * self._letter_px + paragraph.boundingBox[1] / 2
        return [paragraph]

    def _paragraph(
        self,
        text: str,
        at: tuple[float, float],
        room: tuple[float, float],
        *,
        size: float = 1.0,
        slot: int = 0,
    ) -> Any:
        """The letters are made smaller until the text fits its room. Each slot's stimulus is used again."""
        key = slot, _right_to_left(text)
        if key not in self._paragraphs:
            options = {"languageStyle": "Arabic" if key[1] else "LTR"} | (
                {"font": self._font} if self._font else {}
            )
            self._paragraphs[key] = load_psychopy().TextStim(
                self._window, "", units="pix", color="white", autoLog=False, **options
            )
        stimulus = self._paragraphs[key]
        stimulus.pos = at[0] * self._letter_px, at[1] * self._letter_px
        stimulus.wrapWidth = room[0] * self._letter_px
        while True:
            stimulus.text = ""  # PsychoPy lays the old text out again with each change of size
            stimulus.height = size * self._letter_px
            stimulus.text = _broken_into_lines(text, room[0] / size)
            if stimulus.boundingBox[1] <= room[1] * self._letter_px or size < _SMALLEST:
                return stimulus
            size *= 0.9

    def _bar(self, share: float, colour: Any) -> Any:
        length, thickness = (self._letter_deg * each for each in _BAR)
        bar = self._shapes.bar(thickness, length * share, colour)
        bar.pos = length * (share - 1) / 2, _BAR_AT * self._letter_deg
        return bar


def _right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


def _broken_into_lines(text: str, width: float) -> str:
    """PsychoPy breaks lines only at spaces, which Chinese lacks, and after it has reversed Hebrew or Arabic."""
    if any(unicodedata.east_asian_width(letter) == "W" for letter in text):
        letters = int(width) - 1
    elif _right_to_left(text):
        letters = int(1.5 * width)
    else:
        return text
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))
