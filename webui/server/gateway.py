"""Running the Flask application under an ASGI server.

The usual adapters keep a thread for as long as a client takes to send or to read. This one receives a body before it
takes a thread, and makes a download a piece at a time, as the client reads it.
"""

import asyncio
import re
import sys
from collections.abc import Awaitable, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from urllib.parse import unquote_to_bytes

from flask import Flask
from werkzeug.datastructures import Headers
from werkzeug.exceptions import BadRequest, ServiceUnavailable

from webui.guards import REFUSAL, STRANGER_BYTES, body_limit
from webui.request_passwords import watch_request

Environ = dict[str, Any]
Receive = Callable[[], Awaitable[Mapping[str, Any]]]
Send = Callable[[Any], Awaitable[None]]

# Downloads that may be under way at once. Each holds a piece of its file in memory, however slow its client is.
MAX_DOWNLOADS = 32
# Requests that the application works on at once.
_THREADS = 16
# Threads that make the pieces of downloads. More would take the interpreter lock away from the pages.
_DOWNLOAD_THREADS = 2
# Up to this size, a request's body stays in memory and a response is not counted as a download.
_SMALL_BYTES = 2**20
# A response is made and sent in pieces of this size. Larger pieces take fewer turns of a thread, and more memory.
_PIECE_BYTES = 256 * 2**10
# How long to go on reading a refused body, so that its sender can receive the answer.
_LINGER_SECONDS = 10
# The key of the WSGI environment that says whether the client has more of its body to send.
_UNREAD = "stablerota.unread"
_ABSOLUTE_TARGET = re.compile(rb"https?://(?P<host>[^/]*)(?P<path>.*)", re.IGNORECASE)
# A name or an address, and perhaps a port. A user's name before it could disguise the host (RFC 9110, 4.2.4).
_HOST = re.compile(rb"([\w.~-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]*)?")
_BUSY = "Too many downloads are under way. Try again in a moment."


class _AppResponse:
    """What the application answered. Its methods may run in any thread, one at a time."""

    def __init__(self, app: Callable[..., Iterable[bytes]], environ: Environ) -> None:
        # Every call runs in this one context, so the response's context variables follow it from thread to thread.
        self._context = Context()
        self._body = self._context.run(app, environ, self._start)
        self._parts = iter(self._body)
        self.is_download = environ["REQUEST_METHOD"] == "GET" and _is_download(self.status, self.headers)
        self.ended = False
        self.first_piece = b"" if self.is_download else self.read(_SMALL_BYTES)

    def _start(self, status: str, headers: list[tuple[str, str]]) -> None:
        """Keep the status and the headers. This is WSGI's `start_response`, which Flask calls before it returns."""
        self.status = int(status[:3])
        self.headers = Headers(headers)

    def read(self, least: int = _PIECE_BYTES) -> bytes:
        """Take at least `least` bytes of the body, or all that is left of it."""
        parts = []
        size = 0
        while size < least:
            part = self._context.run(next, self._parts, None)
            if part is None:
                self.close()
                break
            parts.append(part)
            size += len(part)
        return b"".join(parts)

    def close(self) -> None:
        self.ended = True
        if close := getattr(self._body, "close", None):
            self._context.run(close)


def _is_download(status: int, headers: Headers) -> bool:
    """Whether a response is streamed, or is a large file."""
    length = headers.get("Content-Length", type=int)
    if length is None:
        return status == 200
    return length > _SMALL_BYTES and not headers.get("Content-Type", "").startswith("text/html")


class Gateway:
    """The ASGI application that runs Flask in a pool of threads."""

    def __init__(self, app: Flask) -> None:
        self._app = app
        self._threads = ThreadPoolExecutor(_THREADS, "request")
        self._download_threads = ThreadPoolExecutor(_DOWNLOAD_THREADS, "download")
        self._downloads = 0

    async def __call__(self, scope: Mapping[str, Any], receive: Receive, send: Send) -> None:
        run = asyncio.get_running_loop().run_in_executor
        with SpooledTemporaryFile(_SMALL_BYTES) as body:
            environ = _environ(scope, body)
            # Uvicorn logs in this context whatever escapes the application.
            watch_request(environ)
            try:
                await self._receive_body(environ, receive)
                response = await run(self._threads, _AppResponse, self._app, environ)
            except ConnectionAbortedError:
                return
            except OSError as error:
                response = await self._refuse(environ, f"The server has no room for this upload: {error.strerror}.")
        if response.is_download and self._downloads >= MAX_DOWNLOADS:
            await run(self._threads, response.close)
            response = await self._refuse(environ, _BUSY)
        if response.is_download:
            self._downloads += 1
        try:
            await self._send(response, receive, send, linger=environ[_UNREAD])
        finally:
            if response.is_download:
                self._downloads -= 1
            if not response.ended:
                await run(self._download_threads, response.close)

    async def _refuse(self, environ: Environ, message: str) -> _AppResponse:
        """Have the application answer 503, so that the message comes as a page or as JSON like any other."""
        environ[REFUSAL] = ServiceUnavailable(message, retry_after=10)
        return await asyncio.get_running_loop().run_in_executor(self._threads, _AppResponse, self._app, environ)

    async def _receive_body(self, environ: Environ, receive: Receive) -> None:
        """Receive the request's body, but stop at the sender's limit.

        The application then sees a length past the limit, and refuses the request in its own words.
        """
        body = environ["wsgi.input"]
        stated_length = int(environ.get("CONTENT_LENGTH", 0))
        chunked = environ.pop("HTTP_TRANSFER_ENCODING", None)
        limit = STRANGER_BYTES
        if chunked or stated_length > limit:
            limit = await asyncio.get_running_loop().run_in_executor(self._threads, body_limit, self._app, environ)
        environ[_UNREAD] = True
        while environ[_UNREAD] and max(stated_length, body.tell()) <= limit:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise ConnectionAbortedError
            body.write(message["body"])
            environ[_UNREAD] = message["more_body"]
        if chunked:
            environ["CONTENT_LENGTH"] = str(body.tell())
        body.seek(0)

    async def _send(self, response: _AppResponse, receive: Receive, send: Send, linger: bool) -> None:
        """Send a response piece by piece. With `linger`, then read the rest of the request's body before closing."""
        # Uvicorn adds a Date header to every response, so one from Werkzeug would be a second.
        response.headers.remove("Date")
        headers = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in response.headers]
        await send({"type": "http.response.start", "status": response.status, "headers": headers})
        disconnected = asyncio.create_task(_until_disconnected(receive))
        data = response.first_piece
        try:
            while not disconnected.done():
                for start in range(0, len(data), _PIECE_BYTES):
                    piece = data[start : start + _PIECE_BYTES]
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                if response.ended:
                    break
                data = await asyncio.get_running_loop().run_in_executor(self._download_threads, response.read)
        finally:
            disconnected.cancel()
        if linger:
            # Closing on a client that is still sending would reset the connection, and lose the answer.
            with suppress(TimeoutError):
                async with asyncio.timeout(_LINGER_SECONDS):
                    while (await receive()).get("more_body"):
                        pass
        await send({"type": "http.response.body"})


async def _until_disconnected(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def _environ(scope: Mapping[str, Any], body: IO[bytes]) -> Environ:
    """Build the WSGI environment for an ASGI request."""
    environ = {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_NAME": scope["server"][0],
        "SERVER_PORT": str(scope["server"][1]),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "REMOTE_ADDR": scope["client"][0] if scope["client"] else "",
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": scope["scheme"],
        "wsgi.input": body,
        "wsgi.errors": sys.stderr,
        "wsgi.multithread": True,
        "wsgi.multiprocess": False,
        "wsgi.run_once": False,
    }
    for name, value in scope["headers"]:
        # WSGI gives X_Forwarded_For the same key as X-Forwarded-For, so names with an underscore are dropped.
        if b"_" not in name:
            _add_header(environ, name.decode("latin-1"), value.decode("latin-1"))
    _set_target(environ, scope["raw_path"])
    return environ


def _add_header(environ: Environ, name: str, value: str) -> None:
    """Store a header under its WSGI key. The values of a repeated header are joined."""
    key = name.upper().replace("-", "_")
    if key not in ("CONTENT_TYPE", "CONTENT_LENGTH"):
        key = f"HTTP_{key}"
    if key in environ:
        separator = "; " if key == "HTTP_COOKIE" else ", "
        value = environ[key] + separator + value
    environ[key] = value


def _set_target(environ: Environ, target: bytes) -> None:
    """Set the path from the request's target.

    A target may be a whole address, whose host then replaces the Host header (RFC 9112, 3.2.2). Its scheme is ignored:
    only the connection or a trusted proxy can say that a request came over TLS.
    """
    if absolute := _ABSOLUTE_TARGET.fullmatch(target):
        if _HOST.fullmatch(absolute["host"]):
            environ["HTTP_HOST"] = absolute["host"].decode("latin-1")
            target = absolute["path"] or b"/"
        else:
            environ[REFUSAL] = BadRequest("The address must name a host, with no user or password before it.")
            target = b"/"
    environ["PATH_INFO"] = unquote_to_bytes(target).decode("latin-1")
