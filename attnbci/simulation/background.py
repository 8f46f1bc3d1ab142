"""Real recordings as the EEG onto which the simulated sources are laid."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.loading import ConfigSource
from attnbci.errors import UserError
from attnbci.simulation.cap import choose_cap, electrodes
from attnbci.streams.labels import places

log = logging.getLogger(__name__)

BackgroundSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_MIN_S = 10.0
_PIECE_S = 120.0
_FADE_S = 0.5
_HIGH_PASS_HZ = 0.3


@dataclass(frozen=True)
class Background:
    """Recordings that have been checked, and the channels and rate at which they will be used."""

    paths: tuple[Path, ...]
    config: ConfigSource
    labels: tuple[str, ...]
    rate_hz: float

    def blocks(self, rng: np.random.Generator) -> Iterator[FloatArray]:
        """Samples × channels without end, each piece faded into the next. One file is in memory at a time."""
        fade = round(_FADE_S * self.rate_hz)
        rising = np.sin(np.pi / 2 * (np.arange(fade, dtype=np.float32)[:, None] + 0.5) / fade)
        tail = None
        for piece in self._pieces(rng):
            if tail is not None:
                piece[:fade] = piece[:fade] * rising + tail * rising[::-1]
            tail = piece[-fade:].copy()
            yield piece[:-fade]

    def _pieces(self, rng: np.random.Generator) -> Iterator[FloatArray]:
        seconds = 0.0
        for path in self.paths:
            for piece in self._read(path):
                seconds += len(piece) / self.rate_hz
                yield piece
        # The same stretch under a training trial and a test trial would flatter every decoder.
        log.warning(
            f"The background ends after {seconds:.0f} s. From there on it is noise with the same spectra "
            "and correlations between channels; give more recordings to keep it real."
        )
        while True:
            for path in self.paths:
                yield from (surrogate(piece, rng) for piece in self._read(path))

    def _read(self, path: Path) -> Iterator[FloatArray]:
        from scipy.signal import butter, resample_poly, sosfiltfilt

        labels, rate_hz, eeg = _load(path, self.config)
        columns = [labels.index(label) for label in self.labels]
        high_pass = butter(2, _HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
        ratio = Fraction(self.rate_hz / rate_hz).limit_denominator(200)
        for piece in np.array_split(eeg, -(-len(eeg) // round(_PIECE_S * rate_hz))):
            level = sosfiltfilt(
                high_pass, piece[:, columns], axis=0, padtype="even", padlen=round(3 * rate_hz)
            )
            yield resample_poly(level, ratio.numerator, ratio.denominator).astype(np.float32)


def open_background(
    source: BackgroundSource, config: ConfigSource, channels: int | None, rate_hz: float | None
) -> Background | None:
    """Check every recording, and settle on the electrodes that they share."""
    paths = [Path(path) for path in ([source] if isinstance(source, str | os.PathLike) else source or [])]
    shared: list[str] = []
    for index, path in enumerate(paths):
        labels, own_rate_hz, _ = _load(path, config)
        if any(path.samefile(earlier) for earlier in paths[:index]):
            raise UserError(f"The background {path} is given twice.", "Name each recording once.")
        by_bank = not any(places(labels))
        known = [] if by_bank else [label for label in labels if label in electrodes()]
        shared = [label for label in shared if label in known] if index else known
        if len(shared) < (channels or 4):
            raise UserError(
                f"{path} has {len(shared)} channels with 10-5 names"
                + (" in common with the recordings before it" if index else "")
                + f", and the simulation needs {channels or 4}.",
                "Sources reach electrodes by name. Use recordings from one cap, give streams.eeg.labels if needed"
                + (", or lower simulation.channels." if channels else "."),
            )
        rate_hz = rate_hz or own_rate_hz
    if not paths or rate_hz is None:
        return None
    return Background(
        tuple(paths), config, choose_cap(channels, shared) if channels else tuple(shared), rate_hz
    )


def surrogate(eeg: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A new waveform with the same cross-spectra: each frequency gets one random phase for all channels."""
    spectrum = np.fft.rfft(eeg, axis=0)
    spectrum *= np.exp(2j * np.pi * rng.random((len(spectrum), 1)))
    return np.fft.irfft(spectrum, len(eeg), axis=0).astype(np.float32)


def _load(path: Path, config: ConfigSource) -> tuple[tuple[str, ...], float, FloatArray]:
    """The EEG without dead channels, dropouts, or the padding that ends many EDF files."""
    from attnbci.recordings.preloaded import load_whole

    signal = load_whole(path, config).eeg
    if signal:
        alive = np.flatnonzero(2 * np.isfinite(signal.samples).sum(axis=0) > len(signal.samples))
        eeg = signal.samples[:, alive]
        eeg = eeg[np.isfinite(eeg).all(axis=1)]
        eeg = eeg[np.diff(eeg, axis=0, prepend=np.inf).any(axis=1)]
        if len(eeg) >= _MIN_S * signal.rate_hz:
            return tuple(signal.labels[column] for column in alive), signal.rate_hz, eeg
    raise UserError(
        f"{path} holds less than {_MIN_S:g} s of EEG, which is too little for a background.",
        "Use a longer recording; `attnbci inspect` shows what this one holds.",
    )
