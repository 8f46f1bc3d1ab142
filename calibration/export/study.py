"""Every recording of a study at once: one table of trials, or one BIDS dataset."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from attnbci.config.loading import Layer
from attnbci.errors import UserError
from attnbci.output.spreadsheet import check_replaceable, write_table
from attnbci.recordings.runs import FEEDBACK, Run
from attnbci.recordings.study import Session, recorded_sessions
from calibration.export import bids
from calibration.export.pipeline import TABLE_COLUMN, TABLES, export_bids, read_trials
from calibration.export.trials import Row

log = logging.getLogger(__name__)


def export_study_table(study: Path, layers: Sequence[Layer], out: Path) -> str:
    """Write the trials of all calibrations and experiments, and say what was written."""
    if out.suffix.lower() not in TABLES:
        raise UserError(
            f"A whole study cannot be written to {out}.",
            "End the name with .csv or .tsv for a table of trials, or use --bids for the signals.",
        )
    check_replaceable(out, TABLE_COLUMN)
    rows: list[Row] = []

    def add(session: Session, run: Run) -> None:
        names = {"participant": session.participant, "session": session.name, "run": run.name}
        rows.extend(names | row | names for _, row in read_trials(run.recording, None, layers)[1])

    left_out = _each([(session, run) for session, run in _runs(study) if run.kind != FEEDBACK], add)
    if not rows:
        raise UserError(
            f"No recording in {study} has cues.{left_out}", "For neurofeedback, use `attnbci summary`."
        )
    write_table(out, rows)
    sessions = len({(row["participant"], row["session"]) for row in rows})
    return f"Wrote {len(rows)} trials to {out} (sessions: {sessions}).{left_out}"


def export_study_bids(study: Path, layers: Sequence[Layer], root: Path) -> str:
    """Add the recordings that the dataset does not hold yet, and say what was written."""
    bids.check_root(root)
    runs, written = _runs(study), []
    labels = _labels([session for session, _ in runs])

    def add(session: Session, run: Run) -> None:
        participant, name = labels[session]
        if not bids.exported_as(root / f"sub-{participant}" / f"ses-{name}" / "eeg", run.recording):
            export_bids(run.recording, None, layers, root, participant=participant, session=name, task=None)
            written.append(run)

    left_out = _each(runs, add)
    return f"Added {len(written)} of the study's {len(runs)} recordings to {root}.{left_out}"


def _runs(study: Path) -> list[tuple[Session, Run]]:
    """Rehearsals with a simulated participant count only in a study that has nothing else."""
    runs = [(session, run) for session in recorded_sessions(study) for run in session.runs()]
    runs = [(session, run) for session, run in runs if run.recording.is_file()]
    real = [(session, run) for session, run in runs if not run.simulated]
    if 0 < len(real) < len(runs):
        log.info("Simulated recordings are left out (%d in all).", len(runs) - len(real))
    return real or runs


def _each(runs: Sequence[tuple[Session, Run]], step: Callable[[Session, Run], None]) -> str:
    """A recording that cannot be read costs only itself. The result is a sentence that names those."""
    failed = []
    for session, run in runs:
        log.info("Reading %s", run.recording)
        try:
            step(session, run)
        except UserError as error:
            log.warning("%s is left out. %s", run.recording, error.cause)
            failed.append(f"{session.participant}, session {session.name}, {run.name}")
    return f" These could not be exported: {'; '.join(failed)}." * bool(failed)


def _labels(sessions: Sequence[Session]) -> dict[Session, tuple[str, str]]:
    """BIDS allows no - or _ in a name, and dropping them must not make two people or two sessions one."""
    labels: dict[Session, tuple[str, str]] = {}
    for session in dict.fromkeys(sessions):
        own = re.sub("[-_]", "", session.participant), re.sub("[-_]", "", session.name)
        for other, theirs in labels.items():
            if theirs == own or (theirs[0] == own[0] and other.participant != session.participant):
                raise UserError(
                    f"BIDS allows no - or _ in a name, so {other.folder} and {session.folder} would be mixed.",
                    "Export their recordings one by one, with --participant and --session.",
                )
        labels[session] = own
    return labels
