"""The time to serve a page while the server has many idle connections and stalled downloads."""

import socket
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.report import Row, best_of
from stablerota import families
from tests.support.faults import settled
from tests.support.servers import Service, store

# The connections that are opened and then send nothing.
_IDLE = 1000
# The downloads that are begun and then not read.
_DOWNLOADS = 200
# The requests for the page, of which the median time is taken.
_PAGE_SAMPLES = 50
# The time that the stalled downloads get to fill their sockets' buffers.
_FILL_SECONDS = 2


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service, ExitStack() as clients:
        server = psutil.Process(service.serve().pid)
        request = {"instance": store(service.database, families.blocks(6)), "kind": "enumerate"}
        job = settled(service.database, service.api("/jobs", request)["id"])

        def connect(request_text: str = "") -> socket.socket:
            client = clients.enter_context(socket.create_connection(("127.0.0.1", service.port), timeout=60))
            client.sendall(request_text.encode())
            return client

        def page_milliseconds() -> float:
            times = (best_of(1, lambda: service.fetch(f"/jobs/{job.id}"))[0] for _ in range(_PAGE_SAMPLES))
            return 1000 * statistics.median(times)

        alone = page_milliseconds()
        for _ in range(_IDLE):
            connect()
        export = f"GET /api/v1/jobs/{job.id}/chains.jsonl HTTP/1.1\r\nHost: localhost\r\n\r\n"
        # A reply begins like "HTTP/1.1 200", so its status is the last three of its first twelve bytes.
        statuses = Counter(connect(export).recv(12)[-3:] for _ in range(_DOWNLOADS))
        time.sleep(_FILL_SECONDS)
        crowded = page_milliseconds()
        measured = (
            f"{crowded:.0f} ms, against {alone:.0f} ms alone; {statuses[b'200']} downloads held and "
            f"{statuses[b'503']} refused; {server.memory_info().rss / 2**20:.0f} MB"
        )
        work = f"A page of chains beside {_IDLE:,} idle connections and {_DOWNLOADS} stalled downloads"
        yield Row(work, measured, "2×", statuses[b"200"] > 0 and crowded < 2 * alone)
