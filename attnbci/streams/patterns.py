"""Names with a star that stands for any text, as `match`, `prefer` and `trials.events` take them."""


def fits(pattern: str, text: str) -> bool:
    """Whether the whole text fits the pattern. Letter case, and spaces at either end, do not count."""
    first, *others = pattern.strip().lower().split("*")
    text = text.strip().lower()
    if not others:
        return text == first
    if not text.startswith(first):
        return False
    at = len(first)
    for piece in others[:-1]:
        if (at := text.find(piece, at)) < 0:
            return False
        at += len(piece)
    return text[at:].endswith(others[-1])
