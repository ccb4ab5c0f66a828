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
    """A start-up step that replaces Celery's task consumer with one that has a channel for each queue.

    Celery reads all queues through one channel, on which the messages of one queue could hold up those of another.
    """

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, parent: Any, **options: Any) -> None:
        super().__init__(parent, **options)
        self._parent = parent
        # The queue of each task that was received and has not ended, by its id. Tasks outlive a connection.
        self._queue_by_task: dict[str, str] = {}
        signals.task_received.connect(self._on_received)
        signals.task_postrun.connect(self._on_ended)
        signals.task_revoked.connect(self._on_revoked)

    def start(self, parent: Any) -> None:
        # With a lost connection, Celery drops the tasks that had not started, and sends no signal.
        for task_id in list(self._queue_by_task):
            if task_id not in state.requests:
                self._queue_by_task.pop(task_id, None)
        # Celery has made its own consumer by now, but has not started it.
        original = parent.task_consumer
        parent.task_consumer = _Consumers(parent, original, self._has_free_slot)
        for queue in original.queues:
            parent.task_consumer.add_queue(queue)

    def _has_free_slot(self, queue: str) -> bool:
        return list(self._queue_by_task.values()).count(queue) < int(self._parent.pool.limit)

    def _on_received(self, request: Any, **_: object) -> None:
        self._queue_by_task[request.id] = request.delivery_info["routing_key"]

    def _on_ended(self, task_id: str, **_: object) -> None:
        self._queue_by_task.pop(task_id, None)
        # This runs in the task's thread. Only Celery's own thread may use the connection, so the call is passed to it.
        self._parent.call_soon(self._resume)

    def _on_revoked(self, request: Any, terminated: bool, **_: object) -> None:
        # A terminated task had started, so it keeps its slot until it ends like any other.
        if not terminated:
            self._on_ended(request.id)

    def _resume(self) -> None:
        consumers = self._parent.task_consumer
        if isinstance(consumers, _Consumers):
            consumers.resume()


class _Consumers:
    """One kombu Consumer for each queue, behind the part of a Consumer's interface that Celery uses."""

    on_message: Callable[[Any], None]

    def __init__(self, parent: Any, original: Any, has_free_slot: Callable[[str], bool]) -> None:
        self._parent = parent
        self._connection = parent.connection
        self._original = original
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
                accept=self._original.accept,
                on_decode_error=self._original.on_decode_error,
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
        """Ignore Celery's changes to the prefetch count, since the number of slots never changes."""

    def consume(self) -> None:
        self._is_started = True
        self.resume()

    def resume(self) -> None:
        """Start reading each queue that has a free slot. A queue that is already being read is not affected."""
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
            # Requeueing is deferred. If it waited here for RabbitMQ's answer, further messages would be delivered
            # inside this call.
            self._parent.call_soon(self._requeue, name, message)

    def _requeue(self, name: str, message: Any) -> None:
        """Return a message to its queue. Reading stops first, or the same message would come straight back."""
        if self._is_started and not self._has_free_slot(name):
            self._consumers[name].cancel()
        # If the connection has gone, the broker has the message back already, or a dispatcher sends it again.
        ignore_errors(self._connection, message.requeue)
