"""The sign that keeps the target in view during a block.

An arrow or a word at one side would itself lateralize alpha, with or without attention. So the sign is the
outline of the fixation mark. Every outline is its own mirror image from left to right, and all have the same
area, so that they also darken the screen alike.
"""

import numpy as np

from attnbci.arrays import FloatArray
from stimulus.shapes import polar

RADIUS_DEG = 0.28  # of the circle that is shown without a target

# The number of points, the direction of the first, and how far the notches between them reach out (1: none).
_OUTLINES = [
    (4, 45, 1.0),
    (4, 0, 1.0),
    (3, 0, 1.0),
    (3, 180, 1.0),
    *((points, turn, 0.55) for points in (5, 4, 6) for turn in (0, 180 / points)),
]
SIGNS = len(_OUTLINES)


def outline(sign: int | None) -> FloatArray:
    """The corners, in degrees, of a square, a diamond, a triangle or a star; of the circle for None."""
    points, turn, notch = (48, 0, 1.0) if sign is None else _OUTLINES[sign]
    radii = (1.0, notch * np.cos(np.pi / points))
    corners = np.array([polar(turn + 180 * at / points, radii[at % 2]) for at in range(2 * points)])
    area = points * radii[1] * np.sin(np.pi / points)
    scaled: FloatArray = corners * RADIUS_DEG * np.sqrt(np.pi / area)
    return scaled
