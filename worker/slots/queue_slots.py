"""A worker's slots: claiming shards, and supervising the child processes that work on them."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from queue import Empty, LifoQueue, SimpleQueue
from threading import Event, Lock

import psutil
from sqlalchemy.exc import SQLAlchemyError

from models.db.database import Database, describe_error
from models.jobs.leases import (
    LEASE_LOST,
    EarlyStop,
    Lease,
    StopKind,
    WaitingShard,
    claim,
    holds_lease,
    release_lease,
    renew,
)
from models.tables.jobs import QueueName, ShardStep
from worker.slots.child import ChildProcess
from worker.slots.limits import ChildLimits

# How often a busy child is checked. This is also the pause before a failed database write is tried again.
_CHECK_SECONDS = 0.25
# The pause after a process could not be started.
_RETRY_SECONDS = 1
# A lease is renewed this many times within its length, so that it survives a renewal or two that fail.
_RENEWALS_PER_LEASE = 4
# A child that has spent longer than this on a step of the long queue is replaced, not reused.
_REPLACE_AFTER_SECONDS = 1
# How often a stopping worker checks whether its last slot is free.
_DRAIN_POLL_SECONDS = 0.01

_log = logging.getLogger(__name__)


class QueueSlots:
    """Runs steps in child processes. Each queue has `concurrency` slots, so no kind of work holds up another."""

    def __init__(self, database: Database, concurrency: int, limits: ChildLimits) -> None:
        self.database = database
        self.concurrency = concurrency
        self.limits = limits
        self.stopping = Event()
        self.can_start_children = True
        # The id of the shard of each task that has ended. The dispatcher wakes up on these.
        self.ended_shards: SimpleQueue[int] = SimpleQueue()
        self._busy_by_queue = dict.fromkeys(QueueName, 0)
        self._revoked_shards: set[int] = set()
        self._lock = Lock()
        self._idle_children: LifoQueue[ChildProcess] = LifoQueue()

    @property
    def busy_count(self) -> int:
        return sum(self._busy_by_queue.values())

    def free_count(self, queue: QueueName) -> int:
        return self.concurrency - self._busy_by_queue[queue]

    def warm_up(self) -> None:
        """Start the first child, which waits until the kernels are loaded."""
        self._idle_children.put(ChildProcess(self.database.settings))

    def run_shard(self, shard: WaitingShard, time_limit: float | None = None) -> EarlyStop | None:
        """Claim the shard, if it is still waiting, and run its step in a child. Return None if the step finished.

        `time_limit` replaces the worker's own time limit.
        """
        limits = replace(self.limits, seconds=time_limit or self.limits.seconds)
        with self._slot_for(shard) as has_slot:
            if not has_slot:
                return EarlyStop(StopKind.INTERRUPTED, "This worker has no free slot.")
            # The child is started before the claim. If it cannot start, the fault is this worker's, and no job may be
            # charged with a failed attempt.
            child = self._idle_or_new_child()
            if child is None:
                return EarlyStop(StopKind.INTERRUPTED, "This worker cannot start a process.")
            if lease := self._claim(shard):
                return self._run_in_child(child, lease, shard.queue, limits)
            self._idle_children.put(child)
            return EarlyStop(StopKind.INTERRUPTED, "The shard is not waiting.")

    def revoke(self, shard_id: int) -> None:
        """End the running step of this shard at its next check, and pause its job."""
        self._revoked_shards.add(shard_id)

    def stop(self) -> None:
        """End every running step, wait until their leases are released, and kill the idle children."""
        self.stopping.set()
        # A slot returns its child to the idle ones before it becomes free, so waiting first leaves no child behind.
        while self.busy_count:
            time.sleep(_DRAIN_POLL_SECONDS)
        while not self._idle_children.empty():
            self._idle_children.get().kill()

    @contextmanager
    def _slot_for(self, shard: WaitingShard) -> Iterator[bool]:
        """Occupy a slot of the shard's queue during the block, if one is free. Yield whether one was."""
        with self._lock:
            has_slot = not self.stopping.is_set() and self.free_count(shard.queue) > 0
            if has_slot:
                self._busy_by_queue[shard.queue] += 1
        try:
            yield has_slot
        finally:
            if has_slot:
                with self._lock:
                    self._busy_by_queue[shard.queue] -= 1
                # The dispatcher is woken last, so that it finds the slot free.
                self.ended_shards.put(shard.shard_id)

    def _idle_or_new_child(self) -> ChildProcess | None:
        """Return a child that is ready for work, or None, after a pause, if none can be started."""
        child = self._take_idle_child()
        if child is None:
            try:
                child = ChildProcess(self.database.settings)
            except (OSError, EOFError, psutil.Error) as error:
                if self.can_start_children:
                    _log.error("No process can be started, so this worker takes no work. %s", describe_error(error))
                self.can_start_children = False
                self.stopping.wait(_RETRY_SECONDS)
                return None
        self.can_start_children = True
        return child

    def _take_idle_child(self) -> ChildProcess | None:
        """Return the most recently used child that is alive, and clean up any dead ones on the way to it."""
        while True:
            try:
                child = self._idle_children.get_nowait()
            except Empty:
                return None
            if child.alive:
                return child
            child.kill()

    def _claim(self, shard: WaitingShard) -> Lease | None:
        try:
            with self.database.write(durable=False) as session:
                return claim(session, [shard.queue], shard)
        except SQLAlchemyError as error:
            _log.warning("No turn was taken. %s", describe_error(error))
            self.stopping.wait(_CHECK_SECONDS)
            return None

    def _run_in_child(
        self, child: ChildProcess, lease: Lease, queue: QueueName, limits: ChildLimits
    ) -> EarlyStop | None:
        # An enumeration runs a step for every slice of time, which would flood the log.
        log_level = logging.DEBUG if lease.step == ShardStep.CHAINS else logging.INFO
        _log.log(log_level, "Started.", extra=lease.log_fields)
        started = time.monotonic()
        self._revoked_shards.discard(lease.shard_id)
        child.begin(lease)
        stop = self._supervise(child, lease, limits)
        seconds = time.monotonic() - started

        ran_long = queue == QueueName.LONG and seconds > _REPLACE_AFTER_SECONDS
        if ran_long or limits.should_replace_child(child.memory_bytes(), child.steps_begun):
            child.kill()
        else:
            self._idle_children.put(child)

        if stop:
            self._release(lease, stop)
        else:
            _log.log(log_level, "Finished in %.2f s.", seconds, extra=lease.log_fields)
        return stop

    def _supervise(self, child: ChildProcess, lease: Lease, limits: ChildLimits) -> EarlyStop | None:
        """Wait for the child's step to end, and kill the child if the step must stop early.

        The lease is renewed for as long as the child uses the processor, so the step itself need not report that it
        is alive.
        """
        renewal_seconds = self.database.settings.lease_seconds / _RENEWALS_PER_LEASE
        cpu_seconds = child.cpu_seconds()
        started = active_at = renewed_at = time.monotonic()
        had_lease = True
        while not child.wait_for_outcome(min(_CHECK_SECONDS, renewal_seconds)):
            now = time.monotonic()
            latest_cpu_seconds = child.cpu_seconds()
            if latest_cpu_seconds != cpu_seconds:
                cpu_seconds = latest_cpu_seconds
                active_at = now

            stop = self._reason_to_stop(lease, had_lease, idle_seconds=now - active_at)
            if stop is None:
                stop = limits.breach(child.memory_bytes(), now - started)
            if stop:
                child.kill()
                return stop

            try:
                # A lost lease is acted on only in the next round. A child also gives up its lease by finishing, and
                # the wait in between lets it report that, so that it is not killed.
                with self.database.read() as session:
                    had_lease = holds_lease(session, lease)
                is_active = active_at == now
                if had_lease and is_active and now - renewed_at >= renewal_seconds:
                    # The wait is short because the child itself may hold the lock, and may be frozen.
                    with self.database.write(patience=_CHECK_SECONDS, durable=False) as session:
                        renew(session, lease)
                    renewed_at = now
            except SQLAlchemyError as error:
                _log.debug("The lease was not renewed. %s", describe_error(error), extra=lease.log_fields)
        return child.outcome()

    def _reason_to_stop(self, lease: Lease, had_lease: bool, idle_seconds: float) -> EarlyStop | None:
        if self.stopping.is_set():
            return EarlyStop(StopKind.INTERRUPTED, "The worker is stopping.")
        if not had_lease:
            return LEASE_LOST
        if lease.shard_id in self._revoked_shards:
            return EarlyStop(StopKind.PAUSED, "An operator ended its task. Resume the job to go on.")
        lease_seconds = self.database.settings.lease_seconds
        if idle_seconds > lease_seconds:
            return EarlyStop(StopKind.CRASHED, f"Its process did nothing for {lease_seconds:g} s.")
        return None

    def _release(self, lease: Lease, stop: EarlyStop) -> None:
        """Log an early stop and release the lease, trying again for as long as the database fails."""
        log_level = logging.INFO if stop.kind in (StopKind.INTERRUPTED, StopKind.REFUSED) else logging.WARNING
        _log.log(log_level, "Stopped. %s", stop.cause, extra=lease.log_fields)
        while True:
            try:
                with self.database.write() as session:
                    release_lease(session, lease, stop.kind, stop.cause)
                return
            except SQLAlchemyError:
                # If the worker stops first, the lease runs out by itself.
                if self.stopping.wait(_CHECK_SECONDS):
                    return
