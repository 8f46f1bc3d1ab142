"""`attnbci streams`"""

import argparse
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from attnbci.commands import options, overview_table
from attnbci.errors import UserError

if TYPE_CHECKING:
    from attnbci.commands.overview import Overview
    from attnbci.live.inlets import Found
    from attnbci.recordings.source import Event

_LISTEN_S = 1.5  # and twice that for a stream that declares no rate


def register(commands: options.Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "streams",
        help="list the live streams, and the role that each would get",
        description="List the LSL streams, listen to them for a moment, and print a config to start from.",
    )
    overview_table.add_options(parser)
    parser.add_argument(
        "--wait",
        type=options.positive,
        default=1.0,
        metavar="S",
        help="how many seconds to search for streams (default: 1)",
    )
    parser.set_defaults(handler=_streams)


def _streams(args: argparse.Namespace) -> None:
    from attnbci.commands.overview import Overview, Row
    from attnbci.config.loading import load_config
    from attnbci.live.finder import look_around
    from attnbci.streams.roles import assign, sought

    config = load_config(args.config)
    found = look_around(args.wait)
    roles, refusals = assign([stream.info for stream in found], config)
    overview = Overview(config, {at: Row(stream.info, roles[at]) for at, stream in enumerate(found)}, [])
    overview.refused(refusals)
    if not found:
        overview.warnings.append(
            "No LSL streams were found. Start the amplifier's LSL app, and check the firewall."
        )
    elif "eeg" not in roles and not refusals:
        overview.warnings.append(
            f"There is no {sought(config, 'eeg')}. Name the stream with streams.eeg.match."
        )
    overview.try_out(_sample(found, overview))
    overview_table.show(overview, args)


def _sample(found: list["Found"], overview: "Overview") -> Iterator["Event"]:
    """A moment of each stream that has a role."""
    from attnbci.live.inlets import UNREACHABLE, Inlet
    from attnbci.recordings.source import Start
    from attnbci.streams.info import Chunk, check_limits

    inlets = {}
    for stream, row in overview.rows.items():
        if row.role and row.role != "markers":
            try:
                check_limits(row.info)
                inlets[stream] = Inlet(found[stream], row.role)
            except UserError as error:
                overview.refused([error])
            except UNREACHABLE:
                overview.warnings.append(f"{row.info} is seen, but cannot be opened. Check its firewall.")
            else:
                yield Start(stream, row.info, row.role)
    seconds = max((_LISTEN_S * (1 if inlet.info.rate_hz else 2) for inlet in inlets.values()), default=0)
    deadline = time.monotonic() + seconds
    while (now := time.monotonic()) < deadline:
        time.sleep(0.02)
        for stream, inlet in inlets.items():
            if pulled := inlet.pull():
                yield Chunk(stream, pulled[0], pulled[1].copy(), inlet.offset)
                inlet.done(now)
    for inlet in inlets.values():
        if warning := inlet.warning if inlet.heard_at else f"{inlet.info} sends nothing.":
            overview.warnings.append(warning)
        inlet.close()
