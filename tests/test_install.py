import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import install_apart

ROOT = Path(__file__).parents[1]
UV = (sys.executable, "-m", "uv", "--quiet", "pip")
DEMO = ("demo", "--seconds", "10", "--no-browser")


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=240, **options)


def test_the_wheel_has_its_presets_and_runs_the_demo(installed_wheel, tmp_path):
    command, environment = installed_wheel
    done = run([*command, *DEMO], tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert "simulated" in done.stdout.lower()
    refusal = run([*command, "run", "--config", "no-such-preset"], tmp_path, env=environment).stderr
    assert all(path.stem in refusal for path in (ROOT / "configs").rglob("*.yaml"))


@pytest.fixture(scope="module")
def oldest(tmp_path_factory):
    """The Python of a plain install from git, with the lowest version of each dependency that we allow."""
    python = install_apart(tmp_path_factory.mktemp("oldest"), "--no-deps", f"git+{ROOT.as_uri()}")
    lowest = ("--resolution", "lowest-direct", "--only-binary", ":all:", "--requirements", "pyproject.toml")
    subprocess.run([*UV, "install", "--python", python, *lowest], cwd=ROOT, check=True)
    return python


def test_a_plain_install_has_all_that_the_demo_needs_and_asks_for_psychopy(oldest, tmp_path):
    command = oldest.with_name("attnbci")
    done = run([command, *DEMO], tmp_path)
    assert done.returncode == 0, done.stderr
    done = run([command, "calibrate", "--paradigm", "posner", "--simulate"], tmp_path)
    assert (done.returncode, "[stimulus]" in done.stderr) == (2, True)


def test_the_analyses_give_their_results_with_the_lowest_versions(oldest):
    subprocess.run([*UV, "install", "--python", oldest, "pytest", "pytest-timeout", "hypothesis"], check=True)
    chosen = "graded_tuning or side_and_latency or alpha_change_is_not or own_cortex or volume_atlas"
    files = [
        f"tests/calibration/analyses/test_{name}.py"
        for name in ("ctf", "lateralization", "spectral", "sources")
    ]
    done = run([oldest, "-m", "pytest", "-q", "-p", "no:cacheprovider", *files, "-k", chosen], ROOT)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("system", ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin"])
def test_every_extra_installs_without_a_compiler_on_python_3_11(system):
    extras = [f"--extra={name}" for name in ("stimulus", "mne-lsl", "dask")]
    # These two have no wheels, but are pure Python.
    wheels = ["--only-binary=:all:", "--no-binary=esprima", "--no-binary=pyparallel"]
    target = [f"--python-platform={system}", "--python-version=3.11"]
    done = run([*UV[:3], "pip", "compile", "pyproject.toml", *extras, *wheels, *target], ROOT)
    assert done.returncode == 0, done.stderr
    assert "psychopy==" in done.stdout and "pylsl==" in done.stdout
