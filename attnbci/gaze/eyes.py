"""All that is known of the eyes, from the best source that sees them."""

from bisect import insort
from collections.abc import Sequence

from attnbci.arrays import AnyArray, FloatArray
from attnbci.config.schema import Config
from attnbci.gaze.bias import BLINK, UNKNOWN, Reading
from attnbci.gaze.eog.montage import eog_montage, frontal_montage
from attnbci.gaze.eog.source import Electrodes
from attnbci.gaze.tracker.source import Tracker
from attnbci.gaze.trial import TrialEyes, judge_trial
from attnbci.messages import Gaze, GazeBias, Saccade
from attnbci.streams.eog_labels import labelled_eog
from attnbci.streams.info import StreamInfo
from attnbci.streams.markers import Cue

__all__ = ["Eyes", "TrialEyes"]

_MAX_CUES = 10_000


class Eyes:
    """Reads no clock and does no I/O. Samples may come early or late; `tick(t)` uses none stamped after `t`."""

    def __init__(self, config: Config) -> None:
        self.bias: GazeBias = "unknown"  # as of the last tick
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

    def push_tracker(self, times: FloatArray, samples: AnyArray) -> None:
        """Take in samples × channels, on the local clock."""
        if self._tracker:
            self._tracker.push(times, samples)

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

    def push_electrodes(self, role: str, t_last: float, block: FloatArray, after_gap: bool) -> None:
        """Take in a frame's new samples × all columns."""
        for source in self._electrodes.get(role, ()):
            if source in self._sources:
                source.push(t_last, block, after_gap)

    def cue(self, cue: Cue) -> None:
        """Note a cue, before or after its time."""
        insort(self._cue_times, cue.t)
        del self._cue_times[_MAX_CUES:]

    def tick(self, t: float) -> list[Gaze | Saccade]:
        """The `gaze` message for `t`, and the saccades that have become certain since the last tick."""
        best: Tracker | Electrodes | None = None
        reading: Reading = UNKNOWN
        covered = False  # by an EOG that sees all that frontal EEG could
        for source in self._sources:
            if covered and isinstance(source, Electrodes):
                source.rest()
                continue
            own = source.read(t)
            if own is None:
                continue
            covered = source.source == "eog" and all(source.sees)
            if best is None:
                best, reading = source, own
            elif own.blink and not best.sees[1]:
                reading = BLINK
        while self._cue_times and self._cue_times[0] <= t:
            cue_t = self._cue_times.pop(0)
            for source in self._sources:
                source.cue(cue_t)
        self.bias = reading.bias
        named = best or self._tracker or next(iter(self._sources), None)
        gaze = Gaze(
            t=t,
            source=named.source if named else None,
            x_deg=reading.x_deg,
            y_deg=reading.y_deg,
            gaze_bias=reading.bias,
            blink=reading.blink,
        )
        messages: list[Gaze | Saccade] = [gaze]
        for source in self._sources:
            if source.saccades:
                # A tracker that is too late for `gaze` still has saccades, unless the EOG has given them.
                if source is best or (source is self._tracker and gaze.source != "eog"):
                    messages += source.saccades
                source.saccades = []
        return messages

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
        found = [warning for source in self._sources for warning in source.warnings()]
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
