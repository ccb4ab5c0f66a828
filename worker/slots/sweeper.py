"""The background chores of every worker, which recover from failures without anyone's help."""

import logging
import os
import socket
import time
from collections.abc import Callable
from threading import Thread

from models.chains.discard import has_discarded, purge_some
from models.db.database import describe_error
from models.jobs.leases import end_frozen_transactions, expire, expired_shards
from models.jobs.workers import HEARTBEAT_SECONDS, record_heartbeat, sign_off
from models.tables.base import utc_now
from models.tables.jobs import QueueName
from worker.slots.dispatcher import Dispatcher
from worker.slots.queue_slots import QueueSlots

# How often expired leases are looked for. This is also the pause after a chore has failed.
_SWEEP_SECONDS = 0.5
# How often the chains of deleted jobs are looked for, while there are none.
_PURGE_IDLE_SECONDS = 1
# How long a stopping worker waits for its last heartbeat, and then for the lock that signing off needs.
_SIGN_OFF_SECONDS = 2

_log = logging.getLogger(__name__)


class Sweeper:
    """Sends heartbeats, recovers expired leases, purges the chains of deleted jobs, and runs the dispatcher.

    Each chore has its own thread, so a chore that waits for a lock or a server delays no other.
    """

    def __init__(self, slots: QueueSlots, current_queues: Callable[[], list[QueueName]]) -> None:
        self._slots = slots
        self._database = slots.database
        self._current_queues = current_queues
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self._started_at = utc_now()
        self._heartbeat_thread = Thread(target=self._repeat, args=(self._send_heartbeat,), daemon=True)

    def start(self) -> None:
        self._heartbeat_thread.start()
        for chore in (self._recover_expired_leases, self._purge):
            Thread(target=self._repeat, args=(chore,), daemon=True).start()
        dispatcher = Dispatcher(self._slots, self._current_queues)
        Thread(target=self._repeat, args=(dispatcher.dispatch, dispatcher.wait), daemon=True).start()

    def sign_off(self) -> None:
        """Remove this worker from the list of live workers, if it ever started."""
        if self._heartbeat_thread.ident is None:
            return
        # The heartbeats must end first, because a late one would put the worker back on the list.
        self._heartbeat_thread.join(_SIGN_OFF_SECONDS)
        with self._database.write(patience=_SIGN_OFF_SECONDS) as session:
            sign_off(session, self.name)

    def _repeat(self, chore: Callable[[], float], wait: Callable[[float], bool] | None = None) -> None:
        """Run a chore again and again until the worker stops. A failure that repeats is logged once.

        The chore returns the seconds until its next run. `wait` waits that long, and returns whether to stop.
        """
        wait = wait or self._slots.stopping.wait
        pause = 0.0
        last_problem = None
        while not wait(pause):
            try:
                pause = chore()
                last_problem = None
            except Exception as error:
                problem = describe_error(error)
                if problem != last_problem:
                    _log.warning("A chore failed, and will be tried again. %s", problem)
                pause = _SWEEP_SECONDS
                last_problem = problem

    def _send_heartbeat(self) -> float:
        """Record that the worker is alive. A worker that cannot start a child does not count as alive."""
        slots = self._slots
        with self._database.write(durable=False) as session:
            if slots.can_start_children:
                record_heartbeat(
                    session,
                    self.name,
                    concurrency=slots.concurrency,
                    busy=slots.busy_count,
                    started_at=self._started_at,
                    queues=self._current_queues(),
                )
            else:
                sign_off(session, self.name)
        return HEARTBEAT_SECONDS

    def _recover_expired_leases(self) -> float:
        with self._database.read() as session:
            # Frozen transactions are ended first, because `expire` skips a shard whose rows are still locked.
            end_frozen_transactions(session)
            shard_ids = expired_shards(session)
        for shard_id in shard_ids:
            with self._database.write() as session:
                job_id = expire(session, shard_id)
            if job_id:
                _log.warning("A lease ran out, and its work was taken back.", extra={"job": job_id, "shard": shard_id})
        return _SWEEP_SECONDS

    def _purge(self) -> float:
        with self._database.read() as session:
            if not has_discarded(session):
                return _PURGE_IDLE_SECONDS
        started = time.monotonic()
        with self._database.write() as session:
            purge_some(session)
        # Pausing for as long as the purge took leaves other writers at least half of the time.
        return min(time.monotonic() - started, _SWEEP_SECONDS)
