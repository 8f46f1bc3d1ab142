"""From the command line to a session: the daemon, the window, and the summary's place."""

import argparse
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from attnbci.client.subscriber import Client
from attnbci.commands.naming import identity_layer, study_session
from attnbci.commands.options import local_address
from attnbci.config.loading import load_config
from attnbci.config.schema import Config
from attnbci.decoding.model import load_model
from attnbci.errors import UserError
from attnbci.feedback.condition import public_settings
from attnbci.live.child import daemon_process
from attnbci.live.loopback import confine_lsl
from attnbci.messages import Status
from attnbci.output.files import check_output
from attnbci.recordings import study
from attnbci.recordings.runs import FEEDBACK, Run
from stimulus.feedback.plan import check_daemon, make_plan
from stimulus.feedback.reminder import SIGNS
from stimulus.feedback.session import STREAM, TOPICS, Record, Session
from stimulus.feedback.view import View, open_view
from stimulus.markers import MarkerOutlet
from stimulus.window import load_psychopy

log = logging.getLogger(__name__)

_DAEMON_S = 60.0
_HINT_AFTER_S = 3.0


@dataclass(frozen=True)
class _Files:
    """`run` is there in a study."""

    page: Path
    recording: Path | None
    model: Path | None
    run: Run | None = None


def launch(args: argparse.Namespace) -> None:
    """Run a session. Its summary is written however it ends."""
    session = study_session(args)
    own_daemon = bool(args.record or args.simulate or (session and not args.connect))
    config = _configure(args, session, own_daemon)
    if args.simulate:
        confine_lsl()
    files, record = _files(args, session, config, own_daemon), None
    logging.getLogger("attnbci.client.subscriber").setLevel(logging.ERROR)  # its advice is for programmers
    try:
        load_psychopy()
        with ExitStack() as stack:
            markers = stack.enter_context(MarkerOutlet(STREAM))
            view = _try_out(stack, files.model, config) if files.recording else None
            endpoint, check = (
                _start_daemon(stack, files, config, simulate=args.simulate)
                if own_daemon
                else (args.connect or local_address(config.publish), lambda: None)
            )
            client = stack.enter_context(
                Client(endpoint, topics=TOPICS, key=args.key, server_key=args.server_key)
            )
            status = _first_status(client, endpoint, check)
            plan = make_plan(status, config.feedback.display, config.task)
            check_daemon(config, status)
            plan.texts.warn_of_gaps("feedback")
            if plan.display.reminder and not plan.signs:
                log.warning(
                    "No reminder of the target is shown, since there are signs for only %d targets.", SIGNS
                )
            view = view or stack.enter_context(open_view(config))
            client.clear()
            record = Record(plan, status, view.period_s)
            Session(record, client, markers, view, check).run()
    finally:
        _finish(files, record)


def _finish(files: _Files, record: Record | None) -> None:
    if record and record.periods:
        from stimulus.feedback.summary import write_summary  # matplotlib would delay the start

        if files.run:
            files.run.save_summary({"completed": record.finished})
        write_summary(files.page, record)
        print(files.page)
    elif files.run and not files.run.recording.exists():
        files.run.discard()


def _configure(args: argparse.Namespace, session: study.Session | None, own_daemon: bool) -> Config:
    config = load_config([*(args.config or ()), identity_layer(args, session)])
    if not own_daemon:
        if args.model:
            raise UserError(
                "--model is for the daemon, and this command starts none.",
                "Add --record FILE.xdf, or give it to `attnbci run`.",
            )
        return config
    if args.connect:
        raise UserError(
            "--connect is for a running daemon, but --record and --simulate start a new one.",
            "Leave out one or the other.",
        )
    if bool(config.security.server_key) != bool(args.key):
        raise UserError(
            "The daemon and the display must both use keys, or neither.",
            "Give --key and --server-key if, and only if, the config has the section security.",
        )
    if config.feedback.enabled:
        return config
    if args.record or not args.simulate:
        raise UserError(
            "The config sets no feedback.protocol.", "Set one, or try --config lateralization_feedback."
        )
    return load_config({"feedback": {"protocol": "ali"}}, base=config)


def _files(
    args: argparse.Namespace, session: study.Session | None, config: Config, own_daemon: bool
) -> _Files:
    if session is None:
        return _Files(_summary_path(args.out, args.record), args.record, args.model)
    if args.out or args.record:
        raise UserError(
            "--study names the recording and the summary itself.", "Leave out --out and --record, or --study."
        )
    model = args.model or (study.latest_model(session, simulated=args.simulate) if own_daemon else None)
    if own_daemon and not model and config.feedback.protocol == "probability":
        raise UserError(
            f"{session.participant} has no model in {session.study}, and the protocol probability needs one.",
            "Run `attnbci calibrate` with the same --study and --participant first, or give --model.",
        )
    run = session.begin(FEEDBACK, config, model, simulated=args.simulate)
    return _Files(run.file("summary.html"), run.recording if own_daemon else None, model, run)


def _summary_path(out: Path | None, record: Path | None) -> Path:
    path = out or (
        record.with_suffix(".html") if record else Path(time.strftime("feedback-%Y%m%d-%H%M%S.html"))
    )
    if path.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"{path} would be a web page under another name.", "End the name with .html.")
    for file in (path, path.with_suffix(".csv")):
        check_output(file)
        if file.exists():
            raise UserError(f"{file} exists, and may be another session's summary.", "Choose another name.")
    return path


def _try_out(stack: ExitStack, path: Path | None, config: Config) -> View:
    """Meet the display's own faults now, before a recording is begun that would block its name."""
    model = load_model(path).status() if path else None
    make_plan(
        Status(t=0, feedback=public_settings(config), model=model), config.feedback.display, config.task
    )
    return stack.enter_context(open_view(config))


def _start_daemon(
    stack: ExitStack, files: _Files, config: Config, *, simulate: bool
) -> tuple[str, Callable[[], object]]:
    """Where the daemon publishes, and a function that raises its error if it has died."""
    if simulate:
        from attnbci.simulation.live import LiveParticipant

        seed = max(config.task.order - 1, 0)
        config = load_config(stack.enter_context(LiveParticipant(config, seed)).rig, base=config)
    daemon = stack.enter_context(daemon_process(config, model=files.model, record=files.recording))
    return local_address(daemon.endpoint), daemon.check


def _first_status(client: Client, endpoint: str, check: Callable[[], object]) -> Status:
    start, hinted = time.monotonic(), False
    while (status := client.latest("status")) is None:
        check()
        if time.monotonic() - start > _DAEMON_S:
            raise UserError(
                f"No daemon answers at {endpoint}.",
                "Start `attnbci run --config ...` first, or add --record FILE.xdf to have it started.",
            )
        if not hinted and time.monotonic() - start > _HINT_AFTER_S:
            hinted = True
            log.info("Waiting for the daemon at %s.", endpoint)
        time.sleep(0.05)
    return status
