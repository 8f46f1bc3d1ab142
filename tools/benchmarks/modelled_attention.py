"""Recordings of modelled attention on the real EEG of nine people, for the benchmarks of the live loop.

The people of eegmmidb did a motor task, which stays in the background. Attention is modelled in three ways, so
that no method can win by fitting one of them:

electrodes: the person's own alpha falls at the electrodes opposite the attended place, and less at the others.
sources: the person's own alpha sources rise on the attended side and fall on the other, so their sum says nothing.
simulator: the sources of `attnbci simulate` are added.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import planted_alpha
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt
from scipy.stats import norm

import calibration
from attnbci.arrays import FloatArray
from attnbci.config.simulation import SimulationSettings
from attnbci.decoding.model import Model
from attnbci.recordings.xdf_writer import XdfWriter
from attnbci.simulation.locations import label_of, ring
from attnbci.simulation.participant import Participant
from attnbci.simulation.rig import MARKER_INFO
from attnbci.streams.info import StreamInfo
from attnbci.streams.labels import normalise
from attnbci.streams.markers import own_marker

KINDS = ("electrodes", "sources", "simulator")
HALVES = ((3, 4, 7), (8, 11, 12))  # of each person's runs
RATE_HZ = planted_alpha.RATE_HZ
CONFIG = {"decoder": {"permutations": 499}}
ACCURACY = (0.85, 0.93)  # by trial, with two locations

_RUN_S = 122  # after which a run may be filled with zeros
_ONSET_S, _RISE_S = 0.3, 0.2
_VARIATION = 0.25  # of the log strength of attention, from one episode to the next
_FIRST_EFFECT = {"electrodes": 0.3, "sources": 0.3, "simulator": 1.5}


class Episode(NamedTuple):
    """A stretch of attention to one label."""

    t: float
    seconds: float
    label: str
    angle_deg: float | None


class Eeg(NamedTuple):
    """Samples × channels in µV, and the files that they came from."""

    labels: tuple[str, ...]
    samples: FloatArray
    paths: tuple[Path, ...]

    @property
    def seconds(self) -> float:
        """The length."""
        return len(self.samples) / RATE_HZ


def real_eeg(person: int, runs: Sequence[int], folder: Path) -> Eeg:
    """These runs of one person, end to end. Packed files are unpacked into `folder`."""
    paths = planted_alpha.runs_of(person, runs, folder)
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    pieces = [1e6 * raw.get_data()[:, : min(_RUN_S * RATE_HZ, raw.n_times - RATE_HZ)].T for raw in raws]
    samples = np.vstack([piece - piece.mean(axis=0) for piece in pieces])
    return Eeg(tuple(map(normalise, raws[0].ch_names)), samples, tuple(paths))


def plan(
    seconds: float, on_s: float, off_s: tuple[float, float], locations: int, seed: int, objects: bool = False
) -> list[Episode]:
    """Episodes of `on_s` with pauses between them, in shuffled rounds, for so many `seconds`."""
    rng, episodes, t = np.random.default_rng([seed, 1]), list[Episode](), 5.0
    while True:
        for angle in rng.permutation(ring(locations) * max(1, 12 // locations)).tolist():
            if t + on_s + 2 > seconds:
                return episodes
            episodes.append(
                Episode(t, on_s, f"thing {angle:g}", None)
                if objects
                else Episode(t, on_s, label_of(angle), angle)
            )
            t += on_s + rng.uniform(*off_s)


@dataclass(frozen=True)
class Person:
    """How one person's alpha follows attention."""

    number: int
    kind: str
    effect: float

    def attending(self, eeg: Eeg, episodes: Sequence[Episode], seed: int) -> FloatArray:
        """The samples of `eeg`, had the person attended in these episodes."""
        if self.kind == "simulator":
            return self._simulated(eeg, episodes, seed)
        rng, course = np.random.default_rng([seed, 2]), np.zeros((len(eeg.samples), 3))
        for one in episodes:
            angle = np.radians(float(one.label.split()[-1]) if one.angle_deg is None else one.angle_deg)
            start, stop = (round((one.t + s) * RATE_HZ) for s in (_ONSET_S, one.seconds + _RISE_S / 2))
            course[start:stop] = np.exp(rng.normal(0, _VARIATION)) * np.array(
                [np.sin(angle), np.cos(angle), 1]
            )
        course = self.effect * uniform_filter1d(course, round(_RISE_S * RATE_HZ), axis=0)
        alpha = sosfiltfilt(butter(3, (7.5, 13.5), "bandpass", fs=RATE_HZ, output="sos"), eeg.samples, axis=0)
        alpha -= alpha.mean(axis=1, keepdims=True)
        known = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
        spots = np.array([known[label] / np.linalg.norm(known[label]) for label in eeg.labels])
        centres = [("PO7", "PO3"), ("PO8", "PO4"), ("Pz",), ("Oz",)]  # left, right, upper, lower
        middles = np.array([spots[list(map(eeg.labels.index, names))].mean(axis=0) for names in centres])
        blobs = np.exp(-0.5 * (np.linalg.norm(spots - middles[:, None], axis=2) / 0.35) ** 2)
        toward = np.array([[-1, 1, 0, 0], [0, 0, 1, -1], [0, 0, 0, 0]], float)
        if self.kind == "electrodes":
            toward[2] = -1.5, -1.5, -0.5, -0.5
            return np.asarray(eeg.samples + alpha * np.expm1(course @ toward @ blobs))
        sources = alpha @ blobs.T
        patterns = np.linalg.lstsq(sources, alpha, rcond=None)[0]
        return np.asarray(eeg.samples + (sources * np.expm1(course @ toward)) @ patterns)

    def _simulated(self, eeg: Eeg, episodes: Sequence[Episode], seed: int) -> FloatArray:
        things = tuple(sorted({one.label for one in episodes if one.angle_deg is None}))
        settings = SimulationSettings(
            person=self.number, effect=self.effect, objects=things, eog=False, tracker=False, blinks_per_min=0
        )
        participant, blocks = Participant(settings, seed, eeg.paths), []
        for one in episodes:
            participant.attend(one.t, one.label, one.angle_deg)
            participant.release(one.t + one.seconds)
            blocks.append(participant.advance(one.t + one.seconds + _RISE_S).eeg)
        return np.vstack([*blocks, participant.advance(eeg.seconds).eeg])[:, : len(eeg.labels)]


def write(path: Path, labels: Sequence[str], samples: FloatArray, cues: Sequence[Episode] = ()) -> Path:
    """An XDF recording whose clock starts at 0. Each cue's window runs from 0.5 s to the end of its episode."""
    count = len(labels)
    info = StreamInfo(
        name="EEG", type="EEG", channels=count, rate_hz=RATE_HZ, labels=tuple(labels), units=("uV",) * count
    )
    with path.open("wb") as file:
        writer = XdfWriter(file)
        writer.add_stream(1, info)
        writer.add_stream(2, MARKER_INFO)
        for cue in cues:
            text = own_marker("cue", label=cue.label, angle_deg=cue.angle_deg, window_s=(0.5, cue.seconds))
            writer.write_samples(2, np.array([cue.t]), np.array([[text]], object))
        for rows in np.array_split(np.arange(len(samples)), len(samples) // (4 * RATE_HZ)):
            writer.write_samples(1, rows / RATE_HZ, samples[rows])
        writer.finish()
    return path


def trials(
    eeg: Eeg, seed: int, locations: int = 2, *, rest: bool = True, objects: bool = False
) -> list[Episode]:
    """Cued trials of 2 s. Without `rest`, each follows the last at once."""
    return plan(eeg.seconds, 2.0, (1.2, 1.8) if rest else (0.0, 0.0), locations, seed, objects)


def calibrated(
    number: int,
    kind: str,
    eeg: Eeg,
    cues: Sequence[Episode],
    path: Path,
    train: Callable[..., Model] = calibration.train,
) -> tuple[Person, Model]:
    """The person whose effect is of the size that gives an accuracy within `ACCURACY`, and their model."""
    effect = _FIRST_EFFECT[kind]
    for _ in range(6):
        person = Person(number, kind, effect)
        model = train(write(path, eeg.labels, person.attending(eeg, cues, number), cues), CONFIG)
        if ACCURACY[0] <= (accuracy := model.judgement.accuracy) <= ACCURACY[1]:
            break
        effect *= (norm.ppf(np.mean(ACCURACY)) / norm.ppf(np.clip(accuracy, 0.68, 0.99))) ** 0.9
    return person, model
