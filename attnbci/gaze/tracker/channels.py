"""Which of a tracker's channels hold the position, and which say whether to believe it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from attnbci.config.fields import Channel
from attnbci.config.gaze import GazeStream
from attnbci.errors import UserError
from attnbci.streams.info import StreamInfo
from attnbci.streams.labels import require

_SPELLINGS = (
    (r"^([BFLR])POG_?([XYV])$", r"\1 pog \2"),  # Gazepoint
    (r"^([BFLR])POG", r"\1 pog "),
    (r"(display_area)_0$", r"\1 x"),  # the Tobii Pro SDK
    (r"(display_area)_1$", r"\1 y"),
    (r"(?i)^(gaze|pos|screen|eye|left|right|[glr])([xy])$", r"\1 \2"),
    (r"(?i)^([xy])(gaze|pos|left|right|[lr])$", r"\1 \2"),
    (r"([a-z])([A-Z])", r"\1 \2"),
    (r"([XY])([A-Z][a-z])", r"\1 \2"),
)
_SYNONYMS = {"l": "left", "r": "right", "horizontal": "x", "vertical": "y", "azimuth": "x", "elevation": "y"}
_FILLERS = {"eye", "both", "b", "avg", "average", "mean", "combined"}
_NOT_GAZE = re.compile(
    r"\b(pupil|diameter|3d|z|origin|normal|cent(er|re)|per|ppd|res|vel\w*|head|acc\w*|gyr\w*|dir\w*|user|"
    r"cursor|mouse|target|cornea\w*|reflex|eyeball|optical|box|trackbox)\b"
)
_VALID = {"valid", "validity", "worn", "tracked"}
_CONFIDENCE = {"confidence", "conf"}


class EyeChannels(NamedTuple):
    """The columns of one eye, or of the tracker's own mean of both."""

    x: int
    y: int
    valid: int | None
    confidence: int | None
    valid_values: tuple[float, ...] = ()  # where the app is known to use codes; else any above 0


class _Name(NamedTuple):
    """A label taken apart: `leftGazeX` has the side `left`, the axis `x` and the words `gaze`."""

    side: str
    axis: str
    words: frozenset[str]


def find_eyes(info: StreamInfo, labels: Sequence[str], settings: GazeStream) -> list[EyeChannels]:
    """One or two eyes, by the config, by the labels, or as the only two channels."""
    names = [_parse(label) for label in labels]
    if settings.x and settings.y:
        xs, ys = require(settings.x, labels, "streams.gaze.x"), require(settings.y, labels, "streams.gaze.y")
        if set(xs) & set(ys):
            raise UserError(
                "streams.gaze.x and streams.gaze.y name the same channel.", "Correct one of them."
            )
        pairs = list(zip(xs, ys, strict=True))
    else:
        pairs = _labelled_pairs(info, names) or ([(0, 1)] if info.channels == 2 else [])
    if not 1 <= len(pairs) <= 2 or (len(pairs) == 2 and not settings.x and not _are_two_eyes(pairs, names)):
        listed = [labels[column] for pair in pairs for column in pair] or labels
        raise UserError(
            f"It is not clear which channels of the eye tracker {info} hold the gaze: {', '.join(listed)}.",
            "Name them with streams.gaze.x and streams.gaze.y, or use the tracker's preset (docs/reference/gaze.md).",
        )
    eyes = [names[x] for x, _ in pairs]
    valid = _quality(settings.valid, "valid", _VALID, eyes, names, labels)
    confidence = _quality(settings.confidence, "confidence", _CONFIDENCE, eyes, names, labels)
    found = [EyeChannels(*one, ok, sure) for one, ok, sure in zip(pairs, valid, confidence, strict=True)]
    if settings.valid is None and settings.confidence is None and _has_tobii_codes(info, labels):
        return [eye._replace(valid=eye.confidence, confidence=None, valid_values=(0, 1)) for eye in found]
    return found


def _has_tobii_codes(info: StreamInfo, labels: Sequence[str]) -> bool:
    """LSL's older Tobii app calls the validity code, 0 for found to 4 for lost, a confidence.

    SMI's app has a true confidence under the same label, but no distance.
    """
    lower = {label.lower() for label in labels}
    return any({f"screen_x_{side}", f"confidence_{side}"} <= lower for side in ("left", "right")) and (
        "tobii" in f"{info.name} {info.source_id}".lower()
        or ("distance_left" in lower and not any(info.units))
    )


def _parse(label: str) -> _Name:
    for pattern, spelling in _SPELLINGS:
        label = re.sub(pattern, spelling, label)
    words = {_SYNONYMS.get(word, word) for word in re.findall(r"#?[a-z0-9]+", label.lower())}
    if {"pog", "v"} <= words:
        words = words - {"v"} | {"valid"}
    sides, axes = words & {"left", "right", "#2"}, words & {"x", "y"}
    return _Name("".join(sorted(sides)), "".join(sorted(axes)), frozenset(words - sides - axes - _FILLERS))


def _labelled_pairs(info: StreamInfo, names: Sequence[_Name]) -> list[tuple[int, int]]:
    kinds = [kind.lower() for kind in info.kinds]
    xs, ys = ([at for at, kind in enumerate(kinds) if kind == f"screen{axis}"] for axis in "xy")
    if xs and len(xs) == len(ys):
        pairs = list(zip(xs, ys, strict=True))
    else:
        pairs = [
            (column, names.index(name._replace(axis="y")))
            for column, name in enumerate(names)
            if name.axis == "x" and name._replace(axis="y") in names and not _is_not_gaze(name)
        ]

    def rank(pair: tuple[int, int]) -> tuple[bool, bool, bool]:
        name = names[pair[0]]
        return (
            bool(name.words) and not name.words & {"gaze", "screen", "pog", "por"},
            bool(name.words & {"f", "fixation"}),  # filtered, so that it hides small movements
            name.side in ("left", "right"),
        )

    best = min(map(rank, pairs), default=None)
    return [pair for pair in pairs if rank(pair) == best]


def _is_not_gaze(name: _Name) -> bool:
    return bool(_NOT_GAZE.search(" ".join(name.words)))


def _are_two_eyes(pairs: Sequence[tuple[int, int]], names: Sequence[_Name]) -> bool:
    first, second = (names[x] for x, _ in pairs)
    return first.words == second.words and first.side != second.side


def _quality(
    given: Sequence[Channel] | None,
    key: str,
    words: set[str],
    eyes: Sequence[_Name],
    names: Sequence[_Name],
    labels: Sequence[str],
) -> list[int | None]:
    """Each eye's channel of validity or of confidence."""
    if given is not None:
        if len(given) not in (0, 1, len(eyes)):
            raise UserError(
                f"streams.gaze.{key} names {len(given)} channels, but streams.gaze.x has {len(eyes)}.",
                "Name one channel, or one for each eye.",
            )
        columns = require(given, labels, f"streams.gaze.{key}")
        return [columns[eye % len(columns)] if columns else None for eye in range(len(eyes))]
    found = [column for column, name in enumerate(names) if name.words & words and not _is_not_gaze(name)]

    def nearest(eye: _Name) -> int | None:
        fitting = [column for column in found if names[column].side in ("", eye.side)]
        return min(
            fitting,
            key=lambda at: (names[at].side != eye.side, len(names[at].words ^ eye.words)),
            default=None,
        )

    return [nearest(eye) for eye in eyes]
