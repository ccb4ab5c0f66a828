"""The worker's Celery pool: Celery's thread pool, in which each task watches a child process that does its work."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import psutil
from celery import signals
from celery.concurrency.thread import TaskPool
from celery.worker import state
from sqlalchemy.exc import SQLAlchemyError

from models.db.database import Database
from models.jobs.leases import WORKER_APPLICATION
from models.settings import Settings
from models.tables.jobs import QueueName
from worker.health import database_problem
from worker.slots.limits import ChildLimits, default_job_bytes, shortest_time_limit
from worker.slots.queue_slots import QueueSlots
from worker.slots.sweeper import Sweeper

# How often a starting worker checks whether the database is ready.
_DATABASE_POLL_SECONDS = 0.5
# How long a stopping worker waits for the processes that it has killed to disappear.
_KILL_WAIT_SECONDS = 1

_log = logging.getLogger(__name__)


class WorkerPool(TaskPool):  # type: ignore[misc]
    """Celery's thread pool, with the slots and the sweeper. Celery's `limit` is the number of slots for each queue."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # There is a thread for each slot, and one more to turn away messages that are redelivered while all are busy.
        self.executor = ThreadPoolExecutor(self.limit * len(QueueName) + 1)
        settings: Settings = self.app.service_settings
        child_kilobytes = options.get("max_memory_per_child")
        limits = ChildLimits(
            job_bytes=settings.job_megabytes * 2**20 if settings.job_megabytes else default_job_bytes(),
            seconds=shortest_time_limit(options.get("timeout"), options.get("soft_timeout")),
            child_bytes=child_kilobytes * 2**10 if child_kilobytes else None,
            child_turns=options.get("maxtasksperchild"),
        )
        self._database = Database(settings, WORKER_APPLICATION)
        self._slots = QueueSlots(self._database, self.limit, limits)
        # Tasks reach the slots through their app.
        self.app.queue_slots = self._slots
        self._sweeper = Sweeper(self._slots, self._current_queues)
        self.is_ready = False
        signals.worker_shutting_down.connect(self.on_close)
        signals.task_revoked.connect(self._on_revoked)

    def on_start(self) -> None:
        try:
            self._wait_for_tables()
            self._slots.warm_up()
        except BaseException:
            # Celery does not call `on_stop` for a pool that failed to start.
            self.on_stop()
            raise
        self.is_ready = True
        self._sweeper.start()
        _log.info("Worker %s is ready, for the queues %s.", self._sweeper.name, ", ".join(self._current_queues()))

    def on_close(self, **_: object) -> None:
        self._slots.stopping.set()

    def on_stop(self) -> None:
        """Release all leases, and leave no process behind. It is safe to call this again."""
        self._slots.stop()
        super().on_stop()
        with suppress(SQLAlchemyError):
            self._sweeper.sign_off()
        self._database.close()
        children = psutil.Process().children(recursive=True)
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        psutil.wait_procs(children, timeout=_KILL_WAIT_SECONDS)

    on_terminate = on_stop

    def terminate_job(self, pid: int, signal: int | None = None) -> None:
        """Do nothing, because all threads share one pid. Celery next calls `_on_revoked`, which is told the task."""

    def _get_info(self) -> dict[str, Any]:
        """Add the limits to what `celery inspect stats` shows."""
        return dict(super()._get_info(), limits=asdict(self._slots.limits))

    def _on_revoked(self, request: Any, terminated: bool, **_: object) -> None:
        if terminated:
            self._slots.revoke(request.kwargs["shard"])

    def _current_queues(self) -> list[QueueName]:
        """Return the queues that the worker reads now. `celery control` can change them."""
        return [queue for queue in QueueName if queue in self.app.amqp.queues.consume_from]

    def _wait_for_tables(self) -> None:
        reported = None
        while problem := database_problem(self._database):
            if problem != reported:
                _log.warning("Waiting for the database. %s", problem)
            reported = problem
            time.sleep(_DATABASE_POLL_SECONDS)
            state.maybe_shutdown()
