"""The cues among all markers that have come, and what to say if they look wrong."""

from collections import Counter, deque
from pathlib import Path

from attnbci.config.schema import Config, TrialSettings
from attnbci.errors import UserError
from attnbci.streams.markers import Cue, CueFinder, Marker

_MAX_MARKER_TEXTS = 1000
_SAME_CUE_S = 0.05  # a cue sent both as a marker and as a trigger is one cue


class Cues:
    """Follows the markers of every stream and trigger line together."""

    def __init__(self, settings: TrialSettings) -> None:
        self.markers_seen = Counter[str]()
        self.count = 0
        self._find = CueFinder(settings)
        self._recent: deque[Cue] = deque(maxlen=16)

    def __call__(self, marker: Marker) -> Cue | None:
        """The marker as a cue, unless it is none or is known already."""
        text = str(marker.fields.get("event")) if marker.fields else ",".join(marker.texts)[:200]
        if text in self.markers_seen or len(self.markers_seen) < _MAX_MARKER_TEXTS:
            self.markers_seen[text] += 1
        cue = self._find(marker)
        if not cue or any(
            abs(cue.t - old.t) < _SAME_CUE_S and cue.label == old.label for old in self._recent
        ):
            return None
        self._recent.append(cue)
        self.count += 1
        return cue


def no_cues_error(path: Path, markers_seen: Counter[str], config: Config) -> UserError:
    """The refusal of a recording in which no marker is a cue."""
    if not markers_seen:
        return UserError(
            f"{path} has no markers, and so no cues.",
            "Record the task's marker stream too, or name a trigger channel with streams.eeg.trigger "
            "and its codes with trials.events.",
        )
    seen = ", ".join(f'"{text[:40]}" ({count})' for text, count in markers_seen.most_common(12))
    named = (
        f"trials.events names {', '.join(config.trials.events)}, but its" if config.trials.events else "Its"
    )
    return UserError(
        f"{path} has no cues. {named} markers are {seen}.",
        "Say which are cues in a config, for example trials: {events: {MARKER: {label: left, angle_deg: 270}}}.",
    )
