import threading
import time
from contextlib import contextmanager

import pytest

from attnbci import Attention, Client, Feedback, Status, Trial, UserError, load_config
from attnbci.client.inbox import MAX_UNREAD
from attnbci.live.child import ANY_PORT, daemon_process
from attnbci.live.keys import CONFIG_NAME, make_keys
from attnbci.messages import ModelStatus
from tests.attnbci.publisher import Publisher
from tests.lab import wait_until
from tests.processes import free_endpoint

ELSEWHERE = 7e8  # the daemon's clock is not ours


def attention(t=0.0, **fields):
    return Attention(t=ELSEWHERE + t, **{"valid": True, "ali": 0.4, "gaze_bias": "none"} | fields)


def decoded(t, p_up):
    probabilities = {"up": p_up, "down": 1 - p_up}
    return attention(t, label=max(probabilities, key=probabilities.get), probabilities=probabilities)


@contextmanager
def connected(topics=("attention", "feedback", "trial", "status"), **options):
    with Publisher() as publisher, Client(publisher.endpoint, topics=topics, **options) as client:
        publisher.wait_for_subscriptions(len({*topics, "status"}))
        yield publisher, client


def wait_through(messages, label="right", **options):
    """What `wait_for` makes of these messages, sent one a frame. Their stamps alone measure the hold."""
    with connected(stale_s=60) as (publisher, client):
        waiting = list(messages)

        def each_frame():
            if not waiting:
                return client.close()
            publisher.send(waiting.pop(0))
            assert client.receive(30)

        found = client.wait_for(label, timeout_s=None, each_frame=each_frame, **options)
        return found and round(found.t - ELSEWHERE, 2)


def test_messages_come_typed_and_in_order():
    sent = [
        attention(),
        Feedback(t=1, value=0.7, reward=True, paused=False),
        Trial(t=0, cue="left", valid=True),
    ]
    with connected() as (publisher, client):
        publisher.send(*sent)
        assert [message for _, message in zip(sent, client, strict=False)] == sent
        assert client.receive(0.01) is None


def test_only_the_chosen_topics_are_given():
    with connected(["trial"]) as (publisher, client):
        publisher.send(Status(t=0), attention(), Trial(t=0, cue="left", valid=True))
        assert isinstance(client.receive(30), Trial)
        with pytest.raises(UserError, match="does not listen"):
            client.latest("attention")


def test_latest_skips_to_the_newest():
    with connected(stale_s=60) as (publisher, client):
        assert client.latest() is None
        assert client.stale
        publisher.send(*(attention(index / 50) for index in range(200)))
        wait_until(lambda: (newest := client.latest()) and newest.seq == 199)
        assert not client.stale


def test_a_daemon_that_stops_goes_stale_but_a_trial_does_not():
    with connected(stale_s=0.1) as (publisher, client):
        publisher.send(attention(), Trial(t=0, cue="left", valid=True))
        wait_until(lambda: client.latest("trial"))
        time.sleep(0.15)
        assert client.latest() is None
        assert client.stale
        assert client.latest("trial").cue == "left"


def test_a_message_that_was_held_up_is_stale_the_moment_it_comes():
    with connected(stale_s=0.5) as (publisher, client):
        publisher.send(attention(0))
        client.receive(30)
        time.sleep(1.2)
        publisher.send(attention(0.02))
        assert client.receive(30).seq == 1
        assert client.age_s > 0.9
        assert client.latest() is None


def test_an_experiment_that_was_busy_is_told_that_it_reads_old_messages(caplog):
    with connected(stale_s=0.1) as (publisher, client):
        publisher.send(attention(), Trial(t=0, cue="left", valid=True))
        wait_until(lambda: client.latest("trial"))
        time.sleep(0.2)
        client.receive(0)
        assert client.age_s >= 0.2
        assert "latest() gives the newest" in caplog.text


@pytest.mark.parametrize(("latency_ms", "stale"), [(2.0, True), (None, False)])
def test_a_live_daemon_that_falls_behind_is_stale_and_a_slow_replay_is_not(latency_ms, stale):
    with connected(["attention"], stale_s=1.0) as (publisher, client):
        publisher.send(Status(t=0, latency_ms=latency_ms))
        with publisher.streaming(lambda seconds: [attention(seconds / 10)]):
            wait_until(lambda: client.receive(30).t - ELSEWHERE > 0.16)
            client.clear()
            client.receive(30)
            assert client.stale == stale


def test_a_daemon_that_was_late_from_the_start_is_stale_by_its_own_account(caplog):
    with connected(["attention"], stale_s=5) as (publisher, client):
        publisher.send(Status(t=0, latency_ms=8000), attention(0))
        client.receive(30)
        assert client.stale
        assert client.wait_for("right", timeout_s=0) is None
        assert "8.0 s behind" in caplog.text
        publisher.send(Status(t=1, latency_ms=3), attention(8))
        client.receive(30)
        assert not client.stale


def test_missed_messages_are_counted():
    with connected() as (publisher, client):
        publisher.send(attention())
        for _ in range(3):
            next(publisher.numbers["attention"])
        publisher.send(attention(0.08))
        assert [client.receive(30).seq for _ in range(2)] == [0, 4]
        assert (client.missed, client.restarts) == (3, 0)


@pytest.mark.parametrize("cleared", [False, True])
def test_unread_messages_do_not_pile_up(cleared):
    with connected(["trial"]) as (publisher, client):
        publisher.send(*(Trial(t=0, cue="left", valid=True) for _ in range(MAX_UNREAD + 5)))
        wait_until(lambda: (newest := client.latest("trial")) and newest.seq == MAX_UNREAD + 4)
        if cleared:
            client.clear()
            publisher.send(Trial(t=0, cue="left", valid=True))
        assert (client.receive(30).seq, client.missed) == ((MAX_UNREAD + 5, 0) if cleared else (5, 5))


def test_the_daemon_may_start_late_and_start_again_on_another_clock():
    endpoint = free_endpoint()
    with Client(endpoint, topics="attention", stale_s=30) as client:
        for restarts, t in enumerate([0, -5000, 9000]):
            with Publisher(endpoint) as publisher:
                publisher.wait_for_subscriptions(2)
                publisher.send(attention(t), attention(t + 0.02))
                assert [client.receive(30).seq for _ in range(2)] == [0, 1]
                assert (client.restarts, client.missed, client.stale) == (restarts, 0, False)


def test_curve_lets_in_the_client_with_a_listed_key_and_no_other(tmp_path):
    for folder in ("lab", "other"):
        make_keys(tmp_path / folder, ["pc"])
    config = load_config(
        [tmp_path / "lab" / CONFIG_NAME, {"streams": {"eeg": {"match": {"name": "absent"}}}}]
    )
    server_key = tmp_path / "lab" / "server.key"
    with (
        daemon_process(config, publish=ANY_PORT) as daemon,
        Client(daemon.endpoint) as keyless,
        Client(daemon.endpoint, key=tmp_path / "other" / "pc.key_secret", server_key=server_key) as unlisted,
        Client(daemon.endpoint, key=tmp_path / "lab" / "pc.key_secret", server_key=server_key) as listed,
    ):
        assert all(isinstance(listed.receive(30), Status) for _ in range(2))
        assert keyless.receive(0) is unlisted.receive(0) is None


def test_wait_for_ends_when_the_hold_is_complete():
    assert wait_through([attention(i / 50, ali=0.4 if i >= 10 else -0.4) for i in range(60)]) == 0.7
    assert wait_through([attention(i / 50, ali=-0.4) for i in range(20)], "left", hold_s=0.2) == 0.2


@pytest.mark.parametrize(
    "fault",
    [{"valid": False}, {"gaze_bias": "right"}, {"gaze_bias": "unknown"}, {"ali": 0.05}, {"ali": None}],
)
def test_one_bad_frame_starts_the_hold_anew(fault):
    assert wait_through([attention(i / 50, **(fault if i == 19 else {})) for i in range(60)]) == 0.9


def test_unknown_gaze_counts_only_if_allowed(caplog):
    blind = [attention(i / 50, gaze_bias="unknown") for i in range(40)]
    assert wait_through(blind) is None
    assert "allow_unknown_gaze" in caplog.text
    assert wait_through(blind, allow_unknown_gaze=True) == 0.5


def test_with_a_model_its_probability_decides_and_a_weak_one_is_warned_of(caplog):
    weak = Status(
        t=0, model=ModelStatus(verdict="gaze_confounded", accuracy=0.9, chance=0.5, labels=["up", "down"])
    )
    messages = [weak, *(decoded(i / 50, 0.6 if i < 30 else 0.9) for i in range(60))]
    assert wait_through(messages, "up") == 0.5
    assert "gaze_confounded" in caplog.text
    assert wait_through(messages, "up", min_probability=0.8) == 1.1
    assert wait_through(messages, "down") is None


def test_a_label_that_can_never_come_is_refused():
    with pytest.raises(UserError, match="up, down"):
        wait_through([decoded(0, 0.9)], "left")
    with pytest.raises(UserError, match="no model"):
        wait_through([attention()], "up")


def test_attention_from_before_the_call_does_not_count(caplog):
    with connected(stale_s=60) as (publisher, client):
        publisher.send(*(attention(i / 50) for i in range(100)))
        wait_until(lambda: (newest := client.latest()) and newest.seq == 99)
        assert client.wait_for("right", timeout_s=0.1) is None
        with publisher.streaming(lambda seconds: [attention(2 + seconds)]):
            assert client.wait_for("right", hold_s=0.1, timeout_s=60).t - ELSEWHERE >= 2.1


def test_a_timeout_without_a_daemon_says_so(caplog):
    with Client(free_endpoint()) as client:
        assert client.wait_for("left", timeout_s=0.05) is None
    assert "No attention messages" in caplog.text


def test_closing_releases_a_thread_that_waits():
    client = Client(free_endpoint())
    thread = threading.Thread(target=list, args=(client,))
    thread.start()
    client.close()
    thread.join(30)
    assert not thread.is_alive()


def test_unreadable_messages_are_skipped_new_fields_ignored_and_a_new_version_refused():
    with connected() as (publisher, client):
        for frames in ([b"{"], [], [b"{}", b"{}"], [b'{"t": 1, "valid": true, "later": 2}']):
            publisher.socket.send_multipart([b"attention", *frames])
        assert client.receive(30).t == 1
        publisher.send(attention(v=2))
        with pytest.raises(UserError, match="version 2"):
            client.receive(30)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"endpoint": "5566"}, "Cannot connect"),
        ({"topics": ["atention"]}, "Cannot listen"),
        ({"stale_s": 0}, "stale_s"),
        ({"key": "client.key_secret"}, "two keys"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(UserError, match=cause):
        Client(**{"endpoint": free_endpoint()} | options)
