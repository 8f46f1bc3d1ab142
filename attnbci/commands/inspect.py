"""`attnbci inspect`"""

import argparse
import math
from pathlib import Path

from attnbci.commands import options, overview_table
from attnbci.errors import UserError


def register(commands: options.Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "inspect",
        help="show a recording's streams, markers, gaps and warnings, or what a model is",
        description="Show what is in a recording, how it is read, and a config to start from. "
        "For a model, show what it was trained on and how well it did.",
    )
    parser.add_argument(
        "recording", type=Path, metavar="REC", help="XDF, EDF, BDF, BrainVision, FIF or EEGLAB; or a model"
    )
    overview_table.add_options(parser)
    parser.set_defaults(handler=_inspect)


def _inspect(args: argparse.Namespace) -> None:
    options.use_one_thread()
    if _is_model(args.recording):
        _describe_model(args)
        return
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
    overview = Overview(recording.config, rows, [])
    try:
        recording.check(needs_eeg=False)
    except UserError as error:
        overview.refused(recording.refusals or [error])
    overview.try_out(recording.events())
    overview.warnings = list(dict.fromkeys(recording.warnings + overview.warnings))
    overview_table.show(overview, args)


def _is_model(path: Path) -> bool:
    if not path.is_file():
        return path.suffix.lower() == ".model"
    with path.open("rb") as file:
        return path.suffix.lower() == ".model" or file.read(4) == b"PK\3\4"


def _describe_model(args: argparse.Namespace) -> None:
    import json

    from attnbci.decoding.description import describe_model, model_values
    from attnbci.decoding.model import load_model

    if args.save_config:
        raise UserError(
            "--save-config is for recordings.", "A model brings its config along: give it with --model."
        )
    model, path = load_model(args.recording), args.recording
    print(json.dumps(model_values(model, path), indent=2) if args.json else describe_model(model, path))
