"""The things that paradigms draw, measured in degrees. Angles run clockwise from up."""

import math
from typing import Any

import numpy as np

from stimulus.window import load_psychopy

# PsychoPy's scale runs from −1 to 1, and the background is 0.
Colour = str | tuple[float, float, float]
DARK: Colour = (-0.7, -0.7, -0.7)

_CAPITAL_HEIGHT = 0.72  # of a sans-serif font's nominal size


def polar(angle_deg: float, radius_deg: float) -> tuple[float, float]:
    """The place at this angle and distance from fixation: 90 is to the right."""
    return radius_deg * math.sin(math.radians(angle_deg)), radius_deg * math.cos(math.radians(angle_deg))


class Shapes:
    """Makes PsychoPy stimuli for one window. Move and turn them with `pos` and `ori`."""

    def __init__(self, window: Any, font: str | None = None) -> None:
        self._window = window
        self._font = {"font": font} if font else {}
        self._visual = load_psychopy()

    def polygon(self, corners: Any, colour: Colour = DARK) -> Any:
        """`corners` may also be a list of outlines, of which the inner ones are holes."""
        return self._visual.ShapeStim(
            self._window, vertices=corners, fillColor=colour, lineColor=None, autoLog=False
        )

    def disc(self, diameter: float, colour: Colour = DARK) -> Any:
        return self.polygon(_circle(diameter), colour)

    def ring(self, diameter: float, rim: float) -> Any:
        return self.polygon([_circle(diameter), _circle(max(diameter - 2 * rim, diameter / 2))])

    def bar(self, length: float, width: float, colour: Colour = DARK, *, shift: float = 0.0) -> Any:
        """Upright, with its middle `shift` above the point about which it turns."""
        corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * (width / 2, length / 2) + (0, shift)
        return self.polygon(corners, colour)

    def cross(self, size: float, colour: Colour = DARK) -> list[Any]:
        upright, flat = (self.bar(size, 0.1, colour) for _ in range(2))
        flat.ori = 90
        return [upright, flat]

    def glyph(self, text: str, height: float, colour: Colour = DARK) -> Any:
        """Capitals or digits that are about `height` tall."""
        return self._visual.TextStim(
            self._window, text, height=height / _CAPITAL_HEIGHT, color=colour, autoLog=False, **self._font
        )

    def gabor(self, size: float, cycles_per_deg: float) -> Any:
        return self._visual.GratingStim(
            self._window, tex="sin", mask="gauss", size=size, sf=cycles_per_deg, autoLog=False
        )

    def round_patch(self, size: float) -> Any:
        """Set its `image` to a square array of values from −1 to 1."""
        return self._visual.ImageStim(
            self._window, np.zeros((2, 2)), mask="circle", size=size, interpolate=False, autoLog=False
        )


def _circle(diameter: float) -> list[tuple[float, float]]:
    return [polar(angle, diameter / 2) for angle in range(0, 360, 6)]
