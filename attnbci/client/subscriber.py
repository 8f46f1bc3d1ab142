"""A subscriber for experiments: typed messages, the newest one, and waiting for attention."""

import logging
import math
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, Self, overload

from attnbci.client.inbox import EVERY_FRAME, Inbox, connect
from attnbci.config.schema import DEFAULT_ENDPOINT
from attnbci.errors import UserError
from attnbci.messages import TYPES, Attention, Feedback, Gaze, Message, Status

log = logging.getLogger(__name__)

# How much longer than `stale_s` a topic's newest message holds. Events never go stale.
_GRACE_S = {"status": 2.0, "spectrum": 2.0, "trial": math.inf, "saccade": math.inf}


class Client:
    """Listens to a daemon, or to `replay --publish`, which may start later or restart.

    A thread receives all the time, so a message's age is known however long the experiment was busy, and
    no clock is shared with the daemon. For CURVE, `key` is this client's secret key file and `server_key`
    the daemon's public one.
    """

    def __init__(
        self,
        endpoint: str = DEFAULT_ENDPOINT,
        *,
        topics: str | Iterable[str] = tuple(TYPES),
        key: str | os.PathLike[str] | None = None,
        server_key: str | os.PathLike[str] | None = None,
        stale_s: float = 0.5,
    ) -> None:
        self._topics = (topics,) if isinstance(topics, str) else tuple(topics)
        if not self._topics or not set(self._topics) <= set(TYPES):
            raise UserError(
                f"Cannot listen to the topics {list(self._topics)}.", f"Choose among {', '.join(TYPES)}."
            )
        if not stale_s > 0:
            raise UserError(f"stale_s cannot be {stale_s}.", "Give a number of seconds above zero.")
        self._endpoint = endpoint
        self._stale_s = stale_s
        self._born = -math.inf
        self._overflowed = 0
        self._warned: set[str] = set()
        self._inbox = Inbox(self._topics, stale_s)
        socket = connect(endpoint, self._topics, key, server_key)
        self._thread = threading.Thread(target=self._inbox.fill, args=(socket,), name="attnbci", daemon=True)
        self._thread.start()
        self._stop = weakref.finalize(self, self._inbox.closing.set)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Message]:
        """Every message in order, until the client is closed."""
        while (message := self.receive()) is not None:
            yield message

    def close(self) -> None:
        """Stop listening. Calls that are waiting in other threads return None."""
        self._stop()
        self._thread.join()

    @property
    def stale(self) -> bool:
        """Whether live values are lacking: no daemon, no data, or only messages that were held up."""
        topics = [topic for topic in self._topics if topic in EVERY_FRAME] or self._topics
        return all(self.latest(topic) is None for topic in topics)

    @property
    def age_s(self) -> float:
        """How old, by now, the message is that `receive` or iteration gave last."""
        return time.monotonic() - self._born

    @property
    def missed(self) -> int:
        """Messages lost on the way, plus those that `receive` skipped because too many lay unread."""
        return self._inbox.lost + self._overflowed

    @property
    def restarts(self) -> int:
        """How often the daemon has started again."""
        return self._inbox.restarts

    def receive(self, timeout_s: float | None = None) -> Message | None:
        """The oldest unread message, or None if none comes in time. `age_s` tells how old it is."""
        inbox = self._inbox
        deadline = _deadline(timeout_s)
        with inbox.changed:
            while not inbox.unread:
                if not inbox.wait(deadline):
                    return None
            message, self._born = inbox.unread.popleft()
            self._overflowed = inbox.overflowed
        if message.topic in EVERY_FRAME and self.age_s > self._stale_s:
            self._warn(
                "behind", f"Reading messages that are {self.age_s:.1f} s old; latest() gives the newest."
            )
        return message

    def clear(self) -> None:
        """Forget the unread messages, as at the start of a trial. They do not count as missed."""
        with self._inbox.changed:
            self._inbox.unread.clear()
            self._inbox.overflowed = self._overflowed

    @overload
    def latest(self, topic: Literal["attention"] = "attention") -> Attention | None: ...
    @overload
    def latest(self, topic: Literal["feedback"]) -> Feedback | None: ...
    @overload
    def latest(self, topic: Literal["gaze"]) -> Gaze | None: ...
    @overload
    def latest(self, topic: Literal["status"]) -> Status | None: ...
    @overload
    def latest(self, topic: str) -> Message | None: ...
    def latest(self, topic: str = "attention") -> Message | None:
        """The newest message of a topic, or None if there is none or it is stale. Never blocks."""
        if topic not in self._topics:
            raise UserError(
                f'This client does not listen to "{topic}".',
                f"It has {', '.join(self._topics)}; choose them with Client(topics=...).",
            )
        self._inbox.check()
        newest = self._inbox.newest.get(topic)
        if newest is None or time.monotonic() - newest.born > self._stale_s + _GRACE_S.get(topic, 0.0):
            return None
        return newest.message

    def wait_for(
        self,
        label: str,
        hold_s: float = 0.5,
        timeout_s: float | None = 10.0,
        *,
        min_probability: float = 0.5,
        min_ali: float = 0.1,
        allow_unknown_gaze: bool = False,
        each_frame: Callable[[], object] | None = None,
    ) -> Attention | None:
        """Wait until `label` has been attended for `hold_s` on end, with a valid signal and clean gaze.

        Gives the message that completed the hold, or None after `timeout_s`. Only messages from after the
        call count. Without a model, `left` and `right` are judged by `ali`. `each_frame` is called over and
        over meanwhile, and should block for a frame, as a window's `flip` does.
        """
        if not 0 <= hold_s < math.inf:
            raise UserError(f"hold_s cannot be {hold_s}.", "Give a number of seconds from zero up.")
        self.latest("attention")
        inbox, called, deadline = self._inbox, time.monotonic(), _deadline(timeout_s)
        gaze = ("none", "unknown") if allow_unknown_gaze else ("none",)
        seen, since, previous = inbox.attention_count, None, None
        while True:
            with inbox.changed:
                count = min(inbox.attention_count - seen, len(inbox.attention))
                fresh, seen = [inbox.attention[index] for index in range(-count, 0)], inbox.attention_count
            held = None
            for message, born in fresh:
                attended = _attended(message, label, min_probability, min_ali)
                if not (attended and message.gaze_bias in gaze and born >= called):
                    since = None
                elif since is None or not _follows(previous, message, self._stale_s):
                    since = message.t
                previous = message
                if since is not None and message.t - since >= hold_s - 1e-6:
                    held = message if time.monotonic() - born <= self._stale_s else None
                else:
                    held = None  # attention that has left again is no reason to show a target
            if held:
                self._warn_of_weak_model()
                return held
            if each_frame and time.monotonic() < deadline and not inbox.closing.is_set():
                inbox.check()
                each_frame()
                continue
            with inbox.changed:
                if time.monotonic() >= deadline or (
                    inbox.attention_count == seen and not inbox.wait(deadline)
                ):
                    break
        self._explain_timeout(allow_unknown_gaze)
        return None

    def _explain_timeout(self, allow_unknown_gaze: bool) -> None:
        """A timeout that is not the participant's doing would otherwise pass for inattention."""
        newest = self.latest()
        if newest is None and (late_s := self._inbox.daemon_latency_s) > self._stale_s:
            self._warn("late", f"The daemon runs {late_s:.1f} s behind the EEG, which is more than stale_s.")
        elif newest is None:
            self._warn(
                "silent", f"No attention messages come from {self._endpoint}; is `attnbci run` getting EEG?"
            )
        elif newest.gaze_bias == "unknown" and not allow_unknown_gaze:
            self._warn("gaze", "Gaze is unknown, which does not count as clean; see allow_unknown_gaze.")

    def _warn_of_weak_model(self) -> None:
        status = newest.message if (newest := self._inbox.newest.get("status")) else None
        if isinstance(status, Status) and status.model and status.model.verdict != "decodable":
            self._warn("model", f"The model's verdict is {status.model.verdict}: this may not be attention.")

    def _warn(self, about: str, text: str) -> None:
        if about not in self._warned:
            self._warned.add(about)
            log.warning(text)


def _attended(message: Attention, label: str, min_probability: float, min_ali: float) -> bool:
    if not message.valid:
        return False
    if message.probabilities:
        if label not in message.probabilities:
            raise UserError(
                f'The model does not decode "{label}".',
                f"Wait for one of {', '.join(message.probabilities)}.",
            )
        return message.label == label and message.probabilities[label] >= min_probability
    if label not in ("left", "right"):
        raise UserError(
            f'The daemon has no model, so it cannot tell "{label}".',
            "Start it with --model, or wait for left or right.",
        )
    return message.ali is not None and (message.ali if label == "right" else -message.ali) >= min_ali


def _follows(previous: Message | None, message: Message, max_gap_s: float) -> bool:
    return (
        previous is not None and message.seq == previous.seq + 1 and 0 <= message.t - previous.t <= max_gap_s
    )


def _deadline(timeout_s: float | None) -> float:
    if timeout_s is not None and math.isnan(timeout_s):
        raise UserError("timeout_s cannot be NaN.", "Give a number of seconds, or None to wait for ever.")
    return math.inf if timeout_s is None else time.monotonic() + timeout_s
