"""From the command line to a session: the daemon, the window, and the summary's place."""

import argparse
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from attnbci.client.subscriber import Client
from attnbci.commands.options import local_address
from attnbci.config.loading import load_config
from attnbci.config.schema import Config
from attnbci.decoding.model import load_model
from attnbci.errors import UserError
from attnbci.feedback.condition import public_settings
from attnbci.live.loopback import confine_lsl
from attnbci.messages import Status
from attnbci.output.files import check_output
from stimulus.feedback.plan import check_daemon, make_plan
from stimulus.feedback.session import STREAM, TOPICS, Record, Session
from stimulus.feedback.view import View, open_view
from stimulus.markers import MarkerOutlet
from stimulus.window import load_psychopy

log = logging.getLogger(__name__)

_DAEMON_S = 60.0
_HINT_AFTER_S = 3.0


def launch(args: argparse.Namespace) -> None:
    """Run a session. Its summary is written however it ends."""
    config = _configure(args)
    out = _summary_path(args.out, args.record)
    if args.simulate:
        confine_lsl()
    load_psychopy()
    logging.getLogger("attnbci.client.subscriber").setLevel(logging.ERROR)  # its advice is for programmers
    record = None
    try:
        with ExitStack() as stack:
            markers = stack.enter_context(MarkerOutlet(STREAM))
            view = _try_out(stack, args, config) if args.record else None
            endpoint, check = _daemon(stack, args, config)
            client = stack.enter_context(
                Client(endpoint, topics=TOPICS, key=args.key, server_key=args.server_key)
            )
            status = _first_status(client, endpoint, check)
            plan = make_plan(status, config.feedback.display)
            check_daemon(config, status)
            view = view or stack.enter_context(open_view(config))
            client.clear()
            record = Record(plan, status, view.period_s)
            Session(record, client, markers, view, check).run()
    finally:
        if record and record.periods:
            from stimulus.feedback.summary import write_summary  # matplotlib would delay the start

            write_summary(out, record)
            print(out)


def _configure(args: argparse.Namespace) -> Config:
    config = load_config(args.config)
    own = {"participant": args.participant} if args.participant else {}
    if not (args.record or args.simulate):
        if args.model:
            raise UserError(
                "--model is for the daemon, and this command starts none.",
                "Add --record FILE.xdf, or give it to `attnbci run`.",
            )
        return load_config({"feedback": own}, base=config)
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
    if not config.feedback.enabled:
        if args.record:
            raise UserError(
                "The config sets no feedback.protocol.", "Set one, or try --config lateralization_feedback."
            )
        own["protocol"] = "ali"
    return load_config({"feedback": own}, base=config)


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


def _try_out(stack: ExitStack, args: argparse.Namespace, config: Config) -> View:
    """Meet the display's own faults now, before a recording is begun that would block its name."""
    model = load_model(args.model).status() if args.model else None
    make_plan(Status(t=0, feedback=public_settings(config), model=model), config.feedback.display)
    return stack.enter_context(open_view(config))


def _daemon(stack: ExitStack, args: argparse.Namespace, config: Config) -> tuple[str, Callable[[], object]]:
    """Where the daemon publishes, and a function that raises its error if it is ours and has died."""
    if not (args.record or args.simulate):
        return args.connect or local_address(config.publish), lambda: None
    from attnbci.live.child import daemon_process

    if args.simulate:
        from attnbci.simulation.live import LiveParticipant

        config = load_config(stack.enter_context(LiveParticipant(config)).rig, base=config)
    daemon = stack.enter_context(daemon_process(config, model=args.model, record=args.record))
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
