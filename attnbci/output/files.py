"""Writing files so that nothing is lost."""

import os
from pathlib import Path

from attnbci.errors import UserError

_RECORDING_SUFFIXES = {".xdf", ".xdfz", ".edf", ".bdf", ".vhdr", ".vmrk", ".eeg", ".fif", ".set", ".fdt"}
_RECORDING_STARTS = (b"XDF:", b"\x1f\x8b", b"0       ", b"\xffBIOSEMI")


def check_output(path: Path) -> None:
    """Refuse, before any work is done, a result file that cannot be written or would replace a recording."""
    if path.is_dir():
        raise UserError(f"{path} is a folder.", "Give the name of a file to write.")
    if not path.parent.is_dir():
        raise UserError(f"The folder {path.parent} does not exist.", "Create it, or choose another path.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(8)
        if path.suffix.lower() in _RECORDING_SUFFIXES or start.startswith(_RECORDING_STARTS):
            raise UserError(f"{path} is a recording, and is never overwritten.", "Choose another name.")


def write_atomically(path: Path, content: bytes) -> None:
    """Leave either the whole new file or the old one, whatever happens."""
    check_output(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror}.", "Free some space, or choose another folder."
        ) from error
    finally:
        partial.unlink(missing_ok=True)
