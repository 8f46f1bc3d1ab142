"""Alpha sources that follow attention, planted in real EEG. Each seed is another head and another model.

This is apart from `attnbci simulate` on purpose: a decoder that wins on one simulator may only have learnt
its habits. Here the seed draws the physics (dipoles, or blobs on the scalp), the number and place of the
sources, their tuning, frequency, bandwidth, strength and variability. `scale` plants no source: it turns the
recording's own alpha up and down by electrode, which suits decoders that read electrodes.
"""

import gzip
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from attnbci.arrays import FloatArray, IntArray
from attnbci.streams.labels import normalise

RATE_HZ = 160
TRIAL_S = 3.5
CUE_S = 1.0  # into each trial
WINDOW_S = (0.5, 2.0)
_ATTENDING_S = (0.3, 2.2)


def runs(numbers: Iterable[int]) -> list[Path]:
    """These runs of eegmmidb."""
    if "ATTNBCI_TEST_DATA" not in os.environ:
        raise SystemExit("Set ATTNBCI_TEST_DATA to the folder that holds eegmmidb.")
    return [Path(os.environ["ATTNBCI_TEST_DATA"]) / "eegmmidb" / f"S001R{run:02}.edf" for run in numbers]


def runs_of(person: int, numbers: Iterable[int], folder: Path) -> list[Path]:
    """These runs of any of the nine people. Those that come packed are unpacked into `folder`."""
    paths = runs(numbers)
    if person == 1:
        return paths
    packed = paths[0].parents[1] / "eegmmidb_people"
    paths = [folder / path.name.replace("S001", f"S{person:03}") for path in paths]
    for path in paths:
        if not path.exists():
            path.write_bytes(gzip.decompress((packed / f"{path.name}.gz").read_bytes()))
    return paths


@cache
def background() -> tuple[tuple[str, ...], FloatArray]:
    """The labels, and the 25 minutes of runs 3 to 14 of eegmmidb (samples, channels) in µV."""
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in runs(range(3, 15))]
    pieces = [1e6 * raw.get_data()[:, : 122 * RATE_HZ].T for raw in raws]  # each ends in zeros
    return tuple(map(normalise, raws[0].ch_names)), np.vstack([piece - piece.mean(0) for piece in pieces])


@dataclass(frozen=True)
class Head:
    """One simulated person."""

    patterns: FloatArray  # (sources, channels), in µV
    preferred_deg: FloatArray
    sharpness: float  # of the von Mises tuning
    sign: float  # alpha rises at the attended place, or falls opposite
    frequency_hz: float
    bandwidth_hz: float
    steady: bool  # a constant envelope rather than a waxing and waning one
    variability: float  # of log amplitude from trial to trial


def draw_head(seed: int) -> Head:
    """The person of this seed."""
    rng = np.random.default_rng([seed, 1])
    known = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    electrodes = np.array([known[label] for label in background()[0]])
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    count = int(rng.choice([4, 6, 8, 12]))
    preferred = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 360 / count + 90
    across = rng.uniform(0.35, 0.7) * np.sin(np.radians(preferred))
    height = rng.uniform(0.3, 0.6) - rng.uniform(0.2, 0.4) * np.cos(np.radians(preferred))
    places = np.column_stack([across, -np.cos(height), np.sin(height)]) + rng.normal(0, 0.06, (count, 3))
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    if seed % 2:
        distances = np.linalg.norm(electrodes - places[:, None], axis=2)
        patterns = np.exp(-0.5 * (distances / rng.uniform(0.25, 0.55)) ** 2)
    else:
        rays = electrodes - rng.uniform(0.55, 0.75) * places[:, None]
        moments = places + rng.normal(0, 0.5, (count, 3))
        patterns = np.einsum("scx,sx->sc", rays, moments) / np.linalg.norm(rays, axis=2) ** 3
    strength_uv = np.exp(rng.uniform(np.log(5), np.log(18))) * np.sqrt(4 / count)
    return Head(
        patterns=strength_uv * patterns / np.abs(patterns).max(axis=1, keepdims=True),
        preferred_deg=preferred,
        sharpness=float(np.exp(rng.uniform(np.log(0.5), np.log(4)))),
        sign=float(rng.choice([-1, 1])),
        frequency_hz=rng.uniform(8.5, 12.5),
        bandwidth_hz=rng.uniform(1, 4),
        steady=bool(rng.random() < 0.3),
        variability=rng.uniform(0.05, 0.3),
    )


def cues(seed: int, locations: int, trials: int) -> IntArray:
    """Balanced within each 200 trials, in random order."""
    rng = np.random.default_rng([seed, 2])
    return np.concatenate([rng.permutation(200) % locations for _ in range(0, trials, 200)])[:trials]


def angles_deg(locations: int) -> FloatArray:
    """Evenly around the circle, from the right."""
    return (90 + np.arange(locations) * 360 / locations) % 360


def plant(seed: int, attended_deg: FloatArray, effect: float) -> FloatArray:
    """EEG (samples, channels) of one trial an angle. `effect` is the range of log amplitude over angles."""
    head, rng = draw_head(seed), np.random.default_rng([seed, 3])
    length, count = round(TRIAL_S * RATE_HZ), len(head.patterns)
    samples = len(attended_deg) * length
    offsets_hz = np.fft.fftfreq(samples, 1 / RATE_HZ)[:, None] - head.frequency_hz
    spectrum = np.exp(-1.39 * (offsets_hz / head.bandwidth_hz) ** 2) * rng.normal(size=(samples, count))
    analytic = np.fft.ifft(spectrum * np.exp(2j * np.pi * rng.random((samples, count))), axis=0)
    waves = (analytic / np.abs(analytic) if head.steady else analytic).real

    nearness = head.sign * np.cos(np.radians(attended_deg[:, None] - head.preferred_deg))
    tuning = np.expm1(head.sharpness * (nearness + 1)) / np.expm1(2 * head.sharpness)
    since_cue = np.arange(length) / RATE_HZ - CUE_S
    attending = uniform_filter1d(1.0 * ((since_cue > _ATTENDING_S[0]) & (since_cue < _ATTENDING_S[1])), 32)
    spread = head.variability * (rng.normal(size=tuning.shape) + rng.normal(size=(len(tuning), 1)))
    gain = np.exp(spread[:, None] + head.sign * effect * tuning[:, None] * attending[:, None])
    real = background()[1]
    real = np.roll(real, rng.integers(len(real)), axis=0)[:samples]
    return np.asarray(real + (gain.reshape(samples, count) * waves / waves.std(axis=0)) @ head.patterns)


def scale(seed: int, attended_deg: FloatArray, effect: float) -> FloatArray:
    """Like `plant`, but the recording's own alpha is scaled, under the blobs of an odd seed's head."""
    head, rng = draw_head(2 * seed + 1), np.random.default_rng([seed, 4])
    blobs = head.patterns / head.patterns.max(axis=1, keepdims=True) * np.sqrt(4 / len(head.patterns))
    tuning = np.cos(np.radians(attended_deg[:, None] - head.preferred_deg))
    log_gain = (effect * tuning + head.variability * rng.normal(size=tuning.shape)) @ blobs
    real, length = background()[1], round(TRIAL_S * RATE_HZ)
    real = np.roll(real, rng.integers(len(real)), axis=0)[: len(attended_deg) * length]
    band = butter(2, (8, 13), "bandpass", fs=RATE_HZ, output="sos")
    alpha = sosfiltfilt(band, real.T - real.mean(axis=1)).T
    return np.asarray(real + alpha * np.expm1(log_gain).repeat(length, axis=0))
