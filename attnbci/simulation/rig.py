"""The simulated amplifier and eye tracker: what they say of themselves, and the config that reads them."""

from typing import Any

import numpy as np

from attnbci.arrays import FloatArray
from attnbci.config.simulation import SimulationSettings
from attnbci.simulation.cap import unit
from attnbci.streams.info import StreamInfo

# Beside each eye, then above and below the right one.
EOG_LABELS = ("HEOGR", "HEOGL", "VEOGU", "VEOGD")
EOG_DIRECTIONS: FloatArray = unit(
    np.array([[0.66, 0.66, -0.36], [-0.66, 0.66, -0.36], [0.35, 0.93, -0.1], [0.34, 0.76, -0.66]])
)

EEG_NAME = "Simulated EEG"
MARKER_INFO = StreamInfo(
    name="Simulated task", type="Markers", channels=1, format="string", source_id="attnbci-simulated-task"
)


def eeg_info(labels: tuple[str, ...], rate_hz: float, eog: bool) -> StreamInfo:
    """The amplifier, with the EOG in its last four channels."""
    extra = EOG_LABELS if eog else ()
    return StreamInfo(
        name=EEG_NAME,
        type="EEG",
        channels=len(labels + extra),
        rate_hz=rate_hz,
        labels=labels + extra,
        units=("microvolts",) * len(labels + extra),
        kinds=("EEG",) * len(labels) + ("EOG",) * len(extra),
        source_id="attnbci-simulated-eeg",
    )


def gaze_info(rate_hz: float) -> StreamInfo:
    """The tracker."""
    return StreamInfo(
        name="Simulated gaze",
        type="Gaze",
        channels=2,
        rate_hz=rate_hz,
        labels=("x", "y"),
        units=("degrees", "degrees"),
        source_id="attnbci-simulated-gaze",
    )


def rig_config(settings: SimulationSettings) -> dict[str, Any]:
    """The config values that read these streams."""
    rig: dict[str, Any] = {"streams": {"eeg": {"unit": "uV"}}}
    if settings.tracker:
        rig["streams"]["gaze"] = {"x": [0], "y": [1], "unit": "degrees", "origin": "center"}
    if settings.eog:
        rig["eog"] = {"horizontal": list(EOG_LABELS[:2]), "vertical": list(EOG_LABELS[2:])}
    return rig
