"""The state of the whole service: workers, queue and storage."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from models.db.database import DATABASE_FILE, clock, is_postgresql, settings_of
from models.db.disk import free_bytes
from models.jobs.leases import waiting_filter
from models.jobs.workers import live_workers
from models.settings import Settings
from models.tables.chains import Discarded
from models.tables.instances import StoredInstance
from models.tables.jobs import Job, JobState, Shard, Worker


@dataclass(frozen=True)
class ServiceStatus:
    workers: Sequence[Worker]
    jobs: dict[str, int]  # The number of jobs in each state, including the states that have none.
    shards_waiting: int
    shards_running: int
    # The longest time for which any job has been waiting for a worker.
    wait_seconds: float
    instances: int
    chains: int
    # Chains of deleted jobs that are still to be cleared away.
    chains_discarded: int
    database_bytes: int
    free_bytes: int


def service_status(session: Session) -> ServiceStatus:
    now = clock(session)
    by_state = dict(session.execute(select(Job.state, func.count()).group_by(Job.state)).all())
    earliest_served = func.min(func.coalesce(Job.served_at, Job.created_at))
    shards_waiting, waiting_since = session.execute(
        select(func.count(), earliest_served).select_from(Shard).join(Job).where(waiting_filter(now))
    ).one()
    size_query = (
        "SELECT pg_database_size(current_database())"
        if is_postgresql(session)
        else "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    )
    return ServiceStatus(
        workers=live_workers(session),
        jobs={state.value: by_state.get(state, 0) for state in JobState},
        shards_waiting=shards_waiting,
        shards_running=session.scalars(select(func.count(Shard.token))).one(),
        wait_seconds=max((now - waiting_since).total_seconds(), 0) if waiting_since else 0,
        instances=session.scalars(select(func.count(StoredInstance.id))).one(),
        chains=int(session.scalar(select(func.sum(Job.stored))) or 0),
        chains_discarded=int(session.scalar(select(func.sum(Discarded.remaining))) or 0),
        database_bytes=session.scalars(text(size_query)).one(),
        free_bytes=_free_bytes(settings_of(session)),
    )


def disk_problem(settings: Settings) -> str | None:
    """Return a message if the disk has less free space than the settings demand."""
    free_megabytes = _free_bytes(settings) // 2**20
    min_megabytes = settings.min_free_megabytes
    if free_megabytes >= min_megabytes:
        return None
    return f"The disk is nearly full: {free_megabytes:,} MB are free, and {min_megabytes:,} MB must stay free."


def _free_bytes(settings: Settings) -> int:
    # This measures the disk of the SQLite file, not of its folder, because the file may be a link to another disk.
    return free_bytes(settings.disk_path or settings.data_dir / DATABASE_FILE)
