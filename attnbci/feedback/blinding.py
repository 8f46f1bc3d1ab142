"""The table that assigns participant codes to conditions.

The operator reads these errors, so none quotes a cell of the table, and the whole table is checked alike
whoever is in the cap.
"""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from attnbci.config.codes import number_in, plain, session_name
from attnbci.config.feedback import Sham
from attnbci.config.yaml_text import read_text
from attnbci.errors import UserError

_CONDITIONS: dict[str, Sham] = {
    "real": "none",
    "none": "none",
    "yoked": "yoked",
    "reversed": "reversed",
    "shuffled": "shuffled",
}
_ASK = "Ask whoever keeps the blinding file to"
_EVERY_SESSION = ""
_BLANKS = ("na", "nan", "n/a")  # as R and pandas write an empty cell


class Assignment(NamedTuple):
    """A row of the table. `yoked_to` is a recording, a partner's code, or empty."""

    sham: Sham
    yoked_to: str


def read_assignment(
    path: Path, participant: str | None, session: str | None = None, *, has_default: bool = True
) -> Assignment:
    """The participant's row for this session, or else their row that names no session.

    Rows may leave `yoked_to` empty if `has_default`.
    """
    if not participant:
        raise UserError(
            "feedback.blinding is set, but not who is in the cap.",
            "Give their code with --participant or feedback.participant.",
        )
    rows = _rows(path)
    needed = any(row.sham == "yoked" or row.yoked_to for row in rows.values())
    if needed and not has_default and not all(row.yoked_to for row in rows.values()):
        raise UserError(
            f"In a study with yoking every participant needs a recording, and {path} lacks some.",
            "Set feedback.yoked_to, or have yoked_to filled in every row; a pilot recording will do.",
        )
    if not session and any(name for _, name in rows):
        raise UserError(f"{path} goes session by session.", "Say which one this is with --session.")
    today = session_name(session or "")
    # A row that is missed would give way to the participant's general row, and so to another condition.
    names = {name for _, name in rows}
    if today not in names and any(_same_number(name, today) for name in names):
        raise UserError(
            f'{path} has no session "{session}", but one with that number under another name.',
            f"{_ASK} name the sessions exactly as --session does.",
        )
    own = {name: row for (code, name), row in rows.items() if code == plain(participant)}
    if not own:
        raise UserError(
            f'{path} has no participant "{participant}".', "Check the code, leading zeros included."
        )
    row = own.get(today) or own.get(_EVERY_SESSION)
    if row is None:
        raise UserError(f'{path} has no row for session {session} of "{participant}".', f"{_ASK} add one.")
    return row


def _rows(path: Path) -> dict[tuple[str, str], Assignment]:
    """By participant and session."""
    rows: dict[tuple[str, str], Assignment] = {}
    for line, cells in _table(path):
        code, sham = plain(cells.get("participant", "")), _CONDITIONS.get(plain(cells.get("condition", "")))
        key = code, _session(cells.get("session", ""))
        if not code or key in rows:
            cause = "repeats an earlier participant" if code else "has no participant"
            raise UserError(f"{path}, line {line} {cause}.", f"{_ASK} correct it.")
        if sham is None:
            raise UserError(
                f"{path}, line {line} has no known condition.",
                f"{_ASK} make it real, yoked, reversed or shuffled.",
            )
        rows[key] = Assignment(sham, cells.get("yoked_to", "").strip())
    return rows


def _session(cell: str) -> str:
    """pandas writes 2 as 2.0 in a column that has empty cells."""
    return _EVERY_SESSION if plain(cell) in _BLANKS else session_name(re.sub(r"[.,]0+\s*$", "", cell))


def _same_number(one: str, other: str) -> bool:
    """As `2` and `day 2` have. `pre1` and `post1` are plainly two sessions."""
    return (one.isdecimal() or other.isdecimal()) and number_in(one) == number_in(other)


def _table(path: Path) -> list[tuple[int, dict[str, str]]]:
    """The rows under the header, with their line numbers. The header shows which separator is in use."""
    text = read_text(path)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
        except csv.Error:
            continue
        for index, (_, cells) in enumerate(lines):
            header = [plain(cell).replace(" ", "_").replace("-", "_") for cell in cells]
            if header.count("participant") == header.count("condition") == 1:
                return [
                    (line, dict(zip(header, row, strict=False)))
                    for line, row in lines[index + 1 :]
                    if row != cells and not row[0].startswith("#")
                ]
    raise UserError(
        f"{path} is not a table with the columns participant and condition.",
        f"{_ASK} save it as CSV under that header.",
    )
