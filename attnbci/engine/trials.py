"""From cues and frames to whole trials."""

import bisect
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from attnbci.alpha.reader import Condition, EegReader
from attnbci.alpha.sides import lateralization
from attnbci.arrays import BoolArray, FloatArray
from attnbci.messages import Trial
from attnbci.streams.inputs import OTHER_CLOCK_S
from attnbci.streams.markers import Cue

if TYPE_CHECKING:
    from attnbci.decoding.decoder import Decoder
    from attnbci.gaze.eyes import TrialEyes

MIN_CLEAN_FRACTION = 0.3
BEFORE_CUE_S = 1.0
LATE_MARKER_S = 12.0  # frames are kept this long, for markers that arrive after their EEG
_MAX_WAITING = 10_000


class Frame(msgspec.Struct, gc=False):
    """One output time. `power` is left and right alpha power, where there is any."""

    t: float
    analytic: FloatArray
    condition: Condition
    power: list[float] | None


@dataclass(frozen=True)
class TrialRecord:
    """All that the engine saw of a trial, for training. `times` count from the cue."""

    cue: Cue
    message: Trial
    channels: tuple[str, ...]
    times: FloatArray  # (frames,)
    frames: FloatArray  # (frames, 2 × bands, channels)
    good: BoolArray  # (frames, channels)
    usable: BoolArray  # (frames,) no gap or warm-up in the filter's window
    inside: BoolArray  # (frames,) in the cue's window
    eyes: "TrialEyes"
    samples: FloatArray  # (up to a second's, channels) the newest raw samples, in µV
    rate_hz: float


def clean_frames(good: BoolArray, usable: BoolArray, max_bad_fraction: float) -> BoolArray:
    """The frames that the engine calls valid, given which of a decoder's channels are good in each."""
    clean: BoolArray = usable & ((~good).sum(1) <= max_bad_fraction * good.shape[1]) & good.any(1)
    return clean


def in_window(cue: Cue, t: float) -> bool:
    """Whether the frame at `t` belongs to the cue's trial."""
    return cue.window_s[0] - 1e-6 <= t - cue.t <= cue.window_s[1] + 1e-6


def decide(
    cue: Cue, t: float, frames: list[Frame], eeg: EegReader | None, decoder: "Decoder | None"
) -> Trial:
    """The `trial` message but for the eyes, from the clean frames of a window that has closed by `t`."""
    trial = Trial(t=cue.t, cue=cue.label, cue_angle_deg=cue.angle_deg, valid=False)
    if eeg is None or abs(t - cue.t) > OTHER_CLOCK_S:
        trial.reasons = ["clock_mismatch" if eeg else "no_eeg"]
        return trial
    inside = [frame for frame in frames if in_window(cue, frame.t)]
    clean = [frame for frame in inside if frame.condition.valid]
    expected = (cue.window_s[1] - cue.window_s[0]) * eeg.sampler.frame_hz
    if not clean or len(clean) < MIN_CLEAN_FRACTION * expected:
        reasons = {
            reason for frame in inside if not frame.condition.valid for reason in frame.condition.reasons
        }
        trial.reasons = sorted(reasons | ({"gap"} if len(inside) < 0.9 * expected or not reasons else set()))
        return trial
    trial.valid = True
    sided = [frame.power for frame in clean if frame.power and len(frame.power) == 2]
    trial.ali = lateralization(sum(left for left, _ in sided), sum(right for _, right in sided))
    if decoder:
        decision = decoder.trial(*_stack(clean, eeg))
        trial.label, trial.probabilities, trial.angle_deg = (
            decision.label,
            decision.probabilities,
            decision.angle_deg,
        )
    return trial


def record(cue: Cue, message: Trial, frames: list[Frame], eeg: EegReader, eyes: "TrialEyes") -> TrialRecord:
    """The trial as training takes it, without columns that proved to be no electrodes."""
    analytic, good = _stack(frames, eeg)
    kept = eeg.electrodes()
    return TrialRecord(
        cue=cue,
        message=message,
        channels=tuple(eeg.labels[at] for at in kept),
        times=np.array([frame.t - cue.t for frame in frames]),
        frames=analytic[:, :, kept],
        good=good[:, kept],
        usable=np.array([frame.condition.usable for frame in frames], bool),
        inside=np.array([in_window(cue, frame.t) for frame in frames], bool),
        eyes=eyes,
        samples=eeg.raw()[:, kept],
        rate_hz=eeg.sampler.rate_hz,
    )


def _stack(frames: list[Frame], eeg: EegReader) -> tuple[FloatArray, BoolArray]:
    """The decoder's part of each frame, and which of its channels were good."""
    rows, channels = len(eeg.analytic) - 2, eeg.decoded
    analytic = np.array([frame.analytic[2:, :channels] for frame in frames])
    good = np.array([frame.condition.good for frame in frames], bool)
    return analytic.reshape(len(frames), rows, channels), good.reshape(len(frames), channels)


class Trials:
    """Keeps recent frames, and the cues whose windows are still open."""

    def __init__(self) -> None:
        self.due = math.inf  # no trial needs attention before this time
        self._waiting: list[Cue] = []
        self._frames: deque[Frame] = deque()

    def add_cue(self, cue: Cue) -> None:
        """Wait for this cue's window to close."""
        bisect.insort(self._waiting, cue, key=_closing)
        del self._waiting[_MAX_WAITING:]
        self.due = -math.inf

    def add_frame(self, frame: Frame) -> None:
        """Remember a frame, and forget what no trial can need."""
        frames = self._frames
        if frames and frame.t < frames[-1].t:
            frames.clear()
        frames.append(frame)
        if frames[0].t < frame.t - LATE_MARKER_S - 1:
            starts = (cue.t + min(cue.window_s[0], -BEFORE_CUE_S) for cue in self._waiting[:16])
            keep_from = min(frame.t - LATE_MARKER_S, min(starts, default=math.inf))
            while frames[0].t < keep_from:
                frames.popleft()

    def forget_frames(self) -> None:
        """For when the channels of the frames change."""
        self._frames.clear()

    def closed(self, t: float) -> Iterator[tuple[Cue, list[Frame]]]:
        """Each cue whose window has closed by `t`, or that is on another clock, with its frames."""
        waiting = self._waiting
        while waiting and (_closing(waiting[0]) <= t + 1e-6 or waiting[-1].t > t + OTHER_CLOCK_S):
            index = 0
            if _closing(waiting[0]) > t + 1e-6:
                index = next(at for at, cue in enumerate(waiting) if cue.t > t + OTHER_CLOCK_S)
            cue = waiting.pop(index)
            start = cue.t + min(cue.window_s[0], -BEFORE_CUE_S) - 1e-6
            stop = _closing(cue) + 1e-6
            yield cue, [frame for frame in self._frames if start <= frame.t <= stop]
        self.due = _closing(waiting[0]) - 1e-6 if waiting else math.inf


def _closing(cue: Cue) -> float:
    return cue.t + cue.window_s[1]
