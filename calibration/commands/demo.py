"""`attnbci demo`"""

import argparse

from attnbci.commands.monitor import add_page_options
from attnbci.commands.options import Commands, add_config, positive, use_one_thread


def register(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "demo",
        help="see attnbci at work on a simulated participant, without any hardware",
        description="Simulate a calibration, train on it, stream a new session over LSL to a daemon, and show "
        "each cue beside the location that comes back over ZeroMQ. LSL stays on this machine.",
    )
    parser.add_argument(
        "--seconds",
        type=positive,
        default=60.0,
        metavar="N",
        help="how long the live part lasts (default: 60)",
    )
    add_page_options(parser)
    add_config(parser)
    parser.set_defaults(handler=_demo)


def _demo(args: argparse.Namespace) -> None:
    print("These data are simulated, and say nothing of the accuracy on real people.", flush=True)
    use_one_thread()
    from attnbci.live.loopback import confine_lsl

    confine_lsl()
    from calibration.demo import demonstrate

    demonstrate(args.config or [], args.seconds, port=args.port, browser=not args.no_browser)
