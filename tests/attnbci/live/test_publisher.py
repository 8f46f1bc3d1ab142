import json
import subprocess
import sys

import pytest
import zmq
import zmq.auth

from attnbci import UserError, load_config
from attnbci.live.publisher import Publisher, checked_endpoint, is_loopback
from attnbci.live.raw_signal import TOPIC, RawSignal
from attnbci.messages import TYPES
from tests.lab import Amplifier, wait_until
from tests.processes import Subscriber, attnbci, free_endpoint

# `attnbci` as on Windows, where pyzmq takes the event loop for one that needs tornado, and tornado is missing.
AS_ON_WINDOWS = """
import asyncio, sys, zmq.asyncio
asyncio.ProactorEventLoop = asyncio.SelectorEventLoop
zmq.asyncio._get_selector = zmq.asyncio._get_selector_windows
sys.modules["tornado"] = None
from attnbci.commands.main import main
sys.exit(main())
"""


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "localhost", "[::1]"])
def test_loopback_needs_no_keys(host):
    assert is_loopback(checked_endpoint(f"tcp://{host}:5566"))


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.example", "192.0.2.1"])
def test_any_other_address_is_refused_before_a_socket_is_made(host, monkeypatch):
    monkeypatch.delattr(zmq, "Context")
    with pytest.raises(UserError, match=r"(?s)anyone on the network.*attnbci keys.*--insecure"):
        Publisher(load_config({"publish": f"tcp://{host}:5566"}), insecure=False)


@pytest.mark.parametrize(
    "endpoint", ["5566", "127.0.0.1:5566", "tcp://127.0.0.1", "tcp://127.0.0.1:70000", ""]
)
def test_what_is_no_address_is_refused(endpoint):
    with pytest.raises(UserError, match="no address"):
        checked_endpoint(endpoint)


def test_only_a_listed_key_receives_messages_or_raw_eeg_on_windows_too(tmp_path):
    assert attnbci("keys", tmp_path, "--client", "listed", "--client", "removed").returncode == 0
    (tmp_path / "clients" / "removed.key").unlink()
    secret = (tmp_path / "server.key_secret").read_bytes()
    assert "Made" not in attnbci("keys", tmp_path, "--client", "listed").stdout
    assert (tmp_path / "server.key_secret").read_bytes() == secret
    assert (tmp_path / "server.key_secret").stat().st_mode & 0o077 == 0

    def keys(name):
        public, private = zmq.auth.load_certificate(tmp_path / f"{name}.key_secret")
        server = zmq.auth.load_certificate(tmp_path / "server.key")[0]
        return {"curve_publickey": public, "curve_secretkey": private, "curve_serverkey": server}

    endpoint = free_endpoint()
    arguments = ["run", "--stop-on-eof", "--config", tmp_path / "security.yaml", "--publish", endpoint]
    with (
        subprocess.Popen([sys.executable, "-c", AS_ON_WINDOWS, *arguments], stdin=subprocess.PIPE) as daemon,
        Amplifier(),
        Subscriber(endpoint, **keys("listed")) as listed,
        Subscriber(endpoint, **keys("removed")) as removed,
        Subscriber(endpoint) as keyless,
    ):
        try:
            raw = listed.wait_for("status")["signal_endpoint"]
            own = ("--key", tmp_path / "listed.key_secret", "--server-key", tmp_path / "server.key")
            heard = attnbci("listen", "--connect", endpoint, "--topic", "status", "--count", 1, *own)
            assert json.loads(heard.stdout)["topic"] == "status"
            with (
                Subscriber(raw, **keys("removed")) as no_longer,
                Subscriber(raw) as stranger,
                Subscriber(raw, **keys("listed")) as watcher,
            ):
                for subscriber in (no_longer, stranger, watcher):
                    subscriber.socket.subscribe(TOPIC)
                assert watcher.socket.poll(30_000)
                assert not any(other.socket.poll(100) for other in (no_longer, stranger, removed, keyless))
            assert {message["topic"] for message in listed.listen(0.3)} <= set(TYPES)
            daemon.stdin.close()
            assert daemon.wait(30) == 0
        finally:
            daemon.kill()


def test_without_keys_raw_eeg_stays_on_this_machine_even_if_insecure():
    with Publisher(load_config({"publish": "tcp://127.0.0.1:*"}), insecure=True) as publisher:
        publisher.endpoint = "tcp://0.0.0.0:1"  # as after binding every interface, which a test must not do
        assert publisher.signal_socket().last_endpoint.startswith(b"tcp://127.0.0.1:")


def test_raw_eeg_is_sent_only_while_someone_watches():
    config = load_config({"publish": "tcp://127.0.0.1:*"})
    with Publisher(config, insecure=False) as publisher:
        signal = RawSignal(publisher.signal_socket(), config)
        signal.look_for_watchers()
        assert not signal.watched
        with Subscriber(signal.endpoint) as watcher:
            watcher.socket.subscribe(TOPIC)
            wait_until(lambda: signal.look_for_watchers() or signal.watched)
        wait_until(lambda: signal.look_for_watchers() or not signal.watched)
