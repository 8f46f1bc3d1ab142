"""EDF, BDF, BrainVision, FIF and EEGLAB files, through MNE: one stream of signals and one of annotations."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from attnbci.errors import UserError
from attnbci.streams.chunking import pieces
from attnbci.streams.info import Chunk, StreamInfo, check_limits

SIGNALS, ANNOTATIONS = 1, 2
_BLOCK_VALUES = 2**19
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


class MneFile:
    """Times count from the file's first sample, and voltages are in µV."""

    def __init__(self, path: Path) -> None:
        self.rig: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.empty: set[int] = set()
        self._path = path
        self.raw = raw = self._open()
        kinds = raw.get_channel_types()
        # Where an EDF file names no unit, MNE leaves its numbers alone and calls them volts.
        said = getattr(raw, "_orig_units", {}) if path.suffix.lower() in (".edf", ".bdf") else {}
        in_volts = [
            kind != "stim"
            and channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V
            and said.get(channel["ch_name"]) not in ("n/a", "")
            for kind, channel in zip(kinds, raw.info["chs"], strict=True)
        ]
        self._scales = np.where(in_volts, 1e6, 1.0)
        signals = StreamInfo(
            name=path.stem,
            type="EEG",
            channels=len(kinds),
            rate_hz=float(raw.info["sfreq"]),
            format="double64",
            labels=tuple(raw.ch_names),
            units=tuple("microvolts" if volts else "" for volts in in_volts),
            kinds=tuple(
                "bad" if name in raw.info["bads"] else kind
                for name, kind in zip(raw.ch_names, kinds, strict=True)
            ),
        )
        check_limits(signals)
        self.infos = {SIGNALS: signals}
        if len(raw.annotations):
            self.infos[ANNOTATIONS] = StreamInfo(
                name="Annotations", type="Markers", channels=1, format="string"
            )

    def chunks(self, stream: int, span_s: float) -> Iterator[Chunk]:
        """One stream's samples, in pieces of at most `span_s`."""
        for block in self._signals() if stream == SIGNALS else [self._annotations()]:
            for piece in pieces(block.times, span_s):
                yield Chunk(stream, block.times[piece], block.samples[piece])

    def _open(self) -> Any:
        suffix = self._path.suffix.lower()
        main = self._path.with_suffix(_MAIN_FILES[suffix]) if suffix in _MAIN_FILES else self._path
        for options in ({}, {"encoding": "latin1"}) if suffix in (".edf", ".bdf") else ({},):
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                try:
                    raw = mne.io.read_raw(main if main.exists() else self._path, verbose="warning", **options)
                except Exception as error:  # MNE's readers raise every kind for a damaged file
                    problem = " ".join(str(error).split())[:300] or type(error).__name__
                    continue
            if any("does not match the file size" in str(warning.message) for warning in said):
                self.warnings.append(f"{self._path} is truncated, or was not closed. What it holds is read.")
            return raw
        raise UserError(
            f"Cannot read {self._path}: {problem.rstrip('.')}.",
            "Check that it is a continuous recording, copied whole and with the files that belong to it.",
        )

    def _signals(self) -> Iterator[Chunk]:
        info, total = self.infos[SIGNALS], int(self.raw.n_times)
        step = max(1, _BLOCK_VALUES // info.channels)
        for start in range(0, total, step):
            stop = min(start + step, total)
            try:
                with warnings.catch_warnings(action="ignore"):
                    block = self.raw.get_data(start=start, stop=stop, verbose="error")
            except Exception:  # as above
                self.warnings.append(
                    f"{self._path} is truncated or damaged after {start / info.rate_hz:.0f} s. "
                    "All that comes before is read."
                )
                return
            yield Chunk(
                SIGNALS, np.arange(start, stop) / info.rate_hz, np.multiply(block.T, self._scales, order="C")
            )

    def _annotations(self) -> Chunk:
        notes = self.raw.annotations
        texts = np.array([[str(text)] for text in notes.description], object)
        return Chunk(ANNOTATIONS, np.asarray(notes.onset, float) - self.raw.first_time, texts)
