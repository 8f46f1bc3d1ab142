"""Adding a recording to an EEG-BIDS dataset."""

import hashlib
import re
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

import mne_bids
import msgspec

from attnbci.errors import UserError
from attnbci.recordings.preloaded import Whole
from calibration.export.signals import has_measured_positions

_CHECKSUM = "SourceSHA256"
_COLUMNS = {
    "trial": "The number of the trial in this recording.",
    "block": "The number of the block in this recording.",
    "condition": "The condition of the block.",
    "label": "What the participant was asked to attend.",
    "angle_deg": "Degrees clockwise from up or from straight ahead. 90 is the participant's right.",
    "window_s": "The start and the end of the decoded window, in seconds after the cue.",
    "valid": "Whether the target appeared where the cue said.",
    "key": "The key that was pressed.",
    "correct": "Whether the response was right.",
    "response_time": "Seconds from the target to the response.",
    "decoded_valid": "Whether enough of the trial's EEG was free of artefacts.",
    "decoded_reasons": "Why the trial is not valid.",
    "decoded_ali": "The alpha lateralization index, (right - left) / (right + left).",
    "decoded_label": "The label that the model chose.",
    "decoded_angle_deg": "The direction that the model decoded.",
    "decoded_gaze_bias": "Where the eyes went during the trial.",
    "decoded_gaze_toward_cue": "Whether the eyes went toward the cued location.",
}


def checked_label(text: str, option: str, prefix: str) -> str:
    """A name as BIDS allows it. `sub-01` means the same as `01`."""
    label = text.strip().removeprefix(f"{prefix}-")
    if not re.fullmatch(r"[A-Za-z0-9]+", label):
        raise UserError(
            f'BIDS allows only the letters A to Z and digits in a name, so {option} cannot be "{text}".',
            f"Give {option} a name such as {_as_label(label) or '01'}.",
        )
    return label


def check_root(root: Path) -> None:
    """Refuse a place in which the dataset would be mixed with other files."""
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file.", "Give --bids the folder of the dataset.")
    others = [path.name for path in root.glob("[!.]*")]
    if others and not (root / "dataset_description.json").is_file():
        raise UserError(
            f"{root} is not a BIDS dataset, and holds other files, such as {min(others)}.",
            "Give --bids a new or empty folder, or the top folder of a dataset.",
        )


def exported_as(folder: Path, recording: Path) -> Path | None:
    """The file in a session's folder that was made from this recording, if there is one."""
    checksum = _checksum(recording).encode()
    sidecars = (path for path in folder.glob("*_eeg.json") if checksum in path.read_bytes())
    return next((path.with_suffix(".vhdr") for path in sidecars), None)


def write_bids(
    raw: Any, whole: Whole, root: Path, participant: str, session: str | None, task: str | None
) -> Path:
    """Write the recording as the next run of its task in this session, and return the new BrainVision file."""
    path = mne_bids.BIDSPath(participant, session, task or _task(whole), root=root, datatype="eeg")
    if earlier := exported_as(path.directory, whole.path):  # it would count twice in the statistics
        raise UserError(
            f"{whole.path} is already in this session, as {earlier}.",
            "Check --participant and --session. To export it again, give --bids a new folder.",
        )
    runs = (re.search(r"_run-(\d+)_", file.name) for file in path.directory.glob(f"{path.basename}_run-*"))
    path.update(run=f"{max((int(run[1]) for run in runs if run), default=0) + 1:02}")
    root.mkdir(parents=True, exist_ok=True)
    if not (root / "dataset_description.json").exists():
        made_by = [{"Name": "attnbci", "Version": metadata.version("attnbci")}]
        mne_bids.make_dataset_description(path=root, name=root.resolve().name, generated_by=made_by)
    # mne-bids would replace the age, sex and so on that the user has filled in for this participant.
    people = root / "participants.tsv"
    listed = people.read_bytes() if people.is_file() else b""
    used = {name for extras in raw.annotations.extras for name in extras}
    try:
        with warnings.catch_warnings(action="ignore"):  # pybv warns of every channel that is not in µV
            written = mne_bids.write_raw_bids(
                raw,
                path,
                extra_columns_descriptions={name: _described(name) for name in sorted(used)},
                format="BrainVision",
                allow_preload=True,
                overwrite=True,
            )
        _complete_sidecars(written, whole)
    except BaseException:
        for file in path.directory.glob(f"{path.basename}_*"):
            file.unlink()
        raise
    finally:
        if re.search(rb"^sub-%b\s" % participant.encode(), listed, re.MULTILINE):
            people.write_bytes(listed)
    return Path(written.fpath)


def _task(whole: Whole) -> str:
    """The paradigm that the markers name."""
    for marker in whole.markers:
        if marker.fields.get("event") == "feedback_target":
            return "feedback"
        if name := _as_label(str(marker.fields.get("paradigm") or "")):
            return name
    return "attention"


def _as_label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", text)


def _described(column: str) -> str:
    if column.startswith("decoded_p_"):
        return f"The model's probability of {column.removeprefix('decoded_p_')}."
    return _COLUMNS.get(column, "A field of the task's marker.")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _complete_sidecars(written: Any, whole: Whole) -> None:
    # mne-bids takes the maker of the file format for the maker of the amplifier.
    entries = {"Manufacturer": "n/a", "SourceFile": whole.path.name, _CHECKSUM: _checksum(whole.path)}
    mne_bids.update_sidecar_json(written.copy().update(extension=".json"), entries)
    if not has_measured_positions(whole):
        for file in written.directory.glob("*_coordsystem.json"):
            system = msgspec.json.decode(file.read_bytes())
            system["EEGCoordinateSystemDescription"] += (
                " The positions are from a template, and were not measured."
            )
            file.write_bytes(msgspec.json.format(msgspec.json.encode(system)))
