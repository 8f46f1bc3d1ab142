import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from hypothesis import settings

from attnbci.live.loopback import confine_lsl
from tests.processes import install_apart

confine_lsl()
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if "ATTNBCI_TEST_DATA" not in os.environ:
        pytest.skip("needs real recordings: set ATTNBCI_TEST_DATA to their folder")
    return Path(os.environ["ATTNBCI_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def installed_wheel(tmp_path_factory):
    """The command, and its environment, from a built wheel. Only the dependencies are borrowed from here."""
    folder = tmp_path_factory.mktemp("wheel")
    root = Path(__file__).parents[1]
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, root], check=True)
    python = install_apart(folder / "venv", "--no-deps", next(folder.glob("*.whl")))
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder / "venv"}))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    return [str(python.with_name("attnbci"))], {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}


def pytest_collection_modifyitems(items):
    """The files that take minutes of real time go first, so that no worker is left with one at the end."""
    long = {"procedure", "test_install.py", "test_tutorial.py"}
    items.sort(key=lambda item: not long & set(item.path.parts))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may skip in CI: {report.longrepr}"
    return report
