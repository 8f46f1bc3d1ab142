"""The small pictures in the instructions."""

from typing import Any

import numpy as np

from stimulus.shapes import DARK, Colour, Shapes, polar

_SOUND_RADII = (0.46, 0.6, 0.74)


class Sketch:
    """A square picture under which `caption` is written. Sizes count from 0 at its centre to 1 at its edge."""

    def __init__(self, shapes: Shapes, centre_deg: tuple[float, float], half_deg: float) -> None:
        self.caption = ""
        self.stimuli: list[Any] = []
        self._shapes, self._centre, self._scale = shapes, np.array(centre_deg), half_deg
        self.polygon([(-1, -1), (-1, 1), (1, 1), (1, -1)], (-0.25, -0.25, -0.25))
        self.polygon([(-0.98, -0.98), (-0.98, 0.98), (0.98, 0.98), (0.98, -0.98)], (0.0, 0.0, 0.0))

    def polygon(self, corners: Any, colour: Colour = DARK, *, turn_deg: float = 0.0) -> None:
        self._add(self._shapes.polygon(np.asarray(corners) * self._scale, colour), turn_deg=turn_deg)

    def disc(self, diameter: float, colour: Colour = DARK, *, at: tuple[float, float] = (0, 0)) -> None:
        self._add(self._shapes.disc(diameter * self._scale, colour), at)

    def ring(self, diameter: float, *, at: tuple[float, float]) -> None:
        self._add(self._shapes.ring(diameter * self._scale, 0.025 * self._scale), at)

    def bar(
        self, length: float, turn_deg: float, colour: Colour = DARK, *, at: tuple[float, float] = (0, 0)
    ) -> None:
        self._add(self._shapes.bar(length * self._scale, 0.05 * self._scale, colour), at, turn_deg)

    def cross(self, colour: Colour = DARK) -> None:
        for turn_deg in (0, 90):
            self.bar(0.3, turn_deg, colour)

    def letters(
        self, text: str, height: float, colour: Colour = DARK, *, at: tuple[float, float] = (0, 0)
    ) -> None:
        self._add(self._shapes.glyph(text, height * self._scale, colour), at)

    def grating(self, size: float, turn_deg: float, *, at: tuple[float, float]) -> None:
        self._add(self._shapes.gabor(size * self._scale, 6 / (size * self._scale)), at, turn_deg)

    def head(self) -> None:
        """A head seen from above, with its nose pointing up."""
        self.polygon([(-0.08, 0.2), (0, 0.36), (0.08, 0.2)])
        for side in (-1, 1):
            self.disc(0.14, at=(0.25 * side, 0))
        self.disc(0.5)

    def sound(self, angle_deg: float, colour: Colour = "white") -> None:
        """Waves that come toward the head from this direction."""
        for radius in _SOUND_RADII:
            across = np.linspace(-1, 1, 9) * (radius - 0.05) * 32
            outer, inner = ([polar(angle, edge) for angle in across] for edge in (radius + 0.05, radius))
            self.polygon(outer + inner[::-1], colour, turn_deg=angle_deg)

    def _add(self, stimulus: Any, at: tuple[float, float] = (0, 0), turn_deg: float = 0.0) -> None:
        stimulus.pos, stimulus.ori = self._centre + np.multiply(at, self._scale), turn_deg
        self.stimuli.append(stimulus)
