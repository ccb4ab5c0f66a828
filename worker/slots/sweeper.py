"""The chores that every worker does, so that no failure needs a person."""

import logging
import os
import socket
import time
from collections.abc import Callable
from threading import Thread

from models.db.database import describe
from models.discard import has_discarded, purge_some
from models.jobs.leases import end_frozen_transactions, expire, expired_shards
from models.jobs.workers import HEARTBEAT_SECONDS, record_heartbeat, sign_off
from models.tables.base import utc_now
from models.tables.jobs import Lane
from worker.slots.crew import Crew
from worker.slots.dispatcher import Dispatcher

_SWEEP_SECONDS = 0.5

_log = logging.getLogger(__name__)


class Sweeper:
    """Each chore has a thread, so that one that waits for a lock or a server holds up no other."""

    def __init__(self, crew: Crew, lanes: Callable[[], list[Lane]]) -> None:
        self._crew, self._database, self._lanes = crew, crew.database, lanes
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self._started_at = utc_now()
        self._heart = Thread(target=self._repeat, args=(self._beat,), daemon=True)

    def start(self) -> None:
        self._heart.start()
        for chore in (self._take_back, self._purge):
            Thread(target=self._repeat, args=(chore,), daemon=True).start()
        dispatcher = Dispatcher(self._crew, self._lanes)
        Thread(target=self._repeat, args=(dispatcher.dispatch, dispatcher.rest), daemon=True).start()

    def sign_off(self) -> None:
        if self._heart.ident is None:
            return
        # A late heartbeat would bring the worker back from the dead.
        self._heart.join(2)
        with self._database.write(patience=2) as session:
            sign_off(session, self.name)

    def _repeat(self, chore: Callable[[], float], rest: Callable[[float], bool] | None = None) -> None:
        """A chore returns the seconds until it is next due. `rest` waits that long, and says whether to stop."""
        pause, last_problem = 0.0, None
        while not (rest or self._crew.stopping.wait)(pause):
            try:
                pause, last_problem = chore(), None
            except Exception as error:
                if (problem := describe(error)) != last_problem:
                    _log.warning("A chore failed, and will be tried again. %s", problem)
                pause, last_problem = _SWEEP_SECONDS, problem

    def _beat(self) -> float:
        crew = self._crew
        with self._database.write(durable=False) as session:
            if crew.is_able:
                record_heartbeat(session, self.name, crew.concurrency, crew.busy, self._started_at, self._lanes())
            else:
                sign_off(session, self.name)
        return HEARTBEAT_SECONDS

    def _take_back(self) -> float:
        with self._database.read() as session:
            end_frozen_transactions(session)
            shards = expired_shards(session)
        for shard_id in shards:
            with self._database.write() as session:
                job_id = expire(session, shard_id)
            if job_id:
                _log.warning("A lease ran out, and its work was taken back.", extra={"job": job_id, "shard": shard_id})
        return _SWEEP_SECONDS

    def _purge(self) -> float:
        with self._database.read() as session:
            if not has_discarded(session):
                return 2 * _SWEEP_SECONDS
        started = time.monotonic()
        with self._database.write() as session:
            purge_some(session)
        # Leave other writers at least half of the time.
        return min(time.monotonic() - started, _SWEEP_SECONDS)
