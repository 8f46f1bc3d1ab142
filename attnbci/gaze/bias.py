"""What every source says of the eyes, and how a shift gets its name."""

import math

import msgspec

from attnbci.messages import GazeBias, Saccade


class Reading(msgspec.Struct, frozen=True, gc=False):
    """Degrees from fixation, where known."""

    x_deg: float | None
    y_deg: float | None
    bias: GazeBias
    blink: bool


# One source's answer for a block of frames: a reading for each, or None where another source should take over;
# and the saccades, by index in the block.
Readings = tuple[list[Reading | None], dict[int, list[Saccade]]]

UNKNOWN = Reading(None, None, "unknown", False)
BLINK = Reading(None, None, "unknown", True)


def direction(x: float, y: float) -> GazeBias:
    """The nearest of the four directions."""
    if abs(x) >= abs(y):
        return "right" if x > 0 else "left"
    return "up" if y > 0 else "down"


def angle_deg(x: float, y: float) -> float:
    """Clockwise from up, from 0 to below 360."""
    return math.degrees(math.atan2(x, y)) % 360 % 360  # the first turns −1e-20 into 360
