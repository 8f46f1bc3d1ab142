"""One row for each participant and session."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import fmean

from joblib import Parallel, delayed

from attnbci.config.loading import load_config
from attnbci.decoding.model import load_model
from attnbci.errors import UserError
from attnbci.feedback.blinding import read_assignment
from attnbci.recordings.runs import CALIBRATION, EXPERIMENT, FEEDBACK, Run
from attnbci.recordings.study import Session, recorded_sessions
from calibration.summary.recordings import Findings, Mean, add_recording

BAD_SHARE = 0.25  # of the time, for an electrode to be listed
_WORTH_WORKERS_BYTES = 200e6  # a smaller study is done before they have started


@dataclass
class Row:
    """The fields are the columns of the CSV file, in order. What a session lacks is None."""

    participant: str
    session: str
    visit: int
    date: str | None = None
    simulated: bool = False
    condition: str | None = None
    verdict: str | None = None
    accuracy: float | None = None
    chance: float | None = None
    p_value: float | None = None
    trials: int | None = None
    online_accuracy: float | None = None
    online_trials: int | None = None
    model_health: str | None = None
    recorded_s: float | None = None
    valid_percent: float | None = None
    bad_electrodes: str = ""
    paused_s: float | None = None
    feedback_s: float | None = None
    feedback_paused_percent: float | None = None
    protocol: str | None = None
    measure: float | None = None
    gain: float | None = None
    notes: str = ""


def study_rows(study: Path, unblind: bool, progress: Callable[[str], None]) -> list[Row]:
    """A file that cannot be read costs only its own numbers, and is named in its row's notes."""
    found = recorded_sessions(study)
    # The table is read first, so that a fault in it shows before the long wait.
    conditions = [_condition(session) if unblind else None for session in found]
    rows: list[Row] = []
    for session, condition in zip(found, conditions, strict=True):
        visit = 1 + sum(row.participant == session.participant for row in rows)
        rows.append(Row(session.participant, session.name, visit, condition=condition))
    size = sum(path.stat().st_size for session in found for path in session.folder.glob("*.xdf"))
    in_order = Parallel(n_jobs=-1 if size > _WORTH_WORKERS_BYTES else 1, return_as="generator")
    progress("Replaying the recordings")
    for at, row in enumerate(in_order(map(delayed(_filled), rows.copy(), found))):
        rows[at] = row
        progress(f"Replaying the recordings: {at + 1} of {len(rows)} sessions")
    return rows


def _counted_runs(session: Session) -> list[Run]:
    """A rehearsal with a simulated participant does not count in a session that also has real runs."""
    runs = session.runs()
    return [run for run in runs if not run.simulated] or runs


def _filled(row: Row, session: Session) -> Row:
    runs, found = _counted_runs(session), Findings()
    row.simulated = runs[0].simulated
    if starts := [start for run in runs if (start := run.started())]:
        row.date = datetime.fromtimestamp(min(starts)).date().isoformat()
    resumed = [number for run in runs for number in run.summary().get("resumes", ())]
    for run in runs:
        try:
            if run.recording.is_file():
                add_recording(found, run)
            elif not (run.kind == FEEDBACK and session.runs(EXPERIMENT)):  # else `run` made the recording
                found.notes.append(f"{run.name} has no recording.")
        except (UserError, OSError) as error:
            found.notes.append(f"{run.name} cannot be read. {getattr(error, 'cause', error)}")
        if run.summary().get("completed") is False and not (
            run.kind == CALIBRATION and run.number in resumed
        ):
            found.notes.append(f"{run.name} was stopped early.")
    _add_calibration(row, [run for run in runs if run.kind == CALIBRATION], found.notes)
    _add_findings(row, found)
    row.notes = " ".join(found.notes).replace(f"{session.study}{os.sep}sub-", "sub-")
    return row


def _add_calibration(row: Row, runs: Sequence[Run], notes: list[str]) -> None:
    """The last model of a session is trained on all its calibration runs."""
    paths = [run.model for run in runs if run.model]
    if not paths:
        notes += ["The calibration gave no model."] * bool(runs)
        return
    try:
        judged = load_model(paths[-1]).judgement
    except UserError as error:
        notes.append(error.cause)
        return
    row.verdict, row.trials, row.p_value = judged.verdict, judged.trials, judged.p_value
    row.accuracy, row.chance = round(judged.accuracy, 4), round(judged.chance, 4)


def _add_findings(row: Row, found: Findings) -> None:
    if found.recorded_s:
        row.recorded_s = round(found.recorded_s, 1)
        row.valid_percent = round(100 * found.valid_s / found.recorded_s, 1)
        row.paused_s = round(found.paused_s + found.feedback_paused_s, 1)
    row.bad_electrodes = " ".join(
        label for label, count in found.faults.items() if count >= BAD_SHARE * found.checks
    )
    row.model_health = _worst(found.health)
    if scored := found.trials.scored:
        row.online_trials, row.online_accuracy = scored, round(found.trials.correct / scored, 4)
    if found.feedback_s:
        row.feedback_s = round(found.feedback_s, 1)
        row.feedback_paused_percent = round(100 * found.feedback_paused_s / found.feedback_s, 1)
    frames = {name: sum(mean.count for mean in means.values()) for name, means in found.measures.items()}
    if trained := sorted(filter(frames.get, frames), key=frames.__getitem__):
        row.protocol = trained.pop()
        row.measure, row.gain = (
            _over_targets(found.measures[row.protocol]),
            _over_targets(found.gains[row.protocol]),
        )
        found.notes += [
            f"The shorter training with the protocol {name} is not in the measure." for name in trained
        ]


def _worst(health: Counter[str]) -> str | None:
    """A short spell of `shifted`, as when the eyes are closed in a break, does not count."""
    if health["failing"]:
        return "failing"
    if health["shifted"] > BAD_SHARE * (health["shifted"] + health["ok"]):
        return "shifted"
    return "ok" if health["ok"] else None


def _over_targets(means: Mapping[str, Mean]) -> float | None:
    """Each target counts the same, so that a constant difference between the hemispheres cancels."""
    values = [mean.total / mean.count for mean in means.values() if mean.count]
    return round(fmean(values), 5) if values else None


def _condition(session: Session) -> str | None:
    """From the blinding table that the session's runs name, or else from their own settings."""
    shams = set()
    for run in _counted_runs(session):
        if run.kind != CALIBRATION and (path := run.file("config.yaml")).is_file():
            settings = load_config(path).feedback
            if settings.blinding:
                shams.add(read_assignment(Path(settings.blinding), session.participant, session.name).sham)
            elif settings.enabled:
                shams.add(settings.sham)
    return " and ".join(sorted("real" if sham == "none" else sham for sham in shams)) or None
