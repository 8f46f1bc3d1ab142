"""The section about selections."""

from attnbci.config.fields import Positive, Section


class SelectionSettings(Section):
    """How much evidence it takes before `attention.state` becomes a label."""

    false_per_min: Positive = 1.0
    """The selections a minute, all labels together, that are allowed while the person attends none of them."""
