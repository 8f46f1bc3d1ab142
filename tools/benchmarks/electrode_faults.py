"""What a fault of the electrodes costs after the calibration, with modelled attention on nine people's real EEG.

    python tools/benchmarks/electrode_faults.py [--people 9]

Each person's model is trained on half of their runs, and scores 85 to 93% there. The other half is then replayed
with each fault from its first sample on, with default settings and with `quality.follow_calibration` off.
A trial without a decision counts as wrong. ATTNBCI_TEST_DATA names the folder that holds the recordings.
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import modelled_attention as modelled
import numpy as np
from modelled_attention import RATE_HZ
from threadpoolctl import threadpool_limits

import attnbci
from attnbci.arrays import FloatArray
from attnbci.decoding.model import Model

Fault = Callable[[FloatArray, np.random.Generator], FloatArray]  # of one electrode's samples
UNWATCHED = {"quality": {"follow_calibration": False}}
_SURE = 0.9


def _shaped(samples: int, rng: np.random.Generator, size: Callable[[FloatArray], FloatArray]) -> FloatArray:
    wave = np.fft.irfft(
        np.fft.rfft(rng.normal(size=samples)) * size(np.fft.rfftfreq(samples, 1 / RATE_HZ)), samples
    )
    return np.asarray(wave / wave.std())


def pink(uv: float) -> Fault:
    """Noise whose power falls as 1/f from 0.5 Hz up."""
    return lambda x, rng: x + uv * _shaped(len(x), rng, lambda hz: (hz > 0.5) / np.sqrt(hz + 1e-9))


def bursts(uv: float, size: Callable[[FloatArray], FloatArray]) -> Fault:
    """Noise of this spectrum, in a quarter of the seconds."""
    return lambda x, rng: (
        x + uv * _shaped(len(x), rng, size) * (rng.random(len(x)) < 0.25).repeat(RATE_HZ)[: len(x)]
    )


def gain(factor: float) -> Fault:
    """Another amplification."""
    return lambda x, _: factor * x


def mains(x: FloatArray, _: np.random.Generator) -> FloatArray:
    """500 µV at 60 Hz."""
    return np.asarray(x + 500 * np.sin(2 * np.pi * 60.02 * np.arange(len(x)) / RATE_HZ))


def dead(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    """An amplifier's own noise."""
    return rng.normal(0, 0.5, len(x))


_MOVEMENT = bursts(60, lambda hz: 1 / np.hypot(hz, 2))
_MUSCLE = bursts(25, lambda hz: hz / np.hypot(hz, 10))
# The faults of the first electrode, its mirror image, and two more. "bridge" joins the first and the third.
FAULTS: dict[str, Sequence[Fault] | None] = {
    "none": [],
    "25 µV of 1/f noise, one electrode": [pink(25)],
    "50 µV of 1/f noise, one electrode": [pink(50)],
    "35 µV of 1/f noise, three electrodes": [pink(35), gain(1), pink(35), pink(35)],
    "gains of 0.8 and 1.2, a mirrored pair": [gain(0.8), gain(1.2)],
    "bursts of movement, two electrodes": [_MOVEMENT, gain(1), _MOVEMENT],
    "bursts of muscle, three electrodes": [_MUSCLE, gain(1), _MUSCLE, _MUSCLE],
    "500 µV of mains, one electrode": [mains],
    "a dead electrode": [dead],
    "a bridge between two electrodes": None,
}
ELECTRODES = (
    ("PO7", "PO8", "O1", "P5"),
    ("PO4", "PO3", "P4", "O2"),
    ("O1", "O2", "PO3", "P6"),
)  # people take turns


def spoilt(eeg: modelled.Eeg, samples: FloatArray, fault: str, person: int) -> FloatArray:
    """A copy of the samples with this fault."""
    samples, rng = samples.copy(), np.random.default_rng(person)
    columns = [eeg.labels.index(label) for label in ELECTRODES[person % len(ELECTRODES)]]
    if (changes := FAULTS[fault]) is None:
        pair = columns[::2]
        samples[:, pair] = samples[:, pair].mean(axis=1, keepdims=True) + rng.normal(
            0, 0.3, (len(samples), 2)
        )
    for column, change in zip(columns, changes or (), strict=False):
        samples[:, column] = change(samples[:, column], rng)
    return samples


def outcomes(path: Path, model: Model, config: dict[str, dict[str, bool]] | None) -> list[tuple[bool, bool]]:
    """For each trial, whether it was right, and whether it was given a probability of 0.9 or more."""
    return [
        (trial.label == trial.cue, max((trial.probabilities or {"": 0}).values()) >= _SURE)
        for trial in attnbci.replay(path, model, config)
        if isinstance(trial, attnbci.Trial)
    ]


def main() -> None:
    """One row for each fault."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--people", type=int, default=9)
    people = range(1, 1 + parser.parse_args().people)
    logging.disable(logging.WARNING)
    found: dict[tuple[str, bool], list[list[tuple[bool, bool]]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        path = Path(scratch, "trials.xdf")
        for number in people:
            first, later = (modelled.real_eeg(number, runs, path.parent) for runs in modelled.HALVES)
            for kind in modelled.KINDS:
                person, model = modelled.calibrated(number, kind, first, modelled.trials(first, number), path)
                cues = modelled.trials(later, 100 + number)
                samples = person.attending(later, cues, 100 + number)
                for fault in FAULTS:
                    modelled.write(path, later.labels, spoilt(later, samples, fault, number), cues)
                    for watched in (True, False):
                        found[fault, watched].append(outcomes(path, model, None if watched else UNWATCHED))
    print("| Fault | Right | Worst loss | Right at 0.9 or more | Right, unwatched |\n" + "|---" * 5 + "|")
    right = {key: 100 * np.array([np.mean(one, axis=0)[0] for one in runs]) for key, runs in found.items()}
    for fault in FAULTS:
        sure = [is_right for trials in found[fault, True] for is_right, is_sure in trials if is_sure]
        print(
            f"| {fault} | {right[fault, True].mean():.0f}% | {max(right['none', True] - right[fault, True]):.0f} "
            f"| {np.mean(sure):.0%} | {right[fault, False].mean():.0f}% |"
        )


if __name__ == "__main__":
    main()
