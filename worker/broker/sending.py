"""Sending the tasks that tell workers about waiting shards."""

import logging
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import closing
from functools import lru_cache
from threading import Thread
from typing import Any

from models.db.database import describe_error
from models.jobs.leases import WaitingShard
from models.settings import Settings
from models.tables.jobs import QueueName
from worker.broker.app import CONNECT_SECONDS, REPLY_SECONDS, celery_app, task_name

_log = logging.getLogger(__name__)
_app = lru_cache(maxsize=4)(celery_app)


class Sender:
    """A connection to the broker, for one thread. It is opened on first use, and again after `close`."""

    def __init__(self, settings: Settings) -> None:
        self._app = _app(settings)
        self._connection: Any = None

    def send(self, shards: Iterable[WaitingShard]) -> None:
        for shard in shards:
            self._app.send_task(
                task_name(shard.step),
                kwargs={"job": shard.job_id, "shard": shard.shard_id},
                queue=shard.queue.value,
                connection=self._open_connection(),
                ignore_result=True,
            )

    def queued(self, queue: QueueName) -> int:
        """Return the number of messages in a queue that no worker has taken yet."""
        broker_queue = self._app.amqp.queues[queue.value]
        bound_queue = broker_queue(self._open_connection().default_channel)
        return int(bound_queue.queue_declare().message_count)

    def close(self) -> None:
        connection = self._connection
        self._connection = None
        if connection is not None:
            try:
                connection.release()
            except Exception:
                # The broker cannot be told, so only the local resources are freed.
                connection.collect()

    def _open_connection(self) -> Any:
        if self._connection is None:
            # RabbitMQ stops reading from senders when it is short of memory or disk, so a send needs a timeout.
            timeouts = {"read_timeout": REPLY_SECONDS, "write_timeout": REPLY_SECONDS}
            self._connection = self._app.connection_for_write(transport_options=timeouts)
        return self._connection


def send_tasks(settings: Settings, shards: Sequence[WaitingShard]) -> None:
    """Send a task for each shard, after the shards have been committed. It never raises, and takes at most a second."""
    if not shards:
        return
    if problem := _try_with_sender(settings, lambda sender: sender.send(shards)):
        _log.warning("The broker is down, so work waits until it is back. %s", problem)


def broker_problem(settings: Settings) -> str | None:
    """Return why the broker cannot be used, or None if it can."""
    return _try_with_sender(settings, lambda sender: sender.queued(QueueName.QUICK))


def _try_with_sender(settings: Settings, action: Callable[[Sender], object]) -> str | None:
    """Run an action on a new connection. Return what went wrong, or None.

    The action runs in a thread, because no socket timeout covers the lookup of a host name.
    """
    outcome: Future[str | None] = Future()

    def act() -> None:
        try:
            with closing(Sender(settings)) as sender:
                action(sender)
        except Exception as error:
            outcome.set_result(describe_error(error))
        else:
            outcome.set_result(None)

    Thread(target=act, daemon=True).start()
    try:
        return outcome.result(CONNECT_SECONDS)
    except TimeoutError:
        return "It does not answer."
