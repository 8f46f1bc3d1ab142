"""The codes of participants and the names of sessions, as people type them."""

import re
import unicodedata


def plain(text: str) -> str:
    """A code or word without what may differ between two people's typing, such as case and spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


def session_name(text: str) -> str:
    """One spelling for `1`, `01` and `ses-01`, and for `Post` and `post`."""
    name = plain(text).removeprefix("ses-")
    return f"{int(name):02}" if re.fullmatch(r"[0-9]{1,9}", name) else name


def number_in(code: int | str | None) -> int | None:
    """The last number in a code, such as 7 in `P07`."""
    numbers = re.findall(r"[0-9]{1,9}", "" if code is None else str(code))
    return int(numbers[-1]) if numbers else None
