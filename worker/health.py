"""Readiness and metrics."""

import socket
from collections.abc import Sequence
from contextlib import closing

from prometheus_client import CollectorRegistry, Gauge, generate_latest
from sqlalchemy.exc import SQLAlchemyError

from models.db.database import Database, describe_error
from models.db.schema import is_current
from models.errors import SetupError
from models.jobs.status import disk_problem, service_status
from models.jobs.workers import live_workers
from models.settings import Settings
from models.tables.jobs import QueueName, Worker
from worker.broker.sending import broker_problem


def database_problem(database: Database) -> str | None:
    """Return why the database cannot be used, or None if it can."""
    try:
        with database.read() as session:
            return None if is_current(session) else "The tables are not up to date. Run `stablerota migrate`."
    except (SQLAlchemyError, SetupError) as error:
        return describe_error(error)


def local_worker_problem(settings: Settings) -> str | None:
    """Return why no worker is known to be alive on this host, or None if one is."""
    with closing(Database(settings)) as database:
        if problem := database_problem(database):
            return problem
        with database.read() as session:
            hosts = {worker.name.rpartition(":")[0] for worker in live_workers(session)}
    return None if socket.gethostname() in hosts else "No worker is alive on this host."


def readiness(database: Database) -> dict[str, str | None]:
    """Return what is wrong with each part of the service, with None for a part that works."""
    parts = {
        "database": database_problem(database),
        "broker": broker_problem(database.settings),
        "workers": "Unknown while the database is down.",
        "disk": disk_problem(database.settings),
    }
    if parts["database"] is None:
        with database.read() as session:
            parts["workers"] = _workers_problem(live_workers(session))
    return parts


def _workers_problem(workers: Sequence[Worker]) -> str | None:
    if not workers:
        return "No worker is running. Start `stablerota worker`."
    unread = [queue for queue in QueueName if not any(queue in worker.queues for worker in workers)]
    if unread:
        return f"No worker reads {' or '.join(unread)}. Start `stablerota worker --queues {','.join(unread)}`."
    return None


def metrics(database: Database) -> bytes:
    """Return the metrics as Prometheus text. They come from the database, so every web process gives the same."""
    registry = CollectorRegistry()
    up = Gauge("stablerota_up", "Whether a part of the service works.", ["part"], registry=registry)
    parts = readiness(database)
    for part, problem in parts.items():
        up.labels(part).set(problem is None)
    if parts["database"] is None:
        with database.read() as session:
            status = service_status(session)
        jobs = Gauge("stablerota_jobs", "Jobs by state.", ["state"], registry=registry)
        for state, count in status.jobs.items():
            jobs.labels(state).set(count)
        for name, meaning, value in (
            ("workers", "Live workers.", len(status.workers)),
            ("worker_slots", "The concurrency of all live workers.", sum(w.concurrency for w in status.workers)),
            ("shards_waiting", "Shards that wait for a worker.", status.shards_waiting),
            ("shards_running", "Shards that a worker holds.", status.shards_running),
            ("queue_wait_seconds", "The longest that a waiting job has gone without a turn.", status.wait_seconds),
            ("instances", "Stored instances.", status.instances),
            ("chains_stored", "Stored chains.", status.chains),
            ("chains_discarded", "Chains of deleted jobs that are still on disk.", status.chains_discarded),
            ("database_bytes", "The size of the database.", status.database_bytes),
            ("disk_free_bytes", "Free space on the watched disk.", status.free_bytes),
        ):
            Gauge(f"stablerota_{name}", meaning, registry=registry).set(value)
    return generate_latest(registry)
