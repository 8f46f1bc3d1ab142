"""The virtual environment that run.py and test.py share. Standard library only."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extras: Sequence[str]) -> None:
    """Create the environment, and install the project with these extras, unless that has been done."""
    if sys.version_info[:2] < (3, 11):  # noqa: UP036  (this script may be started by any Python)
        sys.exit(f"error: this is Python {sys.version.split()[0]}.\nRun it with Python 3.11 or later.")
    stamp = VENV / "attnbci-installed.txt"
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    installed = stamp.read_text(encoding="ascii").split() if stamp.exists() and PYTHON.exists() else []
    if installed[:1] == [project] and set(extras) <= set(installed):
        return
    if not installed:
        if not find_spec("ensurepip"):
            need_packages(["python3-venv"])
        _step(f"Creating {VENV}", [*_interpreter(), "-m", "venv", str(VENV)])
    extras = sorted({*extras, *installed[1:]})
    target = f".[{','.join(extras)}]" if extras else "."
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target]
    _step(f"Installing {target}, which may take a few minutes", [str(PYTHON), *install])
    stamp.write_text(" ".join([project, *extras]), encoding="ascii")


def need_packages(packages: Sequence[str]) -> None:
    """Install the Debian packages that are missing if we are root, and else say how."""
    if not shutil.which("dpkg-query"):
        print(f"These Debian packages, or their equals, are needed: {' '.join(packages)}", file=sys.stderr)
        return
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
    present = {word.strip(",") for line in lines if line.startswith("installed ") for word in line.split()}
    if not (missing := [package for package in packages if package not in present]):
        return
    install = ["apt-get", "install", "--yes", "--quiet=2", "--no-install-recommends", *missing]
    if os.geteuid() != 0:
        print(f"System packages are missing. Install them with:\n  sudo {' '.join(install)}", file=sys.stderr)
        return
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    _step("Updating the list of system packages", ["apt-get", "update", "--quiet=2"])
    _step(f"Installing {' '.join(missing)}", install)


def hand_over(arguments: Sequence[str]) -> None:
    """Become the environment's Python, so that signals and the exit status are its own."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    with subprocess.Popen(command) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the console sends it to the child too
        sys.exit(process.wait())


def _interpreter() -> list[str]:
    """Ours, unless it is too new for PsychoPy and an older one is at hand.

    On Windows, PsychoPy needs pywinhook, which installs without a compiler only on Python 3.11.
    """
    newest, others = (3, 12), [["python3.12"], ["python3.11"]]
    if os.name == "nt":
        newest, others = (3, 11), [["py", "-3.11"], ["python3.11"]]
    for other in others if sys.version_info[:2] > newest else []:
        probe = [*other, "-c", "import ensurepip"]
        if shutil.which(other[0]) and not subprocess.run(probe, capture_output=True, check=False).returncode:
            return other
    return [sys.executable]


def _step(what: str, command: Sequence[str]) -> None:
    print(f"{what}...", file=sys.stderr, flush=True)
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
        sys.exit(f"error: {what} failed.\nMend what is reported above, and run this again.")
