"""Whether a tracker's positions fit the unit and the origin in which they are read."""

import math

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.gaze.tracker.degrees import Converter

_STEPS = 500  # ten seconds, since a stream may begin while the participant looks elsewhere


class CoordinateCheck:
    """People look mostly at the centre of the screen. `doubt` says so if most positions fit another reading."""

    def __init__(self, converter: Converter, max_offset_deg: float) -> None:
        self.doubt: str | None = None  # a sentence about the tracker, without its subject
        self.passed = False
        self._converter = converter
        other = converter.other_centre
        self._near_deg = min(2 * max_offset_deg, math.hypot(*other) / 2) if other else 0.0
        self._steps = self._normalized = self._misplaced = 0

    def doubts(self, x: float, y: float) -> bool:
        """Take in a position in degrees, and say whether the tracker must be left unused for now."""
        converter = self._converter
        if x or y:
            self._steps += 1
            self._normalized += converter.looks_normalized(x, y)
            self._misplaced += math.dist((x, y), converter.other_centre or (x, y)) < self._near_deg
            self.doubt = None
            if 2 * self._normalized > self._steps:
                self.doubt = (
                    f"sends numbers from 0 to 1, which may not be {converter.unit}, so it is not used. "
                    "Set streams.gaze.unit, and the screen's geometry if that is normalized."
                )
            elif 2 * self._misplaced > self._steps:
                self.doubt = _wrong_origin(converter.origin)
            self.passed = self._steps >= _STEPS and not self.doubt
        return self.doubt is not None


def doubt_of_all(converter: Converter, max_offset_deg: float, degrees: FloatArray) -> str | None:
    """The check's doubt about a whole recording of samples × (x, y), by positions from all parts of it."""
    check, seen = CoordinateCheck(converter, max_offset_deg), degrees[~np.isnan(degrees[:, 0])]
    for x, y in seen[:: 1 + len(seen) // _STEPS].tolist():
        check.doubts(x, y)
    return check.doubt


def _wrong_origin(origin: str) -> str:
    if origin == "center":
        return (
            "seems to count from a corner of the screen, not from its centre, so it is not used. "
            "Set streams.gaze.origin to top_left, or to bottom_left if y runs upward."
        )
    return (
        "seems to count from the centre of the screen, not from a corner, so it is not used. "
        "If y runs upward, as in PsychoPy, set streams: {gaze: {origin: center}}."
    )
