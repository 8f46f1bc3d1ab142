"""Key presses, stamped on the LSL clock."""

import difflib
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pylsl import local_clock

from attnbci.errors import UserError

# The number pad counts as digits whether or not Num Lock is on.
_PAD = ("insert", "end", "down", "page_down", "left", "begin", "right", "home", "up", "page_up")
_SAME = {f"num_{name}": str(digit) for digit, name in enumerate(_PAD)} | {
    "enter": "return",
    "num_enter": "return",
    "num_next": "3",
    "num_prior": "9",
    "/": "slash",
}
_LEFT_HAND = frozenset("qwertasdfgzxcvb12345")


class Stopped(Exception):
    """Escape was pressed, or the window was closed."""


class Press(NamedTuple):
    """A key, and when it went down."""

    key: str
    t: float


def key_name(spelling: str) -> str:
    """One name for `_1`, `NUM_1` and `1`."""
    name = spelling.lower()
    return _SAME.get(name) or name.removeprefix("num_").lstrip("_")


def hand_of(key: str) -> str:
    """The hand that usually presses this key: `left` or `right`."""
    return "left" if key in _LEFT_HAND else "right"


def known_keys(keys: Iterable[str]) -> tuple[str, ...]:
    """The keys' names. A name that no key has is refused, since a trial would wait for it for ever."""
    from pyglet.window import key as symbols

    known = {key_name(name) for name in dir(symbols) if name.isupper() or name[1:].isdigit()} - {"escape"}
    names = tuple(map(key_name, keys))
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            raise UserError(
                f'"{name}" cannot be a response key.',
                f"Did you mean {nearest[0]}?" if nearest else "Use a letter, a digit, space, left or right.",
            )
    return names


class Keyboard:
    """Collects the presses in one window. They are stamped when `poll`, or a flip, finds them."""

    def __init__(self, window: Any) -> None:
        self._handle = window.winHandle
        self._presses: deque[Press] = deque(maxlen=256)
        self._stopped = False
        self._handle.push_handlers(on_key_press=self._pressed, on_close=self._closed)

    def poll(self) -> None:
        """Raises Stopped."""
        self._handle.dispatch_events()
        if self._stopped:
            raise Stopped

    def take(self, keys: Sequence[str], since: float) -> Press | None:
        """The first press of one of `keys` after `since`. Presses before that one are forgotten."""
        while self._presses:
            press = self._presses.popleft()
            if press.t >= since and press.key in keys:
                return press
        return None

    def _pressed(self, symbol: int, _modifiers: int) -> bool:
        from pyglet.window.key import symbol_string

        press = Press(key_name(symbol_string(symbol)), local_clock())
        self._stopped |= press.key == "escape"
        self._presses.append(press)
        return True

    def _closed(self) -> bool:
        self._stopped = True
        return True
