import json
import socket
import threading
import webbrowser
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from attnbci.errors import UserError
from attnbci.monitor import server
from attnbci.monitor.board import Board


@pytest.fixture(scope="module")
def port():
    with server.serving(Board("tcp://127.0.0.1:9"), 0) as url:
        yield urlsplit(url).port


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as other:
        yield other.getsockname()[1]


def ask(port, path="/state", headers=None, method="GET"):
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.putrequest(method, path, skip_host=headers is not None)
        for name, value in headers or ():
            connection.putheader(name, value.format(port=port))
        connection.endheaders()
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def test_it_listens_on_loopback_alone(port):
    sockets = psutil.Process().net_connections()
    assert {one.laddr.ip for one in sockets if one.laddr.port == port} == {"127.0.0.1"}


@pytest.mark.parametrize("host", ["127.0.0.1:{port}", "localhost:{port}", "localhost:8000", "[::1]:8000"])
def test_its_own_page_is_answered_even_through_a_tunnel(port, host):
    status, body = ask(port, headers=[("Host", host), ("Origin", f"http://{host}")])
    assert status == 200 and json.loads(body)["headline"]["title"] == "Waiting for the daemon"


@pytest.mark.parametrize("path", ["/", "/state", "/signal"])
@pytest.mark.parametrize(
    "headers",
    [
        [],
        [("Host", "site.example:{port}")],
        [("Host", "127.0.0.1.site.example:{port}")],
        [("Host", "localhost:{port}"), ("Host", "site.example")],
        [("Host", "localhost:{port}"), ("Origin", "http://site.example")],
        [("Host", "localhost:{port}"), ("Origin", "http://localhost:1")],
        [("Host", "localhost:{port}"), ("Origin", "null")],
    ],
)
def test_a_foreign_host_or_origin_is_refused(port, path, headers):
    status, body = ask(port, path, headers)
    assert status == 403 and b"headline" not in body


def test_nothing_but_the_page_is_served_and_nothing_is_taken(port):
    assert ask(port, "/")[1].startswith(b"<!DOCTYPE html>")
    assert [ask(port, path)[0] for path in ("/../server.py", "/%2e%2e/server.py", "/page/")] == [404] * 3
    assert [ask(port, f"/signal?seconds={seconds}")[0] for seconds in (5, 1e9, "x")] == [200, 400, 400]
    assert ask(port, method="POST")[0] == 501


def test_a_browser_that_hangs_holds_up_no_other(port):
    with socket.create_connection(("127.0.0.1", port)) as hung:
        hung.sendall(b"GET /state HTTP/1.1\r\n")
        assert ask(port)[0] == 200


def test_the_usual_port_gives_way_but_a_chosen_one_is_an_error(monkeypatch, busy_port):
    monkeypatch.setattr(server, "USUAL_PORT", busy_port)
    with server.serving(Board("")) as url:
        assert ask(urlsplit(url).port)[0] == 200
    with pytest.raises(UserError, match=f"port {busy_port}"), server.serving(Board(""), busy_port):
        pass


@pytest.mark.parametrize(("display", "opens"), [(":0", True), ("", False)])
def test_on_linux_a_browser_opens_only_on_a_desktop(monkeypatch, display, opens):
    opened = threading.Event()
    monkeypatch.setattr(webbrowser, "open", lambda _: opened.set())
    monkeypatch.setattr("sys.platform", "linux")
    for name, value in {"DISPLAY": display, "WAYLAND_DISPLAY": "", "BROWSER": ""}.items():
        monkeypatch.setenv(name, value)
    server.open_browser("http://127.0.0.1:9/")
    assert opened.wait(30 if opens else 0.3) == opens
