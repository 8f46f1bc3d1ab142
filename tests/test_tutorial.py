"""The tutorial's commands, from the first to the last, on a small simulated cap."""

import re

import pytest

from tests.desktop import virtual_screen
from tests.tutorial import steps

SMALL = {
    "screen": {"size_cm": [24, 18], "distance_cm": 57},
    "simulation": {"channels": 16, "rate_hz": 128, "tracker_rate_hz": 120, "trials": 60},
    "task": {"seed": 1, "saccade_rounds": 0, "ring_cueing": {"practice_trials": 0, "mask_s": 0.1}},
    "feedback": {"baseline_s": 3},
}


@pytest.mark.timeout(600)  # the rehearsal alone takes over two minutes of real time
def test_the_tutorial_leads_to_a_closed_loop(tmp_path):
    with virtual_screen(240, 180) as screen:
        seen = dict(steps(tmp_path, screen, SMALL))
    assert re.findall(r"^(\w+) +Simulated", seen["streams"], re.M) == ["eeg", "gaze", "markers"]
    assert "Verdict: decodable" in seen["calibrated"]
    assert "Selections in a closed loop" in seen["report"].read_text(encoding="utf-8")
    assert re.fullmatch(r"(The participant attends (left|right)\n){3}", seen["selections"])
    assert seen["feedback"]["target"] in ("left", "right")
    recordings = sorted(path.name for path in seen["report"].parent.glob("*.xdf"))
    assert recordings == ["experiment-01_eeg.xdf", "feedback-01_eeg.xdf", "run-01_eeg.xdf"]
