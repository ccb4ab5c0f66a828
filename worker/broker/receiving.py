"""Taking messages from each queue only while that queue has a free slot.

A prefetch limit cannot do that. It counts the messages that are not yet acknowledged, and a job may run for longer than
a broker waits for an acknowledgement. So a message is acknowledged as its task starts, and the tasks are counted here.
A message that finds no free slot goes back for another worker, and its queue is not read until a task has ended.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from celery import bootsteps, signals
from celery.worker import state
from kombu import Consumer
from kombu.common import ignore_errors


class ChannelPerQueue(bootsteps.StartStopStep):  # type: ignore[misc]
    """Celery reads all queues through one channel, on which the messages of one could hold up those of another."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, parent: Any, **options: Any) -> None:
        super().__init__(parent, **options)
        self._parent = parent
        # The queue of each task that was received and has not ended, by its id. Tasks outlive a connection.
        self._tasks: dict[str, str] = {}
        signals.task_received.connect(self._on_received)
        signals.task_postrun.connect(self._on_ended)
        signals.task_revoked.connect(self._on_revoked)

    def start(self, parent: Any) -> None:
        # With a lost connection, Celery drops the tasks that had not started, and sends no signal.
        for task_id in list(self._tasks):
            if task_id not in state.requests:
                self._tasks.pop(task_id, None)
        # Celery has made it, but has not started it.
        shared = parent.task_consumer
        parent.task_consumer = _Consumers(parent, shared, self._has_free_slot)
        for queue in shared.queues:
            parent.task_consumer.add_queue(queue)

    def _has_free_slot(self, queue: str) -> bool:
        return list(self._tasks.values()).count(queue) < int(self._parent.pool.limit)

    def _on_received(self, request: Any, **_: object) -> None:
        self._tasks[request.id] = request.delivery_info["routing_key"]

    def _on_ended(self, task_id: str, **_: object) -> None:
        self._tasks.pop(task_id, None)
        # This is the task's thread, and only Celery's own may use the connection.
        self._parent.call_soon(self._resume)

    def _on_revoked(self, request: Any, terminated: bool, **_: object) -> None:
        # One that was terminated has started, and keeps its slot until it ends like any other.
        if not terminated:
            self._on_ended(request.id)

    def _resume(self) -> None:
        if isinstance(consumers := self._parent.task_consumer, _Consumers):
            consumers.resume()


class _Consumers:
    """What Celery uses of kombu's Consumer."""

    on_message: Callable[[Any], None]

    def __init__(self, parent: Any, model: Any, has_free_slot: Callable[[str], bool]) -> None:
        self._parent = parent
        self._connection = parent.connection
        self._model = model
        self._has_free_slot = has_free_slot
        self._consumers: dict[str, Any] = {}
        self._is_started = False

    @property
    def queues(self) -> list[Any]:
        return [queue for consumer in self._consumers.values() for queue in consumer.queues]

    def add_queue(self, queue: Any) -> None:
        # A channel is kept when its queue is cancelled, since a message may still have to be acknowledged on it.
        if queue.name not in self._consumers:
            self._consumers[queue.name] = Consumer(
                self._connection.channel(),
                accept=self._model.accept,
                on_decode_error=self._model.on_decode_error,
                on_message=partial(self._receive, queue.name),
                prefetch_count=self._parent.initial_prefetch_count,
            )
        self._consumers[queue.name].add_queue(queue)

    def consuming_from(self, name: str) -> bool:
        return any(queue.name == name for queue in self.queues)

    def cancel_by_queue(self, name: str) -> None:
        if name in self._consumers:
            self._consumers[name].cancel_by_queue(name)

    def qos(self, **_: object) -> None:
        """The number of slots never changes."""

    def consume(self) -> None:
        self._is_started = True
        self.resume()

    def resume(self) -> None:
        """Read each queue that has a free slot. It does nothing to one that is being read."""
        for name, consumer in list(self._consumers.items()):
            if self._is_started and self._has_free_slot(name):
                consumer.consume()

    def cancel(self) -> None:
        self._is_started = False
        for consumer in self._consumers.values():
            consumer.cancel()

    close = cancel

    def _receive(self, name: str, message: Any) -> None:
        if self._has_free_slot(name):
            self.on_message(message)
        else:
            # Not from here: while it waited for RabbitMQ's answer, further messages would be delivered within this one.
            self._parent.call_soon(self._give_back, name, message)

    def _give_back(self, name: str, message: Any) -> None:
        if self._is_started and not self._has_free_slot(name):
            self._consumers[name].cancel()
        # If the connection has gone, the broker has the message back already, or a dispatcher sends it again.
        ignore_errors(self._connection, message.requeue)
