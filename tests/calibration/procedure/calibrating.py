"""Running `attnbci calibrate` on a virtual screen, and reading what it leaves."""

import csv
import json
import os
import subprocess
from contextlib import contextmanager

import numpy as np
import pyxdf
import yaml

from attnbci.live.child import ANY_PORT
from tests.lab import wait_until
from tests.processes import running

SIZE_PX = (320, 240)
SCREEN = {"size_cm": [24, 18], "distance_cm": 57.3}
# A small rig, and a brain so clear that thirty trials decide.
CLEAR = {
    "channels": 16,
    "rate_hz": 128,
    "tracker_rate_hz": 120,
    "effect": 5,
    "variability": 0,
    "blinks_per_min": 0,
    "muscle_bursts_per_min": 0,
}
# Two seconds a trial, with the target always on the cued side.
POSNER = {
    "conditions": ["horizontal"],
    "validity": 1,
    "absent_share": 0,
    "rating": False,
    "cycles_per_deg": 2,
    "fixation_s": [0.3, 0.3],
    "intervals_s": [1.0],
    "window_s": [0.7, 1.2],
}


def write_config(folder, simulation=None, **task):
    """A config without the rest and the guided saccades, unless `task` asks for them."""
    values = {"publish": ANY_PORT, "screen": SCREEN, "simulation": CLEAR | (simulation or {})}
    values["task"] = {"seed": 1, "rest_s": 0, "saccade_rounds": 0} | task
    (folder / "lab.yaml").write_text(yaml.safe_dump(values), encoding="utf-8")


@contextmanager
def calibrating(folder, env, *arguments):
    """With the folder's lab.yaml, into its subfolder `out`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    options = {"cwd": folder, "env": os.environ | env, **pipes}
    with running("calibrate", "--config", "lab.yaml", "--out", "out", *arguments, **options) as process:
        yield process


def ended(process, status=0):
    """Standard output and standard error."""
    out, err = process.communicate(timeout=240)
    assert process.returncode == status, err
    assert "Traceback" not in err
    return out, err


def events(out, name=None, run=1):
    """The rows of the events table so far."""
    path = out / f"run-{run:02}_events.tsv"
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    return [row for row in csv.DictReader(lines, delimiter="\t") if name in (None, row["trial_type"])]


def await_events(process, out, name, count=1, run=1, meanwhile=tuple):
    def there():
        assert process.poll() is None, process.communicate()
        meanwhile()
        return len(events(out, name, run)) >= count

    wait_until(there, 180)


def summary(out, run=1):
    return json.loads((out / f"run-{run:02}_summary.json").read_bytes())


def recorded(out, run=1):
    """As pyxdf reads them: the times of the EEG, and the markers with theirs as `t`."""
    streams = pyxdf.load_xdf(out / f"run-{run:02}_eeg.xdf", dejitter_timestamps=False)[0]
    by_type = {stream["info"]["type"][0]: stream for stream in streams}
    eeg, markers = by_type["EEG"], by_type["Markers"]
    assert np.ptp(eeg["time_series"], axis=0).max() > 10
    pairs = zip(markers["time_stamps"], markers["time_series"], strict=True)
    return eeg["time_stamps"], [json.loads(text) | {"t": t} for t, (text,) in pairs]


def named(markers, event):
    return [marker for marker in markers if marker["event"] == event]
