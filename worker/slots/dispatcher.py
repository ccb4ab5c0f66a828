"""Sending the tasks that will fill a worker's free slots."""

import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty

from models.jobs.leases import count_waiting_by_queue, waiting_shards
from models.tables.jobs import QueueName, Shard
from worker.broker.sending import Sender
from worker.slots.queue_slots import QueueSlots

# How often an idle worker looks for work that no message has announced. Each look costs one query.
_IDLE_SECONDS = 0.25
# How soon the worker looks again when a shard is waiting and a slot is free, so that a message should be on its way.
_RECHECK_SECONDS = 0.05
# A task that has not started this long after it was sent is assumed to be lost, and may be sent again.
_DELIVERY_SECONDS = 0.5


class Dispatcher:
    """Keeps as many tasks in each queue as the worker has free slots, for the shards that have waited longest.

    In this way the database decides which shard runs next, lost messages are replaced, and messages do not pile up
    behind busy workers.
    """

    def __init__(self, slots: QueueSlots, current_queues: Callable[[], list[QueueName]]) -> None:
        self._slots = slots
        self._current_queues = current_queues
        self._sender = Sender(slots.database.settings)
        # When each recent task was sent, by the id of its shard.
        self._sent_at: dict[int, float] = {}

    def dispatch(self) -> float:
        """Send the tasks that are due, and return the seconds until the next call."""
        lost_before = time.monotonic() - _DELIVERY_SECONDS
        self._sent_at = {shard_id: moment for shard_id, moment in self._sent_at.items() if moment > lost_before}
        with self._slots.database.read() as session:
            waiting_counts = count_waiting_by_queue(session)
        queues = [
            queue for queue in self._current_queues() if queue in waiting_counts and self._slots.free_count(queue)
        ]
        try:
            for queue in queues:
                self._top_up(queue)
        except Exception:
            # The connection may be broken. The next call opens a new one.
            self._sender.close()
            raise
        return _RECHECK_SECONDS if queues else _IDLE_SECONDS

    def wait(self, seconds: float) -> bool:
        """Wait for `seconds`, or until a task has ended. Return whether the worker is stopping."""
        ended_shards = self._slots.ended_shards
        with suppress(Empty):
            shard_id = ended_shards.get(timeout=seconds)
            while True:
                # The shard's task has ended, so another may be sent for it at once.
                self._sent_at.pop(shard_id, None)
                shard_id = ended_shards.get_nowait()
        return self._slots.stopping.is_set()

    def _top_up(self, queue: QueueName) -> None:
        in_broker = self._sender.queued(queue)
        free_slots = self._slots.free_count(queue)
        if in_broker >= free_slots:
            return
        with self._slots.database.read() as session:
            shards = waiting_shards(session, Shard.queue == queue, limit=free_slots + len(self._sent_at))
        unsent = [shard for shard in shards if shard.shard_id not in self._sent_at]
        # A task that was sent recently may also be among those in the broker, so the two counts are not added.
        on_their_way = max(in_broker, len(shards) - len(unsent))
        to_send = unsent[: max(free_slots - on_their_way, 0)]
        self._sent_at |= {shard.shard_id: time.monotonic() for shard in to_send}
        self._sender.send(to_send)
