"""`Client.wait_for_selection`, against a real socket."""

import time

import pytest

from attnbci import Attention, Client, Selection, Status, UserError
from attnbci.messages import ModelStatus
from tests.attnbci.publisher import Publisher
from tests.lab import wait_until

ELSEWHERE = 7e8  # the daemon's clock is not ours


class Daemon:
    """Makes messages that are stamped now, on its own clock."""

    def __init__(self, publisher, client):
        self.send, self.client = publisher.send, client

    @property
    def now(self):
        return ELSEWHERE + time.monotonic()

    def frame(self, state="none", **fields):
        decoded = {"valid": True, "label": "up", "probabilities": {"up": 0.6, "down": 0.4}}
        return Attention(t=self.now, state=state, **decoded | fields)

    def selection(self, label, t=None):
        return Selection(t=t or self.now, label=label, onset_t=0)

    def status(self, **fields):
        model = ModelStatus(verdict="decodable", accuracy=0.9, chance=0.5, labels=["up", "down"], **fields)
        return Status(t=self.now, model=model)

    def wait_through(self, *makers, label=None):
        """The result of a wait during which each of `makers` gives one message."""
        waiting = list(makers)

        def each_frame():
            if waiting:
                self.send(waiting.pop(0)())
                return
            self.send(last := self.selection("last"))
            wait_until(lambda: self.client.latest("selection") == last)
            self.client.close()

        return self.client.wait_for_selection(label, timeout_s=None, each_frame=each_frame)


@pytest.fixture
def daemon():
    with Publisher() as publisher, Client(publisher.endpoint, topics="selection", stale_s=60) as client:
        publisher.wait_for_subscriptions(3)
        yield Daemon(publisher, client)


@pytest.mark.parametrize(("label", "found"), [(None, "down"), ("up", "up")])
def test_the_first_selection_of_the_label_ends_the_wait(daemon, label, found):
    selections = (lambda: daemon.selection("down"), lambda: daemon.selection("up"))
    assert daemon.wait_through(daemon.frame, *selections, label=label).label == found


def test_it_waits_without_each_frame_and_leaves_the_message_for_receive(daemon):
    with Publisher() as publisher, Client(publisher.endpoint, topics="selection") as client:
        with publisher.streaming(lambda _: [daemon.frame(), daemon.selection("up")]):
            assert client.wait_for_selection(timeout_s=30).label == "up"
        assert isinstance(client.receive(0), Selection)


def test_a_selection_that_came_before_the_call_does_not_count_but_never_goes_stale(daemon):
    daemon.send(daemon.frame(), daemon.selection("up"))
    wait_until(lambda: daemon.client.latest("selection"))
    assert daemon.client.wait_for_selection(timeout_s=0.05) is None
    assert daemon.client.latest("selection").label == "up"


def test_a_selection_that_was_made_before_the_call_and_held_up_does_not_count(daemon):
    daemon.send(daemon.frame(), daemon.selection("down"))
    daemon.client.receive(30)
    held_up = daemon.selection("up")
    time.sleep(0.5)
    assert daemon.wait_through(lambda: held_up, label="up") is None


def test_a_timeout_because_the_label_stayed_selected_is_explained(daemon, caplog):
    assert daemon.wait_through(lambda: daemon.frame("up"), label="up") is None
    assert '"up" was selected before the wait began' in caplog.text


@pytest.mark.parametrize(
    ("fields", "cause"), [({}, "model cannot make selections"), ({"probabilities": None}, "has no model")]
)
def test_a_daemon_that_can_never_select_is_refused(daemon, fields, cause):
    with pytest.raises(UserError, match=cause):
        daemon.wait_through(lambda: daemon.frame(None, **fields), label="up")


def test_an_invalid_frame_is_no_proof_of_that(daemon):
    invalid = daemon.frame(None, valid=False, probabilities=None)
    assert daemon.wait_through(lambda: invalid, lambda: daemon.selection("up"), label="up").label == "up"


def test_a_label_that_the_model_lacks_is_refused(daemon):
    with pytest.raises(UserError, match="up, down"):
        daemon.wait_through(daemon.status, label="left")


def test_a_model_that_no_longer_fits_is_warned_of(daemon, caplog):
    assert daemon.wait_through(lambda: daemon.status(health="failing"), lambda: daemon.selection("up"))
    assert "health is failing" in caplog.text
