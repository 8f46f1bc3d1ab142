"""`attnbci inspect`"""

import argparse
import math

from attnbci.commands import options, overview_table
from attnbci.errors import UserError


def register(commands: options.Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "inspect",
        help="show a recording's streams, markers, gaps and warnings",
        description="Show what is in a recording, what is made of it, and a config to start from.",
    )
    options.add_recording(parser)
    overview_table.add_options(parser)
    parser.set_defaults(handler=_inspect)


def _inspect(args: argparse.Namespace) -> None:
    options.use_one_thread()
    from attnbci.commands.overview import Overview, Row
    from attnbci.recordings.recording import open_recording

    recording = open_recording(args.recording, args.config)
    rows = {}
    for stream, info in recording.infos.items():
        samples, first, last = 0, math.nan, math.nan
        for chunk in recording.source.chunks(stream, 10.0):
            first, last = first if samples else chunk.times.item(0), chunk.times.item(-1)
            samples += len(chunk.times)
        rows[stream] = Row(
            info, recording.roles.get(stream), samples, last - first if 0 <= last - first < 1e12 else None
        )
    overview = Overview(recording.config, rows, list(recording.warnings))
    try:
        recording.check(needs_eeg=False)
    except UserError as error:
        overview.refused(recording.refusals or [error])
    overview.try_out(recording.events())
    overview_table.show(overview, args)
