"""The engine's gaze stage: all that is known of the eyes, for a block of frames."""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

from attnbci.arrays import AnyArray, FloatArray, IntArray
from attnbci.config.schema import Config
from attnbci.gaze.bias import BLINK, UNKNOWN, Readings
from attnbci.gaze.eog.montage import eog_montage, frontal_montage
from attnbci.gaze.eog.source import Electrodes
from attnbci.gaze.tracker.source import Tracker
from attnbci.gaze.trial import TrialEyes, judge_trial
from attnbci.messages import Gaze, GazeBias, Saccade
from attnbci.streams.eog_labels import labelled_eog
from attnbci.streams.info import StreamInfo
from attnbci.streams.markers import Cue

__all__ = ["GazeBlock", "GazeStage", "TrialEyes"]

_MAX_CUES = 10_000


class GazeBlock(NamedTuple):
    """`saccades` are by index in the block. `bias_before` is each frame's bias as of the frame before it."""

    gaze: list[Gaze]
    saccades: dict[int, list[Saccade]]
    bias_before: list[GazeBias]


class GazeStage:
    """Samples may come early or late. A frame uses none that came after it, and none stamped after it."""

    def __init__(self, config: Config) -> None:
        self.bias: GazeBias = "unknown"  # as of the last frame
        self._config = config
        self._tracker: Tracker | None = None
        self._electrodes: dict[str, list[Electrodes]] = {}
        self._unread_eog: dict[str, list[str]] = {}
        self._has_eog: dict[str, tuple[bool, bool]] = {}
        self._sources: list[Tracker | Electrodes] = []
        self._cue_times: list[float] = []

    def connect_tracker(self, info: StreamInfo) -> None:
        """Raises UserError if the config must say more of the stream or of the screen."""
        self._tracker = Tracker(self._config, info)
        self._rank()

    def disconnect_tracker(self) -> None:
        """Go on with the other sources."""
        self._tracker = None
        self._rank()

    def push_tracker(self, times: FloatArray, samples: AnyArray, frame: int | IntArray) -> None:
        """Take in samples × channels. `frame` numbers the first frame that could have seen them, or each of them."""
        if self._tracker:
            self._tracker.push(times, samples, frame)

    def connect_electrodes(
        self, role: str, labels: Sequence[str], kinds: Sequence[str], rate_hz: float, uv_per_unit: float
    ) -> None:
        """`role` is "eeg" or "eog", and `labels` are those of every column."""
        own_stream = role == "eog"
        eog = eog_montage(self._config, labels, kinds, own_stream=own_stream)
        frontal = None if own_stream else frontal_montage(self._config, labels)
        self._has_eog[role] = (bool(eog and eog.horizontal), bool(eog and eog.vertical))
        if eog and frontal and not eog.horizontal:
            eog = eog._replace(horizontal=frontal.horizontal)
        self._electrodes[role] = [
            Electrodes(self._config, montage, labels, rate_hz, uv_per_unit)
            for montage in (eog, frontal)
            if montage
        ]
        columns = range(len(labels)) if own_stream else labelled_eog(labels, kinds)
        self._unread_eog[role] = [] if eog else [labels[column] for column in columns]
        self._rank()

    def disconnect_electrodes(self, role: str) -> None:
        """Go on with the other sources."""
        self._electrodes.pop(role, None)
        self._unread_eog.pop(role, None)
        self._has_eog.pop(role, None)
        self._rank()

    def push_electrodes(
        self,
        role: str,
        samples: AnyArray,
        ends: list[int],
        t_last: list[float],
        after_gap: list[bool],
        frames: Sequence[int],
    ) -> None:
        """Take in the new rows of several of the stream's frames, of which frame `i` ends before row `ends[i]`."""
        for source in self._electrodes.get(role, ()):
            if source in self._sources:
                source.levels.push(samples, ends, t_last, after_gap, frames)

    def cue(self, cue: Cue) -> None:
        """Note a cue, before or after its time."""
        insort(self._cue_times, cue.t)
        del self._cue_times[_MAX_CUES:]

    def __call__(self, t: list[float], first: int) -> GazeBlock:
        """The frames numbered from `first`, at the times `t`."""
        block = GazeBlock([], {}, [])
        cues, start = self._cue_times, 0
        while start < len(t):  # a cue changes what is taken for fixation, so the frames after it wait
            stop = len(t)
            if cues and cues[0] <= max(t):
                stop = next((index + 1 for index in range(start, stop) if t[index] >= cues[0]), stop)
            self._combine(t[start:stop], self._read(t[start:stop], first + start), block)
            while cues and cues[0] <= t[stop - 1]:
                cue_t = cues.pop(0)
                for source in self._sources:
                    source.cue(cue_t)
            start = stop
        return block

    def _read(self, t: list[float], first: int) -> list[Readings]:
        """Of each source. Frontal EEG is read before the EOG, whose wiring it checks."""
        found = []
        frontal = [0.0] * len(t)
        for source in reversed(self._sources):
            if isinstance(source, Tracker):
                found.append(source.read(t, first))
            else:
                found.append(source.read(t, first, frontal))
                frontal = source.sideways if source.source == "frontal" else frontal
        return found[::-1]

    def _combine(self, t: list[float], found: list[Readings], block: GazeBlock) -> None:
        """Add the frames to `block`, each from the first source that has a reading for it."""
        sources, start, bias = self._sources, len(block.gaze), self.bias
        names = [source.source for source in sources]
        columns = [one.readings for one in found]
        for index, now in enumerate(t):
            rank = 0
            while rank < len(columns) and columns[rank][index] is None:
                rank += 1
            if rank == len(columns):
                name, reading = names[0] if names else None, UNKNOWN
            else:
                name, reading = names[rank], columns[rank][index] or UNKNOWN
                if reading.y_deg is None and name == "eog" and (last := columns[-1][index]) and last.blink:
                    reading = BLINK
            block.bias_before.append(bias)
            bias = reading.bias
            block.gaze.append(
                Gaze(
                    t=now,
                    source=name,
                    x_deg=reading.x_deg,
                    y_deg=reading.y_deg,
                    gaze_bias=bias,
                    blink=reading.blink,
                )
            )
        self.bias = bias
        for name, one in zip(names, found, strict=True):
            for index, saccades in one.saccades.items():
                # A tracker that is too late for `gaze` still has saccades, unless the EOG gives them.
                if (name == "eog") == (block.gaze[start + index].source == "eog"):
                    block.saccades[start + index] = saccades

    def trial(self, cue: Cue) -> TrialEyes:
        """What the eyes did in the cue's window, once it has closed."""
        return judge_trial(cue, self._sources, self._config.gaze)

    def notes(self) -> list[str]:
        """How each source is read."""
        return [note for source in self._sources for note in source.notes()] or [
            "There is no eye tracker, EOG or frontal EEG, so gaze is unknown."
        ]

    def warnings(self) -> list[str]:
        """What the user should check."""
        found = [
            warning
            for source in self._sources
            if source.source != "frontal" or source is self._sources[0]
            for warning in source.warnings()
        ]
        eog = any(source.source == "eog" for source in self._sources)
        unread = [label for labels in self._unread_eog.values() for label in labels]
        for axis, key in enumerate(("horizontal", "vertical")):
            named = getattr(self._config.eog, key)
            if named and self._has_eog and not any(has[axis] for has in self._has_eog.values()):
                found.append(
                    f"eog.{key} names {', '.join(map(str, named))}, which no stream has, so it is not used. "
                    "`attnbci streams` and `attnbci inspect` list the channels."
                )
        if unread and not eog and self._config.eog.horizontal is None and self._config.eog.vertical is None:
            found.append(
                f"The EOG channels {', '.join(unread)} are not used, since their labels do not say where they are. "
                "Name them with eog.horizontal as [right, left] and eog.vertical as [above, below]."
            )
        return found

    def _rank(self) -> None:
        """The tracker, one EOG (its own stream first), then frontal EEG; but what cannot see sideways comes last."""
        by_source: dict[str, Electrodes] = {}
        for role in ("eog", "eeg"):
            for source in self._electrodes.get(role, ()):
                by_source.setdefault(source.source, source)
        ranked = sorted(by_source.values(), key=lambda source: (not source.has[0], source.source))
        self._sources = [self._tracker, *ranked] if self._tracker else [*ranked]
        if not self._sources:
            self.bias = "unknown"
