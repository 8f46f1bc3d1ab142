"""Recordings with a known cause for what tells the cue, laid on the real EEG of the nine people of eegmmidb.

The cues are drawn at random, so the motor task in the background has nothing to do with them. Its blinks and eye
movements stay in, as noise. Even people get dipoles as sources, and odd people get blobs on the scalp.
"""

import gzip
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np
from scipy.ndimage import uniform_filter1d

from attnbci.arrays import FloatArray
from attnbci.config.simulation import SimulationSettings
from attnbci.recordings.xdf_writer import XdfWriter, create_recording
from attnbci.simulation import rig
from attnbci.simulation.cap import electrodes, unit
from attnbci.streams.labels import normalise
from attnbci.streams.markers import own_marker

RATE_HZ = 160
_TRACKER_STEP = 4  # samples of EEG
_EOG_UV_PER_DEG = 16.0
_SIDES = {-1: ("left", 270), 1: ("right", 90)}


@dataclass(frozen=True)
class Case:
    """What follows the cue, and what was recorded."""

    attention: float = 0.0  # the share by which posterior alpha falls opposite the attended side
    hand: float = 0.0  # the same for the mu rhythm opposite the hand
    muscle_uv: float = 0.0  # at the ear and neck of the cued side
    response_uv: float = 0.0  # evoked by the cue, with a brief alpha block
    look_deg: float = 0.0
    to_cue: float = 1.0  # the share of looks that follow the cue; the others go to a random side
    alpha_follows_eyes: bool = False
    eyes: str = "frontal"  # or eog, tracker or all, besides frontal EEG
    tracker_late_s: float = 0.0
    trials: int = 120
    trial_s: float = 3.4
    window_s: tuple[float, float] = (0.5, 2.0)

    def has(self, source: str) -> bool:
        """Whether this source of eye movements was recorded."""
        return self.eyes in (source, "all")


@lru_cache(maxsize=1)
def background(data: Path, person: int) -> tuple[tuple[str, ...], FloatArray]:
    """The labels, and 12 minutes of one person's EEG (samples, channels) in µV."""
    pieces = []
    with tempfile.TemporaryDirectory() as folder:
        for run in (3, 4, 7, 8, 11, 12):
            path = data / "eegmmidb" / f"S{person:03}R{run:02}.edf"
            if not path.exists():
                packed, path = data / "eegmmidb_people" / f"{path.name}.gz", Path(folder) / path.name
                path.write_bytes(gzip.decompress(packed.read_bytes()))
            raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
            pieces.append(1e6 * raw.get_data()[:, : 122 * RATE_HZ].T)  # each ends in zeros
    return tuple(map(normalise, raw.ch_names)), np.vstack([piece - piece.mean(axis=0) for piece in pieces])


def write(path: Path, data: Path, person: int, case: Case, seed: int = 0) -> Path:
    """Write the recording of one case. `data` is the folder that holds eegmmidb and eegmmidb_people."""
    rng = np.random.default_rng([person, seed])
    labels, real = background(data, person)
    length = round(case.trial_s * RATE_HZ)
    real = np.roll(real, rng.integers(len(real)), axis=0)[: case.trials * length]
    cued = rng.permutation(np.resize([-1, 1], case.trials))
    looked = np.where(rng.random(case.trials) < case.to_cue, cued, rng.choice([-1, 1], case.trials))
    head = _Head(labels, len(real), person % 2 == 0, rng)

    def during(start_s: float, stop_s: float, by_trial: FloatArray, ramp_s: float = 0.15) -> FloatArray:
        since_cue = np.arange(length) / RATE_HZ - 1
        course = uniform_filter1d(
            1.0 * ((since_cue > start_s) & (since_cue < stop_s)), round(ramp_s * RATE_HZ)
        )
        return np.outer(by_trial, course).ravel()

    stop_s = case.window_s[1] + 0.1
    eeg = real.copy()
    for side, (back, hand, ear, neck) in ((-1, ("PO7", "C3", "TP7", "O1")), (1, ("PO8", "C4", "TP8", "O2"))):
        opposite = (looked if case.alpha_follows_eyes else cued) == -side
        block = 0.6 * bool(case.response_uv) * during(0.15, 0.45, cued == -side)
        eeg += head.rhythm(back, 10, 1 - case.attention * during(0.3, stop_s, opposite) - block)
        eeg += head.rhythm(hand, 11, 1 - case.hand * during(0.3, stop_s, cued == -side))
        tension = case.muscle_uv * during(0.3, stop_s, (cued == side) * rng.uniform(0.6, 1.4, case.trials))
        if case.muscle_uv:
            eeg += head.muscle(ear, tension) + head.muscle(neck, 0.6 * tension)
        wave = during(0.08, 0.14, cued == -side, 0.04) - during(0.15, 0.24, cued == -side, 0.04)
        if case.response_uv:
            eeg += np.outer(case.response_uv * wave, head.pattern(back))

    gaze_deg = case.look_deg * during(0.3, stop_s, looked * rng.uniform(0.8, 1.2, case.trials), 0.03)
    near = [np.exp(-np.linalg.norm(head.places - eye, axis=1) / 0.5) for eye in rig.EOG_DIRECTIONS[:2]]
    eeg += np.outer(gaze_deg, _EOG_UV_PER_DEG / 2 * (near[0] - near[1]))
    if case.has("eog"):  # the noise of an EOG is taken from the frontal electrodes
        noise = real[:, [labels.index(label) for label in ("F8", "F7", "Fp2", "F8")]] / 2
        eeg = np.hstack([eeg, noise + np.outer(gaze_deg, [0.5, -0.5, 0, 0]) * _EOG_UV_PER_DEG])
    _save(path, labels, eeg, gaze_deg, cued, case, rng)
    return path


class _Head:
    def __init__(
        self, labels: tuple[str, ...], samples: int, dipoles: bool, rng: np.random.Generator
    ) -> None:
        self.places = np.array([electrodes()[label] for label in labels])
        self._hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
        self._samples, self._dipoles, self._rng = samples, dipoles, rng

    def pattern(self, label: str) -> FloatArray:
        """Of a source near this electrode, with a peak of 1."""
        place = unit(electrodes()[label] + self._rng.normal(0, 0.05, 3))
        rays = self.places - 0.7 * place
        field = rays @ (place + self._rng.normal(0, 0.4, 3)) / np.linalg.norm(rays, axis=1) ** 3
        return (
            field / np.abs(field).max() if self._dipoles else self._blob(place, self._rng.uniform(0.3, 0.5))
        )

    def rhythm(self, label: str, hz: float, gain: FloatArray) -> FloatArray:
        return np.outer(10 * gain * self._noise(np.exp(-0.5 * (self._hz - hz) ** 2)), self.pattern(label))

    def muscle(self, label: str, tension_uv: FloatArray) -> FloatArray:
        """Three motor units, whose spectrum is flat from about 15 Hz up."""
        places = unit(electrodes()[label] + self._rng.normal(0, 0.12, (3, 3)))
        units = np.array([self._noise(self._hz / np.hypot(self._hz, 10)) for _ in places])
        return np.asarray(
            (units * tension_uv).T @ np.array([self._blob(place, 0.25) for place in places]) / 3**0.5
        )

    def _blob(self, place: FloatArray, width: float) -> FloatArray:
        return np.asarray(np.exp(-0.5 * (np.linalg.norm(self.places - place, axis=1) / width) ** 2))

    def _noise(self, spectrum: FloatArray) -> FloatArray:
        wave = np.fft.irfft(np.fft.rfft(self._rng.normal(size=self._samples)) * spectrum, self._samples)
        return np.asarray(wave / wave.std())


def _save(
    path: Path,
    labels: tuple[str, ...],
    eeg: FloatArray,
    gaze_deg: FloatArray,
    cued: FloatArray,
    case: Case,
    rng: np.random.Generator,
) -> None:
    times = 100 + np.arange(len(eeg)) / RATE_HZ
    settings = rig.rig_config(SimulationSettings(eog=case.has("eog"), tracker=case.has("tracker")))
    with create_recording(path) as file:
        writer = XdfWriter(file, rig=settings)
        writer.add_stream(1, rig.eeg_info(labels, RATE_HZ, case.has("eog")))
        writer.write_samples(1, times, eeg)
        cues = [
            own_marker("cue", label=_SIDES[side][0], angle_deg=_SIDES[side][1], window_s=case.window_s)
            for side in cued
        ]
        writer.add_stream(2, rig.MARKER_INFO)
        writer.write_samples(2, times[RATE_HZ :: len(eeg) // len(cued)], np.array(cues, object)[:, None])
        if case.has("tracker"):
            gaze = np.outer(gaze_deg[::_TRACKER_STEP], [1, 0])
            gaze += 8**0.5 * 0.15 * uniform_filter1d(rng.normal(size=gaze.shape), 8, axis=0)
            writer.add_stream(3, rig.gaze_info(RATE_HZ / _TRACKER_STEP))
            writer.write_samples(3, times[::_TRACKER_STEP] + case.tracker_late_s, gaze)
        writer.finish()
