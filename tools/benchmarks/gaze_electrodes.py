"""The eyes without a tracker: `python tools/benchmarks/gaze_electrodes.py`, with ATTNBCI_TEST_DATA set."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from gaze import eog_info, only, watch
from planted_alpha import runs_of
from scipy.signal import find_peaks

from attnbci import replay
from attnbci.messages import Feedback, Gaze, Message, Saccade, Trial
from attnbci.simulation.session import simulate

LEFT_RIGHT_RUNS = (3, 4, 7, 8, 11, 12)
_TARGETS = {"T1": {"label": "left", "angle_deg": 270}, "T2": {"label": "right", "angle_deg": 90}}
_FEEDBACK = {"feedback": {"protocol": "ali", "target": "left", "baseline_s": 0}}
_OPENEOG_UV_PER_COUNT = 16 / 500


class Paused(NamedTuple):
    """The shares of the time for which feedback is paused by the eyes, and for any reason."""

    by_eyes: float
    at_all: float


def _by_eyes(feedback: Feedback) -> bool:
    return "gaze_bias" in feedback.reasons or "gaze_unknown" in feedback.reasons


def paused(messages: Sequence[Message]) -> Paused:
    """From the `feedback` messages."""
    frames = only(Feedback, messages)
    return Paused(sum(map(_by_eyes, frames)) / len(frames), sum(one.paused for one in frames) / len(frames))


def motor_runs(person: int, runs: Sequence[int] = LEFT_RIGHT_RUNS) -> Iterator[Path]:
    """One person's recordings from eegmmidb, unpacked."""
    with tempfile.TemporaryDirectory() as folder:
        yield from runs_of(person, runs, Path(folder))


def motor_task(paths: Iterator[Path], cued: bool = True) -> tuple[Paused, Counter[str]]:
    """From frontal EEG alone: the pauses, and how the trials are flagged."""
    config = {**_FEEDBACK, "trials": {"events": _TARGETS if cued else {}}}
    messages = [message for path in paths for message in replay(path, config=config)]
    flags = Counter[str]()
    for trial in only(Trial, messages):
        sideways = trial.gaze_bias in ("left", "right")
        flags[("toward" if trial.gaze_bias == trial.cue else "away") if sideways else "other"] += 1
    return paused(messages), flags


def eeglab(data: Path) -> tuple[Paused, int, int, int]:
    """The pauses; the peaks of over 150 µV in filtered FPz − EOG1, those flagged as blinks, and other flags."""
    path = data / "eeglab" / "eeglab_data.set"
    raw = mne.io.read_raw_eeglab(path, preload=True, verbose="error").filter(1, 10, verbose="error")
    above, below = 1e6 * raw.get_data(["FPz", "EOG1"])
    peaks = raw.times[find_peaks(above - below, height=150, distance=1.2 * raw.info["sfreq"])[0]]
    messages = list(replay(path, config=_FEEDBACK))
    flagged = np.array([one.t for one in only(Gaze, messages) if one.blink])
    spans = np.split(flagged, np.flatnonzero(np.diff(flagged) > 0.03) + 1)
    near = np.array([abs(peaks[:, None] - span).min(1) < 0.3 for span in spans])
    return paused(messages), len(peaks), int(near.any(0).sum()), int((~near.any(1)).sum())


def openeog(data: Path, person: int, runs: Sequence[int] = range(6)) -> tuple[float, float]:
    """The share of the time that `gaze_bias` names the target's side, and of its jumps that give a saccade.

    Time counts from 0.6 s after each jump. The amplifier has a high-pass filter, and person 2's wiring is
    corrected in the config.
    """
    config = {"eog": {"uv_per_deg": [-16 if person == 2 else 16, 16]}}
    named, found = [], []
    for run in runs:
        table = np.load(data / "openeog" / f"person{person}.npz")[f"run{run}"]
        times, side = np.arange(len(table)) / 1000, np.sign(table[:, 2])
        messages = watch(times, table[:, :2] * _OPENEOG_UV_PER_COUNT, eog_info(1000), config)
        jumps = np.flatnonzero(np.diff(side)) + 1
        for one in only(Gaze, messages):
            now = min(len(side) - 1, round(1000 * one.t))
            if side[now] and side[now] == side[max(0, now - 600)]:
                named.append(one.gaze_bias == ("right" if side[now] > 0 else "left"))
        saccades = [(one.t, 1 if one.angle_deg < 180 else -1) for one in only(Saccade, messages)]
        for at in jumps[jumps < len(side) - 1000]:
            way = np.sign(side[at] - side[at - 1])
            found.append(any(-0.3 < t - times[at] < 0.7 and sign == way for t, sign in saccades))
    return float(np.mean(named)), float(np.mean(found))


def simulated_looks(
    person: int, size_deg: float = 3, duration_s: float = 3, looks: int = 16
) -> tuple[float, float]:
    """With the simulator's EOG: the pauses by the eyes during looks, and while the eyes are at fixation."""
    starts = 8 + (duration_s + 5) * np.arange(looks)
    places = size_deg * np.array([(1, 0), (-1, 0), (0, 1), (1, 0), (-1, 0), (0, -1)])
    glances = [
        {"at_s": start, "duration_s": duration_s, "x_deg": x, "y_deg": y}
        for start, (x, y) in zip(starts.tolist(), np.resize(places, (looks, 2)).tolist(), strict=True)
    ]
    rig: dict[str, Any] = {"channels": 32, "rate_hz": 250, "tracker": False, "guided_saccades": False}
    settings = rig | {
        "person": person,
        "glances": glances,
        "trials": round((starts[-1] + duration_s) / 3.5) + 1,
    }
    with tempfile.TemporaryDirectory() as folder:
        simulate(path := Path(folder, "looks.xdf"), config={"simulation": settings}, seed=person)
        # Without cues, since each would end the look in progress.
        messages = list(replay(path, config=[_FEEDBACK, {"streams": {"markers": {"enabled": False}}}]))
    frames = only(Feedback, messages)
    times, pauses = np.array([one.t for one in frames]), np.array([_by_eyes(one) for one in frames])
    since = times[:, None] - (times[0] - 0.02) - starts
    looking, near = (((since >= 0) & (since < duration_s + more)).any(1) for more in (0, 0.6))
    return float(pauses[looking].mean()), float(pauses[~near].mean())


def main() -> None:
    """Print every figure."""
    if "ATTNBCI_TEST_DATA" not in os.environ:
        raise SystemExit("Set ATTNBCI_TEST_DATA to the folder that holds eegmmidb, eeglab and openeog.")
    data = Path(os.environ["ATTNBCI_TEST_DATA"])
    for size_deg, duration_s in ((3, 3), (3, 8), (3, 1.5), (2, 3), (5, 3)):
        looks, still = np.mean([simulated_looks(one, size_deg, duration_s) for one in range(10, 16)], axis=0)
        print(
            f"simulated EOG, {size_deg}° for {duration_s} s: paused {looks:.0%}, and {still:.0%} at fixation"
        )
    for person in (1, 2, 3):
        print("openeog {}: side named {:.0%}, saccades found {:.0%}".format(person, *openeog(data, person)))
    print("eeglab: {}; {} blinks, {} found, {} other flags".format(*eeglab(data)))
    for person in (1, 3):
        print(f"eegmmidb {person} at rest: {motor_task(motor_runs(person, [1]), cued=False)[0]}")
    people = [motor_task(motor_runs(person)) for person in range(1, 10)]
    for person, (shares, flags) in enumerate(people, 1):
        print(
            f"eegmmidb {person}: paused {shares.by_eyes:.0%} by the eyes, {shares.at_all:.0%} at all; {dict(flags)}"
        )
    by_eyes, at_all = np.median([shares for shares, _ in people], axis=0)
    flags = sum((flags for _, flags in people), Counter[str]())
    sideways = flags["toward"] + flags["away"]
    print(
        f"eegmmidb: the median person is paused {by_eyes:.0%} by the eyes, {at_all:.0%} at all; "
        f"{sideways / flags.total():.0%} of trials are sideways, {flags['toward'] / sideways:.0%} toward the target"
    )


if __name__ == "__main__":
    main()
