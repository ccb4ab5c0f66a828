"""Uvicorn, set up for many open connections."""

import asyncio
import socket
import sys
from contextlib import suppress

import uvicorn
from flask import Flask
from uvicorn.protocols.http.h11_impl import H11Protocol

from webui.server.gateway import Gateway

# A silent client is dropped after this long. A slow reader has time to come back, and dead clients do not pile up.
_SILENT_SECONDS = 300.0
# How long requests that are under way may take to finish when the server stops.
_SHUTDOWN_SECONDS = 2
# The limit on open files to ask the system for. Each connection takes one.
_OPEN_FILES = 65_536
# The most that a request's address and headers may take together.
_HEADER_BYTES = 256 * 2**10


def web_server(app: Flask) -> uvicorn.Server:
    _allow_more_open_files()
    config = uvicorn.Config(
        Gateway(app),
        http=_Connection,
        loop="asyncio",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,  # The application knows how many proxies to trust.
        server_header=False,
        timeout_keep_alive=int(_SILENT_SECONDS),
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        h11_max_incomplete_event_size=_HEADER_BYTES,
    )
    return uvicorn.Server(config)


class _Connection(H11Protocol):
    """A connection that drops a client who stalls before or during a request.

    Uvicorn itself times out only between requests.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # asyncio leaves Nagle's algorithm on for a listener that was made without naming TCP.
        with suppress(OSError):
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._heard_at = self.loop.time()
        self._check_silence()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._heard_at = self.loop.time()
        super().data_received(data)

    def resume_writing(self) -> None:
        self._heard_at = self.loop.time()
        super().resume_writing()

    def _check_silence(self) -> None:
        cycle = self.cycle
        # A client that has sent its whole request, and is ready to read, is not to blame for the silence.
        is_waiting_for_us = cycle and not (cycle.more_body or cycle.response_complete or self.flow.write_paused)
        if is_waiting_for_us:
            self._heard_at = self.loop.time()
        if self.loop.time() - self._heard_at > _SILENT_SECONDS:
            self.transport.abort()
        self._timer = self.loop.call_later(_SILENT_SECONDS / 10, self._check_silence)


def _allow_more_open_files() -> None:
    """Raise the soft limit on open files, which is usually 1,024, and 256 on macOS."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
