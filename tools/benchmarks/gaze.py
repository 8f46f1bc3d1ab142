"""How well the engine reads the eyes: `python tools/benchmarks/gaze.py`, with ATTNBCI_TEST_DATA set."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import gaze_signals as signals
import numpy as np

from attnbci import Engine, StreamInfo, load_config
from attnbci.arrays import FloatArray
from attnbci.messages import Message, Saccade, Trial
from attnbci.streams.info import Role
from attnbci.streams.markers import own_marker

M = TypeVar("M", bound=Message)

TRACKER = StreamInfo(name="tracker", type="Gaze", channels=2, labels=("x", "y"), units=("deg", "deg"))
BINOCULAR = replace(
    TRACKER, channels=4, labels=("left_x", "left_y", "right_x", "right_y"), units=("deg",) * 4
)


def only(kind: type[M], messages: Sequence[Message]) -> list[M]:
    """The messages of one topic."""
    return [message for message in messages if isinstance(message, kind)]


def eog_info(rate_hz: float) -> StreamInfo:
    """A stream of two bipolar channels."""
    return StreamInfo(
        name="eog", type="EOG", channels=2, rate_hz=rate_hz, labels=("HEOG", "VEOG"), units=("uV",) * 2
    )


def watch(
    times: FloatArray,
    samples: FloatArray,
    info: StreamInfo = TRACKER,
    config: Any = None,
    cues: Sequence[tuple[float, str]] = (),
) -> list[Message]:
    """What the engine says of a tracker or an EOG stream alone, and of cues that name a direction."""
    engine = Engine(load_config(config))
    role: Role = "eog" if info.type == "EOG" else "gaze"
    engine.add_stream(1, info, role)
    engine.add_stream(2, StreamInfo(name="task", type="Markers", channels=1, format="string"), "markers")
    for t, name in cues:
        engine.push(
            2, [t], [own_marker("cue", label=name, angle_deg=90 * list(signals.DIRECTIONS).index(name))]
        )
    return engine.push(1, times, samples)


def saccade_score(recording: signals.Labelled, config: Any = None) -> signals.Score:
    """The engine's saccades against the true ones."""
    info = BINOCULAR if recording.positions.shape[1] == 4 else TRACKER
    found = only(Saccade, watch(recording.times, recording.positions, info, config))
    return signals.score([saccade.t for saccade in found], recording.onsets)


def named_correctly(seed: int, shift_deg: float, source: str, noise: float, rate_hz: float = 250) -> float:
    """The share of a five-minute session's trials that get the right `gaze_bias`."""
    eyes = signals.session(seed, shift_deg, rate_hz=rate_hz)
    if source == "tracker":
        messages = watch(eyes.times, signals.tracked(eyes, seed, noise), cues=eyes.cues)
    else:
        messages = watch(eyes.times, signals.eog_uv(eyes, seed, noise), eog_info(rate_hz), cues=eyes.cues)
    trials = only(Trial, messages)
    return sum(trial.gaze_bias == (trial.cue if shift_deg else "none") for trial in trials) / len(eyes.cues)


def main() -> None:
    """Print every figure."""
    if "ATTNBCI_TEST_DATA" not in os.environ:
        raise SystemExit("Set ATTNBCI_TEST_DATA to the folder that holds gaze.")
    data = Path(os.environ["ATTNBCI_TEST_DATA"])
    scores = {name: saccade_score(one, signals.LUND_CONFIG) for name, one in signals.lund(data / "gaze")}
    for name, score in (scores | {"all": signals.pooled(list(scores.values()))}).items():
        print(f"Lund {name}: F1 {score.f1:.3f}, {score}")
    trackers: list[dict[str, Any]] = [
        {"noise": noise, "noise_deg": size} for noise in signals.NOISES for size in (0.01, 0.02, 0.03, 0.05)
    ]
    others = {"eyes": 2}, {"drift": 0.25}, {"overshoot": 1}, {"rate_hz": 250}, {"rate_hz": 1000}
    for tracker in trackers + [{"noise_deg": 0.02, **other} for other in others]:
        score = signals.pooled(
            [saccade_score(signals.microsaccades(seed, **tracker)) for seed in range(100, 105)]
        )
        print(f"microsaccades, {tracker}: F1 {score.f1:.3f}, {score}")
    for source, noise, rate_hz, shifts in (
        ("tracker", 0.05, 250, (0, 1)),
        ("tracker", 0.4, 60, (0, 1)),
        ("eog", 2, 250, (0, 1, 2, 5)),
        ("eog", 10, 250, (0, 1, 2, 5)),
    ):
        for shift in shifts:
            shares = [named_correctly(seed, shift, source, noise, rate_hz) for seed in range(100, 105)]
            print(
                f"{source} at {rate_hz} Hz, noise {noise}, shift {shift}°: {np.mean(shares):.1%} named correctly"
            )


if __name__ == "__main__":
    main()
