"""The real server, with clients that idle, stall or send too much."""

import http.client
import secrets
import socket
import threading
from contextlib import ExitStack, closing

import pytest
from flask import Response, request

from models.settings import Settings
from tests.support.servers import wait_for
from webui.access import by_link, public
from webui.app import create_app
from webui.server import connections, gateway

ENDLESS = b"GET /endless HTTP/1.1\r\nHost: localhost\r\n\r\n"
STREAMS = set()


class Site:
    def __init__(self, stack, port):
        self.stack = stack
        self.port = port

    def connect(self, first=b""):
        client = self.stack.enter_context(socket.create_connection(("127.0.0.1", self.port), timeout=60))
        client.sendall(first)
        return client

    def ask(self, path, method="GET", **request):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, **request)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response


@pytest.fixture(scope="module")
def own_app(tmp_path_factory):
    """With an endless download, one that breaks off, and a route that measures a body."""

    def endless():
        def parts():
            STREAMS.add(key := object())
            try:
                while True:
                    yield b"x" * 100_000
            finally:
                STREAMS.remove(key)

        return Response(parts(), mimetype="text/csv")

    def broken(token):
        password = request.form["password"]

        def parts():
            yield b"x"
            raise RuntimeError(f"No {token} for {password}.")

        return Response(parts())

    app = create_app(Settings(data_dir=tmp_path_factory.mktemp("unused")))
    app.add_url_rule("/endless", "endless", public(endless))
    app.add_url_rule("/api/size", "size", public(lambda: str(len(request.get_data()))), methods=["POST", "GET"])
    app.add_url_rule("/broken/<token>", "broken", by_link(broken), methods=["POST"])
    return app


@pytest.fixture
def web(own_app, app):
    own_app.extensions["stablerota"] = app.extensions["stablerota"]
    server = connections.web_server(own_app)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with ExitStack() as stack:
                yield Site(stack, listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()


def test_a_thousand_open_connections_are_all_served(web):
    clients = [web.connect() for _ in range(1000)]
    assert web.ask("/healthz").status == 200
    for client in clients:
        client.sendall(b"GET /static/logo.svg HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert {client.recv(12) for client in clients} == {b"HTTP/1.1 200"}


def test_stalled_uploads_take_no_thread(web):
    for _ in range(50):
        web.connect(b"POST /api/size HTTP/1.1\r\nHost: localhost\r\nContent-Length: 5000000\r\n\r\nabc")
    assert web.ask("/healthz").status == 200


def test_pages_answer_beside_stalled_downloads_and_further_ones_are_told_to_come_back(web):
    stalled = [web.connect(ENDLESS) for _ in range(gateway.MAX_DOWNLOADS)]
    wait_for(lambda: len(STREAMS) == len(stalled), "the downloads to start")
    assert [web.ask(path).status for path in ("/healthz", "/", "/api/v1/jobs")] == [200] * 3
    refused = web.ask("/endless")
    assert (refused.status, refused.headers["Retry-After"]) == (503, "10")
    assert "Too many downloads" in refused.text

    for client in stalled:
        client.close()
    wait_for(lambda: not STREAMS, "the abandoned downloads to end")
    assert web.connect(ENDLESS).recv(12) == b"HTTP/1.1 200"


def test_silent_clients_are_dropped(web, monkeypatch):
    monkeypatch.setattr(connections, "_SILENT_SECONDS", 0.5)
    assert web.connect(ENDLESS).recv(12, socket.MSG_PEEK) == b"HTTP/1.1 200"
    for first in (b"", b"GET / HT", b"POST /api/size HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nabc"):
        assert web.connect(first).recv(1) == b""
    wait_for(lambda: not STREAMS, "the stalled download to end")


@pytest.mark.parametrize("body", [b"x" * 3_000_000, [b"x" * 1_000_000] * 3], ids=["stated", "chunked"])
def test_a_large_body_arrives_whole(web, body):
    assert web.ask("/api/size", "POST", body=body).text == "3000000"


@pytest.mark.parametrize("body", [b"x" * 3_000_000, [b"x" * 1_000_000] * 3], ids=["stated", "chunked"])
def test_a_strangers_large_body_is_refused_and_never_reaches_the_disk(web, body, admin, monkeypatch):
    spooled = []
    monkeypatch.setattr(gateway.SpooledTemporaryFile, "rollover", spooled.append)
    refused = web.ask("/api/size", body=body, headers={"Connection": "close"})
    assert (refused.status, spooled) == (413, [])
    assert "more than the service takes" in refused.text


def test_a_stranger_is_refused_before_sending_any_of_the_body(web, admin):
    client = web.connect(b"POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 400000000\r\n\r\n")
    assert client.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize("path", ["/static/logo.svg", "/bootstrap/static/css/bootstrap.min.css", "/healthz", "/none"])
def test_a_response_has_one_date(web, path):
    assert len(web.ask(path).headers.get_all("Date")) == 1


@pytest.mark.parametrize(
    ("target", "host", "status"),
    [
        ("http://localhost/healthz", "localhost", 200),
        ("HTTP://[::1]:8000/health%7A?a=http://b/", "localhost", 200),
        ("http://localhost", "localhost", 200),
        ("http://localhost?a=/none", "localhost", 200),
        ("http://localhost/none", "localhost", 404),
        # The target's host is the one that counts.
        ("http://localhost/api/v1/jobs", "example.org", 200),
        ("http://example.org/api/v1/jobs", "localhost", 403),
        ("http://localhost:1@example.org/api/v1/jobs", "localhost", 400),
        ("http:///api/v1/jobs", "localhost", 400),
        ("/http://localhost/healthz", "localhost", 404),
    ],
)
def test_a_target_may_be_a_whole_address(web, target, host, status):
    client = web.connect(f"GET {target} HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
    assert client.recv(12) == b"HTTP/1.1 %d" % status


def test_a_target_cannot_claim_that_it_came_over_tls(web):
    response = web.ask("https://localhost/healthz")
    assert (response.status, response.headers["Strict-Transport-Security"]) == (200, None)


def test_an_error_that_reaches_uvicorn_is_logged_without_its_secrets(web, caplog):
    token = secrets.token_hex(18)
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert web.ask(f"/broken/{token}", "POST", body="password=open+sesame", headers=form).status == 500
    assert [record.name for record in caplog.records] == ["uvicorn.error"]
    assert "RuntimeError: No [hidden] for [hidden]." in caplog.text
