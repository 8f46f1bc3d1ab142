"""What the eyes did in one trial, measured from the time before its cue."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.gaze import GazeSettings
from attnbci.gaze.bias import direction
from attnbci.gaze.eog.source import Electrodes
from attnbci.gaze.tracker.source import Tracker
from attnbci.messages import GazeBias, GazeSource
from attnbci.streams.markers import Cue

_MIN_SEEN = 0.4  # of the window, to say that the eyes were still
_GLANCE_S = 0.3
_GLANCE_OF_THRESHOLD = 1.6
_TOWARD_DEG = 60.0
_EARLY_S = (0.2, 0.8)  # when the eyes answer a cue
_USUAL_S = 5.0
# For electrodes, in standard deviations of their noise: the threshold of a mean shift, and that of a saccade.
_OF_WANDER, _OF_NOISE = 2.7, 1.7
_SACCADE_OF_NOISE = 3.0
_LANDED_S = (0.05, 0.25)  # after the middle of a saccade


@dataclass(frozen=True)
class TrialEyes:
    """The best source's verdict, and in `features` the numbers of every source that saw the trial.

    These are (x, y) pairs in degrees: the mean shift in the window; its second half less its first; the shift
    just after the cue; the position before the cue, from recent fixation; and from a tracker also the sum of the
    saccades' directions.
    """

    source: GazeSource | None = None
    bias: GazeBias = "unknown"
    toward_cue: bool | None = None
    features: dict[GazeSource, FloatArray] = field(default_factory=dict)


class _View(NamedTuple):
    """One source's shifts (steps × 2) and their times from the cue, with its threshold on each axis."""

    times: FloatArray
    shifts: FloatArray
    step_s: float
    thresholds: FloatArray
    axes: tuple[bool, bool]
    extra: list[float]


def judge_trial(cue: Cue, sources: list[Tracker | Electrodes], settings: GazeSettings) -> TrialEyes:
    """`sources` are in order of preference."""
    verdict: tuple[GazeSource | None, GazeBias, bool | None] = (None, "unknown", None)
    features = {}
    for source in sources:
        view = _view(cue, source, settings)
        if view is None:
            continue
        window = view.shifts[view.times >= cue.window_s[0]]
        seen = len(window) >= max(2, _MIN_SEEN * (cue.window_s[1] - cue.window_s[0]) / view.step_s)
        if len(window) >= 2:  # for the verdict, a little is better than nothing
            features[source.source] = _features(view, window)
        if verdict[0] is not None:
            continue
        if isinstance(source, Tracker):
            shift = _first_glance(view, min(cue.window_s[0], _EARLY_S[0]))
        else:
            shift = _first_saccade(cue, source, view, settings.threshold_deg)
        if shift is None and seen and _size(mean := window.mean(0), view) > 1:
            shift = mean
        if shift is not None or (seen and view.axes[0]):
            verdict = (source.source, *_name(shift, view, cue.angle_deg, source.source == "frontal"))
    return TrialEyes(*verdict, features)


def _view(cue: Cue, source: Tracker | Electrodes, settings: GazeSettings) -> _View | None:
    history = source.history
    zero, stop = cue.t + min(0, cue.window_s[0]), cue.t + cue.window_s[1]
    rows = history.between(zero, stop)
    if len(rows) < 2:
        return None
    times, positions = rows[:, 0] - cue.t, rows[:, 1:]
    # Electrodes are noisier, and need longer.
    since = zero - settings.baseline_s * (1 if isinstance(source, Tracker) else 2)
    before = history.median(since, zero) or history.median(since - 1, zero)  # a blink may fill the first
    if isinstance(source, Tracker):
        fixation = source.fixation
        if before is None and not fixation.found:
            return None
        x, y = before or (fixation.x, fixation.y)
        angles = np.radians([one.angle_deg for one in history.saccades if cue.t <= one.t <= stop])
        extra = [x - fixation.x, y - fixation.y, np.sin(angles).sum(), np.cos(angles).sum()]
        step_s = max(history.step_s, float(np.median(np.diff(times))))
        return _View(times, positions - (x, y), step_s, np.full(2, source.threshold_deg), source.sees, extra)
    if before is None:
        return None
    usual = history.median(since - _USUAL_S, zero) or before
    noise = [
        math.hypot(_OF_WANDER * one.wander, _OF_NOISE * one.noise)
        for one in (source.reader.x, source.reader.y)
    ]
    thresholds = np.clip(noise, settings.threshold_deg, 1e9)
    signs = np.array(source.reader.signs)
    extra = (np.subtract(before, usual) * signs).tolist()
    return _View(times, (positions - before) * signs, history.step_s, thresholds, source.sees, extra)


def _running_means(values: FloatArray, length: int) -> FloatArray:
    length = max(1, length)
    sums = np.cumsum(np.vstack([np.zeros(2), values]), axis=0)
    means: FloatArray = (sums[length:] - sums[:-length]) / length
    return means


def _features(view: _View, window: FloatArray) -> FloatArray:
    first, second = (half.mean(0) for half in np.array_split(window, 2))
    early = view.shifts[(view.times >= _EARLY_S[0]) & (view.times <= _EARLY_S[1])]
    return np.concatenate(
        [window.mean(0), second - first, early.mean(0) if len(early) else first, view.extra]
    )


def _size(shifts: FloatArray, view: _View) -> FloatArray:
    """In thresholds."""
    sizes: FloatArray = np.linalg.norm(shifts / view.thresholds * view.axes, axis=-1)
    return sizes


def _first_glance(view: _View, since_s: float) -> FloatArray | None:
    """The far point of the first look that passes the threshold by much: it is the one that answers the cue."""
    glances = _running_means(view.shifts[view.times >= since_s], round(_GLANCE_S / view.step_s))
    sizes = _size(glances, view)
    far = np.flatnonzero(sizes > _GLANCE_OF_THRESHOLD)
    if not len(far):
        return None
    near_first = slice(far[0], far[0] + round(_GLANCE_S / view.step_s) + 1)
    glance: FloatArray = glances[near_first][np.argmax(sizes[near_first])]
    return glance


def _first_saccade(cue: Cue, source: Electrodes, view: _View, smallest_deg: float) -> FloatArray | None:
    """Where the first saccade lands that leads away from the place before the cue.

    It shows even where the level says little, as behind an amplifier's high-pass filter.
    """
    # The forehead's vertical steps are mostly the lids.
    axes = view.axes[0], view.axes[1] and source.source == "eog"
    limits = [
        max(_GLANCE_OF_THRESHOLD * smallest_deg, _SACCADE_OF_NOISE * signal.noise) if used else math.inf
        for signal, used in zip((source.reader.x, source.reader.y), axes, strict=True)
    ]
    for t, x, y in source.steps:
        if 0 <= t - cue.t <= cue.window_s[1] and (abs(x) > limits[0] or abs(y) > limits[1]):
            landed = view.shifts[np.searchsorted(view.times, t - cue.t + _LANDED_S[0]) :]
            landed = landed[: round((_LANDED_S[1] - _LANDED_S[0]) / view.step_s)]
            place: FloatArray = landed.sum(0) / max(1, len(landed)) * axes
            if ((place * np.sign((x, y)) > limits) & (np.abs((x, y)) > limits)).any():
                return place
    return None


def _name(
    shift: FloatArray | None, view: _View, cue_deg: float | None, frontal: bool
) -> tuple[GazeBias, bool | None]:
    """The shift's direction, and whether it is the cue's."""
    bias: GazeBias = "none"
    x = y = 0.0
    if shift is not None:
        sizes = shift / view.thresholds * view.axes
        # An axis that stays within its own noise may not outweigh one that does not.
        x, y = (shift if np.abs(sizes).min() > 1 else sizes).tolist()
        # The forehead's vertical signal is as much lids and brain as eyes, so a look to the side wins.
        bias = direction(x, 0.0 if frontal and abs(sizes[0]) > 1 else y)
    if cue_deg is None:
        return bias, None
    if frontal and bias in ("left", "right"):
        y = 0.0
    cue_x, cue_y = np.multiply((math.sin(math.radians(cue_deg)), math.cos(math.radians(cue_deg))), view.axes)
    visible = math.hypot(cue_x, cue_y)
    if visible < 0.25:  # the cue lies along an axis that this source does not have
        return bias, None
    return bias, bool(
        x * cue_x + y * cue_y > math.cos(math.radians(_TOWARD_DEG)) * math.hypot(x, y) * visible
    )
