"""`attnbci monitor`"""

import argparse
import time

from attnbci.commands.options import Commands, add_subscribing


def register(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "monitor",
        help="the operator's web page",
        description="Show what a daemon publishes on a web page, which only this machine can open. "
        "The address is printed. The daemon may start later, or restart.",
    )
    add_subscribing(parser)
    add_page_options(parser)
    parser.set_defaults(handler=_monitor)


def add_page_options(parser: argparse.ArgumentParser) -> None:
    """`--port` and `--no-browser`"""
    parser.add_argument(
        "--port", type=_port, metavar="N", help="of the web page (5567, or any if that is busy)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"give a number up to 65535, not {text!r}")
    return int(text)


def _monitor(args: argparse.Namespace) -> None:
    from attnbci.client.subscriber import Client
    from attnbci.config.schema import DEFAULT_ENDPOINT
    from attnbci.monitor.board import TOPICS, Board
    from attnbci.monitor.server import open_browser, serving

    endpoint = args.connect or DEFAULT_ENDPOINT
    board = Board(endpoint)
    with (
        Client(endpoint, topics=TOPICS, key=args.key, server_key=args.server_key) as client,
        serving(board, args.port) as url,
    ):
        print(url, flush=True)
        if not args.no_browser:
            open_browser(url)
        for message in client:
            board.hear(message, time.monotonic() - client.age_s)
