"""The markers as a BIDS events table, which grows between trials so that a crash loses at most one."""

import csv
import io
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import msgspec

from attnbci.output.files import write_atomically

log = logging.getLogger(__name__)

COLUMNS = {
    "onset": "Seconds from the first EEG sample of the recording.",
    "duration": "Always 0: each row is an instant.",
    "trial_type": "The marker's event.",
    "trial": "Counts from 1, and goes on counting in a resumed run; n/a in practice.",
    "block": "Counts from 1, and goes on counting in a resumed run; n/a in practice.",
    "condition": "The block's condition.",
    "label": "What was to be attended.",
    "angle_deg": "Degrees clockwise from up or straight ahead; 90 is the participant's right.",
    "valid": "Whether the target was where the cue said.",
    "key": "The key that was pressed.",
    "correct": "Whether that was the right answer.",
    "response_time": "Seconds from the target or probe; negative for a false alarm.",
    "fixation_broken": "Whether the eyes left the centre in the decoded window; n/a if they were not seen.",
    "dropped_frames": "The frames by which this trial's stimuli came late.",
    "lsl_time": "The marker's time stamp.",
    "details": "The marker's other fields, as name=value separated by semicolons.",
}


class EventsTable:
    """A witness of a `MarkerOutlet`. `origin` is the LSL time of the first EEG sample."""

    def __init__(self, path: Path, origin: float) -> None:
        sidecar = {name: {"Description": text} for name, text in COLUMNS.items()}
        write_atomically(path.with_suffix(".json"), msgspec.json.format(msgspec.json.encode(sidecar)))
        self._origin = origin
        self._waiting: list[tuple[float, str, dict[str, Any]]] = []
        self._file = path.open("xb", buffering=0)
        self._unwritten = ("\t".join(COLUMNS) + "\n").encode()

    def __call__(self, t: float, event: str, fields: dict[str, Any]) -> None:
        self._waiting.append((t, event, fields))
        if event.endswith("_end"):  # the disk must not hold up a stimulus
            self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            self._flush()
        if self._unwritten:
            log.warning(
                "The end of %s could not be written. Its rows are markers in the recording.", self._file.name
            )

    def _flush(self) -> None:
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        waiting, self._waiting = self._waiting, []
        for t, event, fields in sorted(waiting, key=lambda marker: marker[0]):
            row = fields | {"onset": f"{t - self._origin:.4f}", "lsl_time": f"{t:.4f}"}
            row |= {"duration": 0, "trial_type": event, "response_time": row.pop("rt_s", None)}
            others = [f"{name}={_cell(value)}" for name, value in row.items() if name not in COLUMNS]
            row["details"] = ";".join(others) or None
            writer.writerow(_cell(row.get(name)) for name in COLUMNS)
        self._unwritten += text.getvalue().encode()
        with suppress(OSError):  # a full disk pauses the task through the recorder, and must not end it
            while self._unwritten:
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]


def _cell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_cell, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "n/a" if value is None else str(value)
