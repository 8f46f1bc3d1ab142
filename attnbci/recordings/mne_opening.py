"""Opening a file with MNE, and undoing its conversion of units."""

import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import mne
import numpy as np

from attnbci.arrays import FloatArray
from attnbci.errors import UserError
from attnbci.streams.units import microvolts

EDF_SUFFIXES = (".edf", ".bdf")
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_UNIT_NAMES = {1e-3: "nanovolts", 1.0: "microvolts", 1e3: "millivolts", 1e6: "volts"}
_NAMED_FILE = re.compile(rb"^(DataFile|MarkerFile) *= *([^\r\n]*)", re.MULTILINE | re.IGNORECASE)
_MAX_HEADER_BYTES = 2**22


def main_file(path: Path) -> Path:
    """The header of a recording that has several files, given any of them."""
    main = path.with_suffix(_MAIN_FILES.get(path.suffix.lower(), path.suffix))
    return main if main.exists() else path


def open_raw(path: Path, said: list[str]) -> Any:
    """MNE's reader for a main file. What the user should know is added to `said`."""
    suffix = path.suffix.lower()
    # MNE would round an EDF's trigger codes down, so that 0.99 is lost.
    usual = {"stim_channel": None} if suffix == ".edf" else {}
    with tempfile.TemporaryDirectory() as folder:
        readable = _with_own_files(path, Path(folder), said) if suffix == ".vhdr" else path
        for options in ({}, {"encoding": "latin1"}) if suffix in EDF_SUFFIXES else ({},):
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                try:
                    raw = mne.io.read_raw(readable, verbose="warning", **usual, **options)
                except Exception as error:  # MNE's readers raise every kind for a damaged file
                    problem = " ".join(str(error).split())[:300] or type(error).__name__
                    continue
            if any("does not match the file size" in str(warning.message) for warning in heard):
                said.append(f"{path} is truncated, or was not closed. What it holds is read.")
            return raw
    raise UserError(
        f"Cannot read {path}: {problem.rstrip('.')}.",
        "Check that it is a continuous recording, copied whole and with the files that belong to it.",
    )


def _with_own_files(header: Path, folder: Path, said: list[str]) -> Path:
    """A BrainVision header names its two other files. If all three were renamed, this makes a mended copy."""
    with header.open("rb") as file:
        text = file.read(_MAX_HEADER_BYTES)
    encoding = "utf-8" if re.search(rb"Codepage *= *UTF-8", text, re.IGNORECASE) else "cp1252"
    files, renamed = {}, False
    for key, name in _NAMED_FILE.findall(text):
        named = header.parent / name.decode(encoding, "replace").replace("\0", "").strip()[-200:]
        own = header.with_suffix(named.suffix or ".none")
        is_renamed = not named.is_file() and own.is_file()
        files[key], renamed = own if is_renamed else named, renamed or is_renamed
        if named.is_file() and own.is_file() and not named.samefile(own):
            said.append(
                f"{header.name} says {key.decode()}={named.name}, so that file is read and not {own.name}. If "
                "the files were copied and renamed, correct that line."
            )
        elif key.lower() == b"markerfile" and name.strip() and not files[key].is_file():
            said.append(f"{header.name} says MarkerFile={named.name}, but that file is missing.")
    if not renamed:
        return header
    mended = _NAMED_FILE.sub(
        lambda line: line[1] + b"=" + str(files[line[1]].absolute()).encode(encoding, "replace"), text
    )
    (folder / header.name).write_bytes(mended)
    return folder / header.name


def own_units(raw: Any, suffix: str, triggers: Collection[int]) -> tuple[FloatArray, tuple[str, ...]]:
    """The factors that turn MNE's values back into the file's numbers, and each channel's unit.

    So `streams.eeg.unit` says what the stored numbers are, as it does for a stream. Voltages that the file
    gives in another unit than most are converted to that one.
    """
    channels, written = raw.info["chs"], getattr(raw, "_orig_units", None) or {}
    named = [microvolts(written.get(channel["ch_name"], "")) for channel in channels]
    if suffix in (*EDF_SUFFIXES, ".gdf"):
        gains = np.asarray(raw._raw_extras[0]["units"], float)[: len(channels)]
        declared = named if suffix != ".gdf" else [microvolts(f"{np.log10(gain):.0f}") for gain in gains]
    elif suffix == ".vhdr":
        gains, declared = np.array([channel["range"] for channel in channels], float), named
    elif suffix == ".set":
        gains, declared = np.array([channel["cal"] for channel in channels], float), [1.0] * len(channels)
    else:
        volt = mne.io.constants.FIFF.FIFF_UNIT_V
        is_stim = [kind == "stim" for kind in raw.get_channel_types()]
        declared = [
            1e6 if one["unit"] == volt and not stim else None
            for one, stim in zip(channels, is_stim, strict=True)
        ]
        # Trigger codes that came to a FIF file as EEG were taken for microvolts on the way.
        gains = np.array([1e-6 if unit and at in triggers else 1.0 for at, unit in enumerate(declared)])
    declared = [
        unit if unit in _UNIT_NAMES and at not in triggers else None for at, unit in enumerate(declared)
    ]
    common = next(iter(Counter(filter(None, declared)).most_common(1)), (1.0, 0))[0]
    factors = np.array([unit / common if unit else 1.0 for unit in declared]) / gains
    return factors, tuple(_UNIT_NAMES[common] if unit else "" for unit in declared)
