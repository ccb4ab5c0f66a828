"""Running a worker until it is told to stop."""

import os
import signal
import socket
import sys
from collections.abc import Sequence

from celery.worker import state

from models.settings import Settings
from worker.tasks import worker_app


def run_worker(settings: Settings, concurrency: int, queues: Sequence[str]) -> None:
    """Run a worker. On SIGTERM or SIGINT it releases its leases, and leaves no process behind."""
    app = worker_app(settings)
    app.set_default()
    controller = app.WorkController(
        # Celery's commands need each worker on a host to have a name of its own.
        hostname=f"stablerota-{os.getpid()}@{socket.gethostname()}",
        concurrency=concurrency,
        queues=list(queues),
        without_heartbeat=not settings.broker_url,
        without_gossip=True,
        without_mingle=True,
    )

    def stop(*_: object) -> None:
        already_stopping = state.should_stop is not None
        # Celery reads this as a request to stop, with exit status 0.
        state.should_stop = 0
        controller.pool.close()
        if not controller.pool.is_ready and not already_stopping:
            # The pool is still waiting for the database or loading the kernels. That can take long, so exit now.
            sys.exit(0)

    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, stop)
    try:
        controller.start()
    finally:
        controller.pool.stop()
    if state.should_stop is None:
        # Nobody asked the worker to stop, so it has failed.
        sys.exit(1)
