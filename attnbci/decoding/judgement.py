"""How a model was judged in training."""

from typing import Literal

import msgspec

from attnbci.config.fields import Fraction
from attnbci.messages import GazeSource

Verdict = Literal["decodable", "gaze_confounded", "chance"]


class GazeCheck(msgspec.Struct, frozen=True):
    """What the eyes alone tell of the cue. All is None if there was no source."""

    source: GazeSource | None = None
    accuracy: Fraction | None = None
    p_value: Fraction | None = None
    p_beyond_gaze: Fraction | None = None


class Judgement(msgspec.Struct, frozen=True):
    """How a model did on trials that it had not seen."""

    verdict: Verdict
    trials: int
    accuracy: Fraction
    chance: Fraction
    p_value: Fraction
    gaze: GazeCheck

    @property
    def warning(self) -> str | None:
        """Why the model's decisions should not be taken for attention, if so."""
        if self.verdict == "chance":
            return (
                f"This model is no better than chance ({self.accuracy:.0%} right where guessing gives "
                f"{self.chance:.0%}, p = {self.p_value:.2g}). Do not rely on its decisions."
            )
        if self.verdict == "gaze_confounded":
            return (
                "This model may be reading the eyes: in training, the EEG told no more of the cue than "
                "gaze did. Do not take its decisions for covert attention."
            )
        return None
