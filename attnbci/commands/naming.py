"""What `--study`, `--participant` and `--session` mean, alike in `calibrate`, `feedback` and `run`."""

import argparse
import logging
import time
from datetime import date
from typing import Any

from attnbci.config.codes import number_in, session_name
from attnbci.errors import UserError
from attnbci.recordings.study import Session, find_session

log = logging.getLogger(__name__)

_LONGEST_VISIT_S = 12 * 3600


def study_session(args: argparse.Namespace) -> Session | None:
    """The session whose folder gets the files. There is none without `--study`."""
    if args.study is None:
        return None
    if missing := [f"--{name}" for name in ("participant", "session") if not getattr(args, name)]:
        raise UserError(
            f"--study needs {' and '.join(missing)} too.",
            f"For example: --study {args.study} --participant {args.participant or 'P01'} --session 1",
        )
    session = find_session(args.study, args.participant, args.session)
    starts = [start for run in session.runs() if not run.simulated and (start := run.started())]
    if starts and time.time() - max(starts) > _LONGEST_VISIT_S:
        log.warning(
            "%s had session %s on %s, and this run is added to it. If today is another visit or another "
            "person, stop now and correct --session or --participant.",
            session.participant,
            session.name,
            date.fromtimestamp(max(starts)),
        )
    return session


def identity_layer(args: argparse.Namespace, session: Session | None) -> dict[str, Any]:
    """The config values that say who is in the cap, and in which session."""
    if session:
        who = {"participant": session.participant, "session": session.name}
        number = (
            {"counterbalance": session.counterbalance()} if number_in(session.participant) is None else {}
        )
        return {"task": who | number, "feedback": who | {"study": str(session.study)}}
    given = {"participant": args.participant, "session": args.session and session_name(args.session)}
    who = {name: value for name, value in given.items() if value}
    return {"task": dict(who), "feedback": who}
