"""The output folder, in which each run has files of its own."""

import itertools
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from attnbci.config.loading import config_values, config_yaml
from attnbci.config.schema import Config
from attnbci.errors import UserError
from attnbci.output.files import write_atomically

log = logging.getLogger(__name__)


class Identity(msgspec.Struct, frozen=True):
    """Runs in one folder are trained on together if they agree in all of this."""

    paradigm: str
    participant: int
    simulated: bool


@dataclass(frozen=True)
class Run:
    """The files of one run."""

    folder: Path
    number: int

    @property
    def recording(self) -> Path:
        return self.file("eeg.xdf")

    def file(self, ending: str) -> Path:
        return self.folder / f"run-{self.number:02}_{ending}"

    def save_config(self, config: Config) -> None:
        """What differs from the defaults, and the paradigm's section in full."""
        values = config_values(config)
        name = str(config.task.paradigm)
        design = msgspec.structs.asdict(getattr(config.task, name))
        values["task"][name] = msgspec.json.decode(msgspec.json.encode(design))
        write_atomically(self.file("config.yaml"), config_yaml(values).encode())

    def save_summary(self, identity: Identity, results: dict[str, Any]) -> None:
        text = msgspec.json.encode(msgspec.structs.asdict(identity) | results)
        write_atomically(self.file("summary.json"), msgspec.json.format(text) + b"\n")

    def parts(self, identity: Identity) -> list["Run"]:
        """The runs up to this one that belong together and hold trials."""
        runs = (Run(self.folder, number) for number in range(1, self.number + 1))
        parts = []
        for run in (run for run in runs if run.recording.is_file() and run.cues()):
            if run._identity() == identity:
                parts.append(run)
            else:
                log.warning(
                    "%s is left out: its summary.json does not show the same paradigm and participant.",
                    run.recording.name,
                )
        return parts

    def cues(self) -> int:
        """How many trials the events table has to train on."""
        table = self.file("events.tsv")
        return table.read_bytes().count(b"\tcue\t") if table.is_file() else 0

    def discard(self) -> None:
        """Only for a run in which no EEG came."""
        for ending in ("eeg.xdf", "config.yaml", "summary.json"):
            self.file(ending).unlink(missing_ok=True)
        if not any(self.folder.iterdir()) and not self.folder.samefile(Path.cwd()):
            self.folder.rmdir()

    def _identity(self) -> Identity | None:
        try:
            return msgspec.json.decode(self.file("summary.json").read_bytes(), type=Identity)
        except (OSError, msgspec.DecodeError):
            return None


def new_run(folder: Path) -> Run:
    """Claim the next number. Files of earlier runs are never touched."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        numbers = (re.match(r"run-(\d+)_", path.name) for path in folder.iterdir())
        first = max((int(found[1]) for found in numbers if found), default=0) + 1
        return next(run for number in itertools.count(first) if _claim(run := Run(folder, number)))
    except OSError as error:
        raise UserError(
            f"Cannot write to the folder {folder}: {error.strerror}.", "Choose another one with --out."
        ) from error


def _claim(run: Run) -> bool:
    try:
        run.file("config.yaml").touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
