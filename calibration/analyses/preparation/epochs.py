"""One participant's trials, cut out and ready for any analysis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from attnbci.arrays import AnyArray, BoolArray, FloatArray, IntArray
from attnbci.errors import UserError

RATE_HZ = 200.0  # every recording is brought to one rate, so that participants share their time axis
PAD_S = 1.0  # kept on either side of the epoch, for filters to settle in
_LONG_S = 3.2
BY_TRIAL = ("data", "trials", "eog", "gaze", "blinking")

TRIAL = np.dtype(
    [
        ("label", object),
        ("angle_deg", float),  # NaN where attention is to an object
        ("run", int),
        ("block", object),  # as the cue's marker gives it, or None
        ("condition", object),
        ("factors", object),  # all fields of the cue's marker
        ("correct", float),  # 1, 0 or NaN
        ("rt_s", float),
        ("eyes_moved", bool),
        ("blinked", bool),
        ("saccades", object),  # None without a fast tracker, or rows of onset_s, amplitude_deg, angle_deg
    ]
)


@dataclass(frozen=True)
class Epochs:
    """Signals are (trials, channels, samples) on `times`. Trials are in the order of recording."""

    data: FloatArray
    channels: tuple[str, ...]
    directions: FloatArray  # of each sensor from the head's centre, as right, forward and up; NaN if unknown
    times: FloatArray
    trials: AnyArray
    window_s: tuple[float, float]
    max_hz: float = 80.0
    stream_labels: tuple[str, ...] = ()  # of every column of the stream, which the config may count
    interpolated: tuple[str, ...] = ()
    meg_info: Any = None  # MNE's, for the channels of `data`; None for EEG
    eog: FloatArray | None = None  # rightward and upward, in degrees; NaN for a direction not recorded
    gaze: FloatArray | None = None  # the tracker's x and y, in degrees; NaN when lost
    blinking: BoolArray | None = None  # (trials, samples) in which a blink spoils the EOG
    eog_source: str = "eog"
    eog_scale: str = ""  # how µV became degrees, in words
    name: str = ""
    time_zero: str = "cue"  # the event from which `times` count

    def __len__(self) -> int:
        return len(self.trials)

    def take(self, which: AnyArray) -> "Epochs":
        """Some of the trials."""
        if which.dtype == bool and which.all():
            return self
        return replace(
            self, **{name: part[which] for name in BY_TRIAL if (part := getattr(self, name)) is not None}
        )

    def pick(self, sensors: Any) -> "Epochs":
        """Some of the sensors, by index."""
        if list(sensors) == list(range(len(self.channels))):
            return self
        return replace(
            self,
            data=self.data.take(sensors, 1),
            channels=tuple(self.channels[sensor] for sensor in sensors),
            directions=self.directions[sensors],
            meg_info=self.meg_info and mne.pick_info(self.meg_info, sensors, verbose="error"),
        )

    @property
    def span_s(self) -> tuple[float, float]:
        """The epoch, without its padding."""
        return round(float(self.times[0]) + PAD_S, 3), round(float(self.times[-1]) - PAD_S, 3)

    @property
    def tested_from_s(self) -> float:
        """Effects are sought from the cue on, or from earlier if the window begins earlier."""
        return min(0.0, self.window_s[0])

    @cached_property
    def labels(self) -> list[str]:
        """The cues, clockwise and then by name."""
        angles = {label: self.angle_of(label) for label in set(self.trials["label"])}
        return sorted(
            angles, key=lambda label: (np.nan_to_num(round(angles[label], 0) % 360, nan=360), label)
        )

    @cached_property
    def classes(self) -> IntArray:
        """Each trial's index into `labels`."""
        index = {label: number for number, label in enumerate(self.labels)}
        return np.array([index[label] for label in self.trials["label"]], dtype=int)

    @property
    def angles_deg(self) -> FloatArray:
        """The angle of each of `labels`."""
        return np.array([self.angle_of(label) for label in self.labels])

    def angle_of(self, label: str) -> float:
        """The mean angle of a cue, which a paradigm may have jittered."""
        radians = np.radians(self.trials["angle_deg"][self.trials["label"] == label])
        return float(np.round(np.degrees(np.angle(np.exp(1j * radians).mean())), 6) % 360)

    @property
    def sides(self) -> IntArray:
        """1 for a cue to the right, −1 for one to the left, 0 within 15° of the midline or without a side."""
        by_angle = np.nan_to_num(np.sin(np.radians(self.angles_deg)))
        by_name = [{"left": -1, "right": 1}.get(label.lower(), 0) for label in self.labels]
        sides = np.where(np.isnan(self.angles_deg), by_name, np.sign(by_angle) * (abs(by_angle) > 0.26))
        return sides.astype(int)[self.classes]

    def grid(self, rate_hz: float | None, usual_hz: float = 50.0) -> FloatArray:
        """Times across the epoch at about this rate. They fall on samples, and one falls on the cue.

        Without a rate, the usual one is halved until a long epoch has no more points than a short one.
        """
        step = max(1, round(RATE_HZ / (rate_hz or usual_hz)))
        if rate_hz is None:
            step *= 2 ** max(0, int(np.ceil(np.log2((self.span_s[1] - self.span_s[0]) / _LONG_S))))
        samples = np.round(self.times * RATE_HZ).astype(int)
        times = samples[(samples % step == 0) & within(self.times, self.span_s)] / RATE_HZ
        if len(times) < 3:
            raise UserError(
                f"The epoch holds {len(times)} of the analysis's time points.",
                "Lengthen analysis.epoch_s, or raise the analysis's rate_hz.",
            )
        return np.asarray(times)

    def samples_at(self, times: FloatArray) -> IntArray:
        """Where these times lie in the signals."""
        return np.asarray(np.round((times - self.times[0]) * RATE_HZ), int)

    def contrast(self, named: tuple[str, str] | None) -> tuple[IntArray, str]:
        """1, −1 or 0 for each trial, and the contrast in words: right against left unless two cues are named.

        With a single cue there is no contrast, and the words are empty.
        """
        sides, labels = self.sides, self.labels
        if named is None and {-1, 1} <= set(sides):
            return sides, "right − left cues"
        if named is None and len(labels) < 2:
            return np.zeros(len(self), int), ""
        first, second = named or labels[:2]
        if not {first, second} <= set(labels):
            raise UserError(
                f"analysis.contrast names {first} and {second}, but the cues are {', '.join(labels)}.",
                "Name two of those.",
            )
        cues = self.trials["label"]
        return (cues == first).astype(int) - (cues == second), f"{first} − {second}"


def sample_times(span_s: tuple[float, float]) -> FloatArray:
    """The time axis of an epoch with its padding."""
    return np.arange(round((span_s[0] - PAD_S) * RATE_HZ), round((span_s[1] + PAD_S) * RATE_HZ) + 1) / RATE_HZ


def within(values: FloatArray, span: tuple[float, float]) -> BoolArray:
    """Which values lie in a range, ends included; the nearest one if it is too narrow to hold any."""
    inside = (values >= span[0] - 1e-6) & (values <= span[1] + 1e-6)
    if not inside.any():
        inside[np.argmin(abs(values - np.mean(span)))] = True
    return inside


def present_mean(values: FloatArray, axis: int) -> FloatArray:
    """The mean of what is not NaN, and NaN where nothing is."""
    counts = np.isfinite(values).sum(axis)
    return np.asarray(np.where(counts > 0, np.nansum(values, axis) / np.maximum(counts, 1), np.nan))


def require_trials(epochs: Epochs, fewest: int, purpose: str, cues: int = 2) -> None:
    """Refuse trials with too few cues, or with too few trials of any."""
    counts = np.bincount(epochs.classes)
    if len(counts) < cues or counts.min() < fewest:
        found = ", ".join(f"{count} of {label}" for label, count in zip(epochs.labels, counts, strict=True))
        kinds = "two cues or more with " if cues > 1 else ""
        raise UserError(
            f"{purpose} needs {kinds}{fewest} trials of each cue, but has {found or 'none'}.",
            "Name more cues in trials.events, add runs, loosen analysis.reject, "
            "or leave a rare cue out with analysis.select.labels.",
        )
