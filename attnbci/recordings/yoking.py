"""The file work behind sham and blinding, done before the engine starts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from attnbci.config.feedback import FeedbackSettings
from attnbci.config.schema import Config
from attnbci.decoding.model import Model, load_model
from attnbci.engine.core import Engine
from attnbci.errors import UserError
from attnbci.feedback.blinding import read_assignment
from attnbci.feedback.condition import Condition
from attnbci.messages import Feedback
from attnbci.recordings.driving import drive
from attnbci.recordings.recording import open_recording
from attnbci.recordings.runs import EXPERIMENT, FEEDBACK, run_of
from attnbci.recordings.study import find_session

_MIN_YOKED_S = 5.0


def prepare(config: Config, model: Model | None) -> tuple[Config, Condition | None]:
    """The config, which never holds a blinded condition, and the condition for `Engine(yoked=)`."""
    settings = config.feedback
    if not settings.enabled:
        if settings.blinding or settings.sham != "none":
            raise UserError(
                "The config sets sham or blinding, but no feedback.protocol.",
                "Set it to ali, probability or power.",
            )
        return config, None
    if settings.blinding:
        return config, _blinded(Path(settings.blinding), config, model)
    if settings.sham != "yoked":
        return config, Condition(settings.sham)
    if not settings.yoked_to:
        raise UserError(
            "feedback.sham is yoked, but to no recording.",
            "Name another person's recording or saved messages in feedback.yoked_to.",
        )
    return config, Condition("yoked", _yoked_values(Path(settings.yoked_to), config, model))


def _blinded(table: Path, config: Config, model: Model | None) -> Condition:
    """Every participant's recording is read, yoked or not: neither the wait nor an error may tell."""
    settings = config.feedback
    sham, own = read_assignment(
        table, settings.participant, settings.session, has_default=bool(settings.yoked_to)
    )
    stand_in = Path(settings.yoked_to) if settings.yoked_to else None
    if stand_in:
        _require(stand_in)  # also for those with a recording of their own, who would else stand out
    try:
        with _unlogged():
            path = _recording_named(own, table, settings) if own else stand_in
            return Condition(sham, _yoked_values(path, config, model) if path else ())
    except (UserError, OSError):
        # The file's name could tell a partner's session from a stand-in.
        raise UserError(
            f'The recording that goes with "{settings.participant}" in {table} is missing or gives no '
            "feedback. Such a file is read in every condition.",
            "Ask whoever keeps the blinding file to check it. A partner's code needs --study and --session, and "
            "the partner must have had that session. With sham: yoked and yoked_to, the error says more.",
        ) from None


def _recording_named(name: str, table: Path, settings: FeedbackSettings) -> Path:
    """A file, or else the feedback that the participant with this code had in the same session."""
    path = table.parent / Path(name).expanduser()
    if path.is_file() or not (settings.study and settings.session):
        return path
    session = find_session(Path(settings.study), name, settings.session)
    runs = [run for run in session.runs(FEEDBACK) or session.runs(EXPERIMENT) if run.recording.is_file()]
    # The first whole one, so that a replay finds the same file when the partner has had further runs.
    whole = [run for run in runs if run.summary().get("completed")][:1]
    return max((run.recording for run in whole or runs), key=lambda file: file.stat().st_size, default=path)


@contextmanager
def _unlogged() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _require(path: Path) -> None:
    if not path.is_file():
        raise UserError(f"There is no file {path} to yoke to.", "Check the path in yoked_to.")


def _yoked_values(path: Path, config: Config, model: Model | None) -> list[float]:
    """The unpaused values of the longest stretch after a baseline."""
    _require(path)
    saved = path.suffix.lower() in (".jsonl", ".ndjson", ".json")
    longest: list[float] = []
    values: list[float] = []
    for message in _saved(path) if saved else _replayed(path, config, model):
        if not message.paused:
            values.append(message.value)
            if len(values) > len(longest):
                longest = values
        elif values and "baseline" in message.reasons:
            values = []
    if (seconds := len(longest) / config.alpha.rate_hz) < _MIN_YOKED_S:
        raise UserError(
            f"{path} gives {seconds:.1f} s of feedback after its baseline and pauses: too little to yoke to.",
            "Choose a whole feedback session that was run with this protocol.",
        )
    return longest


def _replayed(path: Path, config: Config, model: Model | None) -> Iterator[Feedback]:
    """What real feedback the recording gives under this protocol."""
    if (run := run_of(path)) and run.model:  # a probability means something only with that person's own model
        model = load_model(run.model)
    real = msgspec.structs.replace(config.feedback, sham="none", blinding=None, yoked_to=None)
    # As the base, our config yields to what the recording says of its own rig.
    recording = open_recording(path, base=msgspec.structs.replace(config, feedback=real))
    alpha = msgspec.structs.replace(recording.config.alpha, rate_hz=config.alpha.rate_hz)
    engine = Engine(msgspec.structs.replace(recording.config, feedback=real, alpha=alpha), model)
    for message in drive(engine, recording):
        if isinstance(message, Feedback):
            yield message


class _Line(msgspec.Struct):
    topic: str


def _saved(path: Path) -> Iterator[Feedback]:
    """The feedback in a JSON Lines file. Its last line may have been cut off."""
    with path.open("rb") as file:
        encoding = "utf-16" if file.read(2) in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"  # PowerShell's `>`
    with path.open(encoding=encoding, errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            try:
                if not line.strip(" \t\n\x1a") or msgspec.json.decode(line, type=_Line).topic != "feedback":
                    continue
                message = msgspec.json.decode(line, type=Feedback)
                if not 0 <= message.value <= 1:
                    raise msgspec.ValidationError("value is not from 0 to 1")
            except msgspec.DecodeError as error:
                if not line.endswith("\n"):
                    return
                raise UserError(
                    f"{path}, line {number} is not a message: {error}.",
                    "Give a file that `attnbci listen` or `attnbci replay --out` wrote.",
                ) from error
            yield message
