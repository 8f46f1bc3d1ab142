"""The one line that the operator must see: the worst thing that is wrong, or that nothing is."""

from typing import Literal, NamedTuple

from attnbci.messages import Attention, Status, StreamStatus
from attnbci.monitor.advice import HEALTH

Level = Literal["ok", "warning", "alarm"]

DAEMON_SILENT_S = 2.2  # `status` comes every second, data or not
BAD_SIGNAL_S = 1.0  # longer than a blink

_SIGNALS = {"eeg": "EEG", "eog": "EOG", "gaze": "Gaze"}
_WEAK_MODELS = {
    "chance": ("Model is at chance", "Do not rely on its decisions."),
    "gaze_confounded": ("Model may read the eyes", "Do not take its decisions for covert attention."),
    "other_source": (
        "Model may read movement",
        "It relies on the motor rhythm or on muscles, and not on attention.",
    ),
}


class Headline(NamedTuple):
    """`alarm` means that data are being lost, and `warning` that they should not be trusted."""

    level: Level
    title: str
    detail: str = ""


def of_silence(endpoint: str, silent_s: float | None) -> Headline:
    """For a daemon that has said nothing for `silent_s`, or never."""
    if silent_s is None:
        return Headline(
            "alarm",
            "Waiting for the daemon",
            f"Start attnbci run or calibrate. Nothing has come from {endpoint} yet.",
        )
    return Headline("alarm", "Daemon stopped", f"Nothing has come from {endpoint} for {silent_s:.0f} s.")


def of_daemon(status: Status | None, attention: Attention | None, invalid_s: float) -> Headline:
    """For a daemon that is heard. `attention` is None once it is stale."""
    streams = status.streams if status else []
    eeg = next((stream for stream in streams if stream.role == "eeg"), None)
    stopped = [stream for stream in streams if stream.state in ("silent", "lost")]
    if attention is None and (eeg or not streams):
        if eeg and eeg.state == "waiting":
            return Headline(
                "alarm", "Waiting for EEG", "The daemon is running, but has not found an EEG stream yet."
            )
        if eeg and eeg in stopped:
            return _stopped("alarm", eeg)
        return Headline("alarm", "No data", "No decisions are arriving.")
    if status and status.recording and status.recording.state != "ok":
        return Headline("alarm", f"Recording is {status.recording.state}", status.recording.path)
    for stream in stopped:
        if stream.role in _SIGNALS and stream is not eeg:  # its decisions are newer than its status
            return _stopped("alarm", stream)
    if attention and invalid_s > BAD_SIGNAL_S:
        return Headline("warning", "Bad signal", ", ".join(attention.reasons).replace("_", " "))
    if status and status.model and status.model.health in HEALTH:
        return Headline("warning", *HEALTH[status.model.health])
    for stream in stopped:
        if stream.role not in _SIGNALS:  # the task may simply have ended
            return _stopped("warning", stream)
    if status and status.model and status.model.verdict in _WEAK_MODELS:
        return Headline("warning", *_WEAK_MODELS[status.model.verdict])
    return Headline("ok", "Live")


def _stopped(level: Level, stream: StreamStatus) -> Headline:
    kind = _SIGNALS.get(stream.role, "Marker")
    return Headline(level, f"{kind} stream stopped", f"{stream.name} is {stream.state}.")
