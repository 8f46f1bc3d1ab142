"""What `--study`, `--participant` and `--session` mean, alike in `calibrate`, `feedback` and `run`."""

import argparse
from typing import Any

from attnbci.config.codes import number_in, session_name
from attnbci.errors import UserError
from attnbci.recordings.study import Session, find_session


def study_session(args: argparse.Namespace) -> Session | None:
    """The session whose folder gets the files. There is none without `--study`."""
    if args.study is None:
        return None
    if missing := [f"--{name}" for name in ("participant", "session") if not getattr(args, name)]:
        raise UserError(
            f"--study needs {' and '.join(missing)} too.",
            f"For example: --study {args.study} --participant {args.participant or 'P01'} --session 1",
        )
    return find_session(args.study, args.participant, args.session)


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
