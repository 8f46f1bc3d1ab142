"""What an experiment uses: it reads the daemon's messages, waits for attention and sends cues."""

import math
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Literal, Self, overload

from attnbci.client.cueing import REMEDY, CueSender, cue_fields
from attnbci.client.inbox import EVERY_FRAME, Inbox, connect
from attnbci.client.waiting import EachFrame, Hold, Waits, deadline
from attnbci.config.schema import DEFAULT_ENDPOINT
from attnbci.errors import UserError
from attnbci.messages import TYPES, Attention, Feedback, Gaze, Message, Selection, Status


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
        self._inbox = Inbox(self._topics, stale_s)
        self._waits = Waits(self._inbox, endpoint)
        self._sender: CueSender | None = None
        socket = connect(endpoint, self._inbox.needed, key, server_key)
        self._thread = threading.Thread(target=self._inbox.fill, args=(socket,), name="attnbci", daemon=True)
        self._thread.start()
        self._closing = ExitStack()
        self._closing.callback(self._inbox.closing.set)
        self._stop = weakref.finalize(self, self._closing.close)  # also if the experiment just exits

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Message]:
        """Every message in order, until the client is closed."""
        while (message := self.receive()) is not None:
            yield message

    def close(self) -> None:
        """Deliver the last cues, and stop listening. Calls that are waiting in other threads return None."""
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
        end = deadline(timeout_s)
        with inbox.changed:
            while not inbox.unread:
                if not inbox.wait(end):
                    return None
            message, self._born = inbox.unread.popleft()
            self._overflowed = inbox.overflowed
        if message.topic in EVERY_FRAME and self.age_s > self._stale_s:
            self._waits.warn(
                "behind", f"Reading messages that are {self.age_s:.1f} s old. latest() gives the newest."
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
    def latest(self, topic: Literal["selection"]) -> Selection | None: ...
    @overload
    def latest(self, topic: Literal["status"]) -> Status | None: ...
    @overload
    def latest(self, topic: str) -> Message | None: ...
    def latest(self, topic: str = "attention") -> Message | None:
        """The newest message of a topic, or None if there is none or it is stale. Never blocks."""
        self._require(topic)
        return self._inbox.fresh(topic)

    def wait_for(
        self,
        label: str,
        hold_s: float = 0.5,
        timeout_s: float | None = 10.0,
        *,
        min_probability: float = 0.5,
        min_ali: float = 0.1,
        allow_unknown_gaze: bool = False,
        each_frame: EachFrame = None,
    ) -> Attention | None:
        """Wait until `label` has been attended for `hold_s` on end, with a valid signal and clean gaze.

        Gives the message that completed the hold, or None after `timeout_s`. Only messages from after the
        call count. Without a model, `left` and `right` are judged by `ali`. `each_frame` is called over and
        over meanwhile, and should block for a frame, as a window's `flip` does.

        Alpha also swings by itself, so most long waits end even if the person attends nothing.
        `wait_for_selection` limits such false positives, and is the better choice for a closed loop.
        """
        if not 0 <= hold_s < math.inf:
            raise UserError(f"hold_s cannot be {hold_s}.", "Give a number of seconds from zero up.")
        self._require("attention")
        hold = Hold(label, hold_s, min_probability, min_ali, allow_unknown_gaze)
        return self._waits.for_hold(hold, timeout_s, each_frame)

    def wait_for_selection(
        self, label: str | None = None, *, timeout_s: float | None = 10, each_frame: EachFrame = None
    ) -> Selection | None:
        """Wait until the daemon selects `label`, or any label. Gives None after `timeout_s`.

        Only a selection that is made after the call counts, so attention that was selected earlier and is
        still held does not end the wait. `each_frame` is called over and over meanwhile, and should block for
        a frame, as a window's `flip` does. Raises `UserError` if the daemon's model cannot select the label.
        """
        self._require("selection")
        return self._waits.for_selection(label, timeout_s, each_frame)

    def cue(
        self, label: str, angle_deg: float | None = None, window_s: Sequence[float] | None = None
    ) -> float:
        """Tell the daemon that the participant is asked, right now, to attend `label`.

        The daemon records the cue and scores the trial, and `attnbci train` learns from it. To stamp it at the
        flip that shows it, use `window.callOnFlip(client.cue, "left", 270)`. `angle_deg` is clockwise from up.
        `window_s` is the time after the cue in which the participant attends; the default is (0.5, 2.0).
        Returns the cue's time on this machine's LSL clock, without waiting for the daemon.
        """
        called = time.perf_counter()
        fields = cue_fields(label, angle_deg, window_s)
        return self._cue_sender().send(fields, called)

    def wait_until_ready(self, timeout_s: float | None = 30) -> None:
        """Wait until the daemon gets the EEG and this client's cues, or else raise `UserError`.

        Call it before the first trial, so that no session is run in vain. It also takes the work of opening
        the marker stream away from the first `cue`, where it would cost a few frames.
        """
        end, sender = deadline(timeout_s), self._cue_sender()
        with self._inbox.changed:
            while (problem := self._why_not_ready(sender)) and self._inbox.wait(end):
                pass
        if problem:
            raise problem

    def _why_not_ready(self, sender: CueSender) -> UserError | None:
        if (status := self._inbox.status()) is None:
            return UserError(f"No daemon answers at {self._endpoint}.", "Start `attnbci run` first.")
        if not any(stream.role == "eeg" and stream.state == "ok" for stream in status.streams):
            return UserError(
                "The daemon gets no EEG.", "Start the amplifier's app, and check with `attnbci streams`."
            )
        return None if sender.heard else UserError("The daemon does not get the cues.", REMEDY)

    def _cue_sender(self) -> CueSender:
        if not self._stop.alive:
            raise UserError("This client is closed, so it cannot send cues.", "Make a new Client.")
        if self._sender is None:
            self._sender = CueSender(self._inbox)
            self._closing.callback(self._sender.close)
        return self._sender

    def _require(self, topic: str) -> None:
        if topic not in self._topics:
            raise UserError(
                f'This client does not listen to "{topic}".',
                f"It has {', '.join(self._topics)}; choose them with Client(topics=...).",
            )
        self._inbox.check()
