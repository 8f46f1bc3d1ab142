"""Lint, check types and imports, and run the tests, installing what they need first.

python tools/test.py [arguments for pytest, which then runs alone]
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

from environment import PYTHON, ROOT, need_packages, prepare

# A screen, a keyboard, a sound card and a browser, none of them real hardware; Octave for the MATLAB example.
PACKAGES = """chromium fontconfig fonts-dejavu-core git libasound2-plugins libegl1 libgl1 libgl1-mesa-dri libglu1-mesa
libportaudio2 libsndfile1 libusb-1.0-0 libxkbcommon0 octave pulseaudio pulseaudio-utils xauth xdotool xvfb"""


def install() -> None:
    """System and Python packages side by side, unless the environment itself needs a system package."""
    with ThreadPoolExecutor(2 if find_spec("ensurepip") else 1) as pool:
        for step in (pool.submit(need_packages, PACKAGES.split()), pool.submit(prepare, ["test"])):
            step.result()


def main() -> int:
    """Run every check, also after one has failed."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # else each of hundreds of commands compiles anew
    install()
    workers = min(8, (os.cpu_count() or 1) + 2)  # many tests wait for streams that run in real time
    checks = [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["lint-imports", "--no-cache"],
    ]
    checks.append(["pytest", "-q", f"--numprocesses={workers}", "--dist=loadfile", "--no-loadscope-reorder"])
    if sys.argv[1:]:
        checks = [["pytest", *sys.argv[1:]]]
    failed = [check for check in checks if subprocess.call([PYTHON.parent / check[0], *check[1:]], cwd=ROOT)]
    for check in failed:
        print(f"FAILED: {' '.join(check)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
