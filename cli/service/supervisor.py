"""Keeping a worker running beside the web server."""

import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

_COMMAND = [sys.executable, "-P", "-m", "cli", "worker", "--supervised"]
# How often the worker is checked for having exited.
_POLL_SECONDS = 0.1
# How long a worker has to release its leases after SIGTERM, before it is killed.
_GRACE_SECONDS = 10
# Ctrl-C may reach the worker before this process. So an exit is reported only if no request to stop follows this soon.
_SIGNAL_LAG_SECONDS = 0.5
# The pause before a worker that died young is restarted. It about doubles each time that this happens again.
_FIRST_PAUSE_SECONDS = 0.5
# The longest such pause.
_MAX_PAUSE_SECONDS = 30
# A worker that ran for this long was healthy, and is restarted at once.
_HEALTHY_SECONDS = 30

_log = logging.getLogger(__name__)


@contextmanager
def supervised_worker() -> Iterator[None]:
    """Run a worker for the length of the block, and start another whenever it dies."""
    stopping = Event()
    thread = Thread(target=_keep_running, args=(stopping,))
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _keep_running(stopping: Event) -> None:
    pause = 0.0
    while not stopping.wait(pause):
        started = time.monotonic()
        status = _run_worker(stopping)
        if not stopping.wait(_SIGNAL_LAG_SECONDS):
            _log.warning("The worker exited with status %s. Starting another.", status)
        died_young = time.monotonic() - started < _HEALTHY_SECONDS
        pause = min(2 * pause + _FIRST_PAUSE_SECONDS, _MAX_PAUSE_SECONDS) if died_young else 0


def _run_worker(stopping: Event) -> int:
    """Run a worker until it exits or `stopping` is set, and return its exit status."""
    # The worker stops when its standard input closes, so it ends even if this process is killed outright.
    with subprocess.Popen(_COMMAND, stdin=subprocess.PIPE) as worker:
        while worker.poll() is None:
            if stopping.wait(_POLL_SECONDS):
                break
        worker.terminate()
        with suppress(subprocess.TimeoutExpired):
            worker.wait(_GRACE_SECONDS)
        worker.kill()
    return worker.returncode
