"""Guided saccades, which scale the EOG and show whether the tracker can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from attnbci.config.schema import Config
from attnbci.errors import UserError
from attnbci.gaze.eog.montage import eog_montage
from attnbci.gaze.offline import derive_uv, guided_scale, tracker_degrees
from attnbci.recordings.preloaded import Whole, load_whole
from stimulus.markers import MarkerOutlet
from stimulus.stage import Stage

Axes = tuple[float | None, float | None]  # horizontal and vertical; None where the eyes were not followed
Guides = Sequence[tuple[float, float, float]]

_ROUND = ((1, 0), (-1, 0), (0, 0), (0, 1), (0, -1), (0, 0))
_STAY_S = 0.85
_TO_DISK_S = 0.5
_GAIN_RANGE = (0.75, 1.3)
_LEAST_GAIN = 0.1  # less may be noise that followed the dot by chance
_LEAST_UV_PER_DEG = 1.0
_AXES = ("horizontal", "vertical")


@dataclass(frozen=True)
class EyeCheck:
    """Each is None without that source. The tracker's gain is its degrees for each real one."""

    eog_uv_per_deg: Axes | None = None
    tracker_gain: Axes | None = None
    problems: tuple[str, ...] = ()

    def eog_scale(self, config: Config) -> tuple[float, float]:
        """As measured, and else as configured."""
        across, upward = self.eog_uv_per_deg or (None, None)
        return across or config.eog.uv_per_deg[0], upward or config.eog.uv_per_deg[1]

    def corrections(self, config: Config) -> dict[str, tuple[float, float]]:
        """By source, the factors that turn the degrees of a daemon with this config into real ones.

        A source that did not follow the dot sideways is left out, and else counts 0 on an axis that did not.
        """
        used = config.eog.uv_per_deg
        gains: dict[str, Axes] = {"tracker": self.tracker_gain or (1, 1), "eog": (1.0, 1.0)}
        if self.eog_uv_per_deg:
            across, upward = self.eog_uv_per_deg
            gains["eog"] = (across and across / used[0], upward and upward / used[1])
        factors = {source: (_undoing(across), _undoing(upward)) for source, (across, upward) in gains.items()}
        return {source: pair for source, pair in factors.items() if pair[0]}


def check_eyes(stage: Stage, markers: MarkerOutlet, config: Config, recording: Path) -> EyeCheck:
    """Guide the eyes, as often as the operator asks for if something is wrong."""
    stage.tell(stage.texts("saccades"))
    while True:
        guides = _guide(stage, markers, config.task.saccade_rounds, config.task.saccade_deg)
        check = measure(load_whole(recording), guides)
        if not check.problems:
            return check
        stage.hold(
            " ".join(
                [*check.problems, "In the task's window, press R to try again, or the space bar to go on."]
            )
        )
        if (press := stage.choice(["space", "r"])) and press.key == "space":
            return check


def measure(whole: Whole, guides: Guides) -> EyeCheck:
    """From a recording in which a dot jumped to (x, y) at each (t, x, y) of `guides`."""
    problems, eog, gain = [], None, None
    for signal in filter(None, (whole.eog, whole.extra, whole.eeg)):
        if montage := eog_montage(whole.config, signal.labels, signal.kinds, own_stream=signal is whole.eog):
            across, upward = (
                scale if scale and abs(scale) >= _LEAST_UV_PER_DEG else None
                for scale in _rounded(guided_scale(signal.times, derive_uv(montage, signal.samples), guides))
            )
            eog = across, upward
            problems += [
                f"The {name} EOG does not follow the dot. Check its electrodes."
                for name, axis, scale in zip(_AXES, montage.axes, eog, strict=True)
                if axis and scale is None
            ]
            break
    if gaze := whole.gaze:
        try:
            degrees = tracker_degrees(whole.config, gaze.info, gaze.times, gaze.samples)
        except UserError as error:
            return EyeCheck(eog, (None, None), (*problems, f"{error.cause} {error.remedy}"))
        seen = np.isfinite(degrees[:, 0])
        gain = _rounded(guided_scale(gaze.times[seen], degrees[seen], guides))
        problems += filter(None, map(_tracker_problem, _AXES, gain))
    return EyeCheck(eog, gain, tuple(problems))


def _guide(stage: Stage, markers: MarkerOutlet, rounds: int, size_deg: float) -> Guides:
    size_deg = round(min(size_deg, 0.9 * stage.reach_deg), 2)
    dot = stage.shapes.disc(0.4, "white")
    guides = []
    for across, upward in ((0, 0), *_ROUND * rounds):
        dot.pos = x_deg, y_deg = across * size_deg, upward * size_deg
        t = markers.send("guide", stage.show([dot]), x_deg=x_deg, y_deg=y_deg)
        guides.append((t, x_deg, y_deg))
        stage.wait(t + _STAY_S)
    stage.wait(markers.send("guide_end") + _TO_DISK_S)
    return guides


def _tracker_problem(axis: str, gain: float | None) -> str | None:
    if gain is None:
        return f"The eye tracker does not follow {axis} eye movements. Calibrate it again."
    if gain < 0:
        return f"The eye tracker's {axis} axis is reversed. Check streams.gaze.origin, x and y."
    if not _GAIN_RANGE[0] <= gain <= _GAIN_RANGE[1]:
        return (
            f"The eye tracker reads {axis} eye movements {gain:.2g} times as large as they are. "
            "Check streams.gaze.unit and the section screen, or calibrate it again."
        )
    return None


def _rounded(axes: Axes) -> Axes:
    across, upward = (None if value is None else float(f"{value:.3g}") for value in axes)
    return across, upward


def _undoing(gain: float | None) -> float:
    return 1 / gain if gain and abs(gain) >= _LEAST_GAIN else 0.0
