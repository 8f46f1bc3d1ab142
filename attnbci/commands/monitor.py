"""`attnbci monitor`"""

import argparse
import time

from attnbci.commands.options import Commands, add_subscribing, use_one_thread


def register(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "monitor",
        help="watch the signal and the decoder in a web browser",
        description="Show the EEG, the state of the electrodes and the decoder's output on a web page, which "
        "only this computer can open. Its address is printed. The page follows `run`, `calibrate` and `feedback` "
        "as they start and stop, so it can stay open all day.",
    )
    add_subscribing(parser)
    add_page_options(parser)
    parser.set_defaults(handler=_monitor)


def add_page_options(parser: argparse.ArgumentParser) -> None:
    """`--port` and `--no-browser`"""
    parser.add_argument(
        "--port", type=_port, metavar="N", help="the port of the web page (default: 5567, or a free one)"
    )
    parser.add_argument(
        "--no-browser", action="store_true", help="print the page's address, and do not open a browser"
    )


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"give a number up to 65535, not {text!r}")
    return int(text)


def _monitor(args: argparse.Namespace) -> None:
    use_one_thread()
    from attnbci.client.subscriber import Client
    from attnbci.config.schema import DEFAULT_ENDPOINT
    from attnbci.monitor.board import TOPICS, Board
    from attnbci.monitor.server import open_browser, serving
    from attnbci.monitor.tap import Tap

    endpoint = args.connect or DEFAULT_ENDPOINT
    board = Board(endpoint)
    with (
        Client(endpoint, topics=TOPICS, key=args.key, server_key=args.server_key) as client,
        serving(board, args.port, Tap(args.key, args.server_key)) as url,
    ):
        print(url, flush=True)
        if not args.no_browser:
            open_browser(url)
        for message in client:
            board.hear(message, time.monotonic() - client.age_s)
