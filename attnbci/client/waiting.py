"""Waiting for a selection or for held attention, and saying why a wait could not succeed."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from attnbci.client.inbox import Dated, Inbox
from attnbci.errors import UserError
from attnbci.messages import Attention, Message, Selection, Status

log = logging.getLogger(__name__)

EachFrame = Callable[[], object] | None


@dataclass(frozen=True)
class Hold:
    """The arguments of `Client.wait_for` that say what counts as attending."""

    label: str
    hold_s: float
    min_probability: float
    min_ali: float
    allow_unknown_gaze: bool

    def shown_by(self, message: Attention) -> bool:
        """Whether this one frame has a valid signal, clean gaze and attention on the label."""
        gaze = ("none", "unknown") if self.allow_unknown_gaze else ("none",)
        return message.valid and self._attended(message) and message.gaze_bias in gaze

    def _attended(self, message: Attention) -> bool:
        if message.probabilities:
            _require_label(self.label, list(message.probabilities))
            return message.label == self.label and message.probabilities[self.label] >= self.min_probability
        if self.label not in ("left", "right"):
            raise UserError(
                f'The daemon has no model, so it cannot tell "{self.label}".',
                "Start it with --model, or wait for left or right.",
            )
        sign = 1 if self.label == "right" else -1
        return message.ali is not None and sign * message.ali >= self.min_ali


class Waits:
    """The waits of one client. Each kind of warning is given once."""

    def __init__(self, inbox: Inbox, endpoint: str) -> None:
        self._inbox, self._endpoint = inbox, endpoint
        self._warned: set[str] = set()

    def for_selection(
        self, label: str | None, timeout_s: float | None, each_frame: EachFrame
    ) -> Selection | None:
        """See `Client.wait_for_selection`."""
        called = time.monotonic()
        states: set[str | None] = set()
        for decisions in self._arrivals(timeout_s, each_frame):
            for message, born in decisions:
                if isinstance(message, Attention):
                    states.add(message.state)
                elif isinstance(message, Selection) and born >= called and label in (None, message.label):
                    self._warn_of_weak_model()
                    return message
            self._require_selections(label)
        held = states.pop() if len(states) == 1 else None
        if self._explain_timeout() and held not in (None, "none") and label in (None, held):
            self.warn(
                "held",
                f'"{held}" was selected before the wait began and stayed selected, so there was no new '
                'selection. Let the participant relax between trials, until attention.state is "none".',
            )
        return None

    def for_hold(self, hold: Hold, timeout_s: float | None, each_frame: EachFrame) -> Attention | None:
        """See `Client.wait_for`."""
        called, stale_s = time.monotonic(), self._inbox.stale_s
        since, previous = None, None
        for decisions in self._arrivals(timeout_s, each_frame):
            held = None
            for message, born in decisions:
                if not isinstance(message, Attention):
                    continue
                if not (hold.shown_by(message) and born >= called):
                    since = None
                elif since is None or not _follows(previous, message, stale_s):
                    since = message.t
                previous = message
                # Only the newest frame counts: attention that has left again is no reason to show a target.
                long_enough = since is not None and message.t - since >= hold.hold_s - 1e-6
                held = message if long_enough and time.monotonic() - born <= stale_s else None
            if held:
                self._warn_of_weak_model()
                return held
        newest = self._explain_timeout()
        if newest and newest.gaze_bias == "unknown" and not hold.allow_unknown_gaze:
            self.warn("gaze", "Gaze is unknown, which does not count as clean. See allow_unknown_gaze.")
        return None

    def warn(self, about: str, text: str) -> None:
        """Log `text`, unless there has been a warning about the same thing."""
        if about not in self._warned:
            self._warned.add(about)
            log.warning(text)

    def _arrivals(self, timeout_s: float | None, each_frame: EachFrame) -> Iterator[list[Dated]]:
        """What has come since the last look, again and again until the time is up or the client is closed."""
        inbox, end = self._inbox, deadline(timeout_s)
        seen = inbox.decision_count
        while True:
            with inbox.changed:
                count, seen = min(inbox.decision_count - seen, len(inbox.decisions)), inbox.decision_count
                decisions = [inbox.decisions[index] for index in range(-count, 0)]
            yield decisions
            if each_frame and time.monotonic() < end and not inbox.closing.is_set():
                inbox.check()
                each_frame()
                continue
            with inbox.changed:
                if time.monotonic() >= end or (inbox.decision_count == seen and not inbox.wait(end)):
                    return

    def _require_selections(self, label: str | None) -> None:
        status, newest = self._inbox.status(), self._inbox.fresh("attention")
        if status and status.model and label is not None:
            _require_label(label, status.model.labels)
        if not (isinstance(newest, Attention) and newest.valid and newest.state is None):
            return
        if newest.probabilities is None:
            raise UserError(
                "The daemon has no model, so it cannot make selections.",
                "Train a model with `attnbci calibrate` or `attnbci train`, and start the daemon with --model.",
            )
        raise UserError(
            "The daemon's model cannot make selections, because it has no threshold for them.",
            "Train it again from its recording with this version of `attnbci train`, and read the report.",
        )

    def _explain_timeout(self) -> Attention | None:
        """A timeout for lack of messages would pass for inattention. Gives the newest frame, if they do come."""
        if isinstance(newest := self._inbox.fresh("attention"), Attention):
            return newest
        if (late_s := self._inbox.daemon_latency_s) > self._inbox.stale_s:
            self.warn("late", f"The daemon runs {late_s:.1f} s behind the EEG, which is more than stale_s.")
        else:
            self.warn(
                "silent", f"No attention messages come from {self._endpoint}. Is `attnbci run` getting EEG?"
            )
        return None

    def _warn_of_weak_model(self) -> None:
        status = newest.message if (newest := self._inbox.newest.get("status")) else None
        if not (isinstance(status, Status) and (model := status.model)):
            return
        if model.verdict != "decodable":
            self.warn("model", f"The model's verdict is {model.verdict}, so this may not be attention.")
        if model.health in ("shifted", "failing"):
            self.warn(
                model.health,
                f"The model's health is {model.health}, so its decisions may be wrong. "
                "`attnbci monitor` says what to do.",
            )


def _require_label(label: str, labels: list[str]) -> None:
    if label not in labels:
        raise UserError(f'The model does not decode "{label}".', f"Wait for one of {', '.join(labels)}.")


def _follows(previous: Message | None, message: Message, max_gap_s: float) -> bool:
    return (
        previous is not None and message.seq == previous.seq + 1 and 0 <= message.t - previous.t <= max_gap_s
    )


def deadline(timeout_s: float | None) -> float:
    """When a wait that begins now must end, on `time.monotonic`."""
    if timeout_s is not None and math.isnan(timeout_s):
        raise UserError("timeout_s cannot be NaN.", "Give a number of seconds, or None to wait for ever.")
    return math.inf if timeout_s is None else time.monotonic() + timeout_s
