"""One row for each trial: what the engine decided, beside what the task's markers say."""

import bisect
import math
from collections.abc import Sequence
from typing import Any

import msgspec

from attnbci.messages import Trial
from attnbci.recordings.preloaded import Whole
from attnbci.streams.markers import Cue
from calibration.analyses.preparation.behaviour import trial_table

Row = dict[str, Any]

_SAME_CUE_S = 0.25  # the engine and the loaded recording may correct the clock a little differently
_NOT_COLUMNS = ("attnbci", "event", "label", "angle_deg", "window_s")
_TASK_COLUMNS = ("trial", "block", "condition", "response", "correct", "rt_s")
# For each event of our own tasks: the column that each of its fields goes to.
_FROM_EVENTS = {
    "response": {"key": "response"},
    "target": {"valid": "target_valid", "angle_deg": "target_angle_deg"},
    "trial_end": {"fixation_broken": "fixation_broken", "dropped_frames": "dropped_frames"},
}


def trial_rows(
    whole: Whole, messages: Sequence[Trial], labels: Sequence[str]
) -> list[tuple[Cue | None, Row]]:
    """Each cue with its row, in the order of time. `labels` are the model's, if there is one."""
    tasks, starts = _task_rows(whole), [cue.t for cue in whole.cues]
    decided: dict[int, Trial] = {}
    rows: list[tuple[Cue | None, Row]] = []
    for message in messages:
        near = range(*(bisect.bisect(starts, message.t + side * _SAME_CUE_S) for side in (-1, 1)))
        free = [at for at in near if at not in decided and whole.cues[at].label == message.cue]
        if free:
            decided[min(free, key=lambda at: abs(starts[at] - message.t))] = message
        else:
            rows.append((None, _row(message, {}, labels)))
    for at, cue in enumerate(whole.cues):
        rows.append((cue, _row(decided.get(at) or _unfinished(cue), tasks[at], labels)))
    return sorted(rows, key=lambda pair: pair[1]["t"])


def _unfinished(cue: Cue) -> Trial:
    return Trial(
        t=cue.t, cue=cue.label, cue_angle_deg=cue.angle_deg, valid=False, reasons=["recording_ended"]
    )


def _row(message: Trial, task: Row, labels: Sequence[str]) -> Row:
    decision = msgspec.structs.asdict(message) | {"reasons": " ".join(message.reasons)}
    envelope = {name: decision.pop(name) for name in ("v", "seq")}
    probabilities = message.probabilities or {}
    row = (
        dict.fromkeys(_TASK_COLUMNS) | decision | {f"p_{label}": probabilities.get(label) for label in labels}
    )
    if labels:
        row["decoded_correctly"] = message.label == message.cue if message.cue in probabilities else None
    for name, value in task.items():
        taken = name not in _TASK_COLUMNS and (name in row or name in envelope)
        row[f"task_{name}" if taken else name] = value
    return row | envelope


def _task_rows(whole: Whole) -> list[Row]:
    """What the markers say of each cue. A marker belongs to the last cue before it that has its trial number."""
    rows = []
    behaviour = trial_table(whole, 0, whole.config.analysis.markers)
    for number, (cue, known) in enumerate(zip(whole.cues, behaviour, strict=True), 1):
        row: Row = {"trial": number, "condition": known["condition"] or None}
        if not math.isnan(known["correct"]):
            row["correct"] = bool(known["correct"])
        if not math.isnan(known["rt_s"]):
            row["rt_s"] = round(float(known["rt_s"]), 4)
        rows.append(row | {name: value for name, value in cue.fields.items() if name not in _NOT_COLUMNS})
    starts = [cue.t for cue in whole.cues]
    for marker in whole.markers:
        columns = _FROM_EVENTS.get(str(marker.fields.get("event")), {})
        at = bisect.bisect_right(starts, marker.t) - 1
        if columns and at >= 0 and marker.fields.get("trial") == whole.cues[at].fields.get("trial"):
            rows[at] |= {
                column: marker.fields[name] for name, column in columns.items() if name in marker.fields
            }
    return rows
