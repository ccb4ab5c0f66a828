"""Leasing shards to workers, and taking them back.

A lease is a random token stored in the shard's row. A worker must show the token to move its shard on, to reserve
chain numbers or to store a result. So it can do none of these once its shard has been taken back, or its job has been
paused, cancelled or deleted.
"""

import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import NamedTuple

from sqlalchemy import func, or_, select, text, update
from sqlalchemy.orm import Session

from models.db.database import Filter, clock, is_postgresql, settings_of
from models.jobs.control import lock_job, stop_job
from models.tables.jobs import ACTIVE, Job, JobState, QueueName, Shard, ShardStep

# The name that workers' connections have in PostgreSQL, by which frozen ones are found.
WORKER_APPLICATION = "stablerota-worker"
# The shards that should run: those of active jobs, and the count of a paused enumeration.
_RUNNABLE = Job.state.in_(ACTIVE) | ((Job.state == JobState.PAUSED) & (Shard.step == ShardStep.TOTAL))
# The pause before a retry is zero after the first failure and this after the second. It then about doubles each time.
_FIRST_BACKOFF_SECONDS = 0.25
# The longest pause before a retry.
_MAX_BACKOFF_SECONDS = 8
# The doubling stops here, past the longest pause, so that a large number of failures cannot overflow.
_MAX_DOUBLINGS = 9
# The most attempts at a step that meets a bug in our own code. The second is in case a race was the cause.
_MAX_ATTEMPTS_AFTER_BUG = 2
# The job that has waited longest comes first. Its shards are shuffled, so that workers seldom choose the same one.
_FAIR_ORDER = (Job.served_at.nulls_first(), Job.id, func.random())
# The random bytes in a lease's token.
_TOKEN_BYTES = 16


class LeaseLostError(Exception):
    """The shard is no longer this worker's to work on."""


@dataclass(frozen=True)
class Lease:
    """A worker's right to run one step of a shard, with the shard's state at the moment it was claimed."""

    shard_id: int
    job_id: int
    step: ShardStep
    token: str
    cursor: bytes | None
    batch_size: int | None

    @property
    def log_fields(self) -> dict[str, object]:
        return {"job": self.job_id, "shard": self.shard_id, "step": self.step}


class WaitingShard(NamedTuple):
    """A shard that waits for a worker, with all that is needed to send a task for it."""

    shard_id: int
    job_id: int
    step: ShardStep
    queue: QueueName


class StopKind(Enum):
    """Why an attempt ended early, which decides what becomes of the shard."""

    INTERRUPTED = auto()  # The work was not at fault. It is tried again, and the attempt does not count.
    CRASHED = auto()  # It is tried again, a limited number of times.
    BUG = auto()  # Our own code has a bug, which will most likely recur. It is tried just once more.
    REFUSED = auto()  # The request cannot be met, so the job fails.
    PAUSED = auto()  # The job is paused, and can go on once somebody has dealt with the cause.


class EarlyStop(NamedTuple):
    """Why a step did not finish. `cause` is a sentence for the log and for the job's owner."""

    kind: StopKind
    cause: str


LEASE_LOST = EarlyStop(StopKind.INTERRUPTED, "The work is no longer wanted from this worker.")


def waiting_filter(now: datetime) -> Filter:
    """Return the filter for shards that a worker could claim now. The query must join their jobs."""
    is_due = or_(Shard.retry_at.is_(None), Shard.retry_at <= now)
    return _RUNNABLE & Shard.token.is_(None) & is_due


def count_waiting_by_queue(session: Session) -> dict[QueueName, int]:
    """Count the waiting shards of each queue that has any."""
    query = select(Shard.queue, func.count()).join(Job).where(waiting_filter(clock(session))).group_by(Shard.queue)
    return {QueueName(queue): count for queue, count in session.execute(query)}


def waiting_shards(session: Session, which: Filter, limit: int | None = None) -> list[WaitingShard]:
    """Return the waiting shards that pass a filter, in the order in which they should run."""
    query = (
        select(Shard.id, Shard.job_id, Shard.step, Shard.queue).join(Job).where(waiting_filter(clock(session)), which)
    )
    rows = session.execute(query.order_by(*_FAIR_ORDER).limit(limit))
    return [WaitingShard(shard_id, job_id, ShardStep(step), QueueName(queue)) for shard_id, job_id, step, queue in rows]


def claim(session: Session, queues: Collection[QueueName], named: WaitingShard | None = None) -> Lease | None:
    """Lease the `named` shard if it is still waiting. With none named, lease the next in line, quick work first."""
    now = clock(session)
    token = secrets.token_hex(_TOKEN_BYTES)
    # Skipping locked rows lets workers that claim at the same moment get different shards, without waiting.
    next_in_line = (
        select(Shard.id)
        .join(Job)
        .where(waiting_filter(now), Shard.queue.in_(queues))
        .order_by(Shard.queue != QueueName.QUICK, *_FAIR_ORDER)
        .limit(1)
        .with_for_update(of=Shard, skip_locked=True)
    )
    if named:
        next_in_line = next_in_line.where(
            Shard.id == named.shard_id, Shard.job_id == named.job_id, Shard.step == named.step
        )
    shard_id = session.scalar(next_in_line)
    claimed = session.execute(
        update(Shard)
        .where(Shard.id == shard_id, Shard.token.is_(None))
        .values(token=token, lease_until=lease_end(session, now))
        .returning(Shard.id, Shard.job_id, Shard.step, Shard.cursor, Shard.batch_size)
    ).first()
    if claimed is None:
        return None
    return Lease(
        shard_id=claimed.id,
        job_id=claimed.job_id,
        step=ShardStep(claimed.step),
        token=token,
        cursor=claimed.cursor,
        batch_size=claimed.batch_size,
    )


def lease_end(session: Session, now: datetime) -> datetime:
    return now + timedelta(seconds=settings_of(session).lease_seconds)


def holds_lease(session: Session, lease: Lease) -> bool:
    """Return whether the lease is still valid and its work still wanted. This takes no lock."""
    return session.scalar(select(Shard.id).join(Job).where(_matches_lease(lease), _RUNNABLE)) is not None


def lock_leased(session: Session, lease: Lease) -> tuple[Job, Shard]:
    """Lock the lease's job and shard until this transaction ends, or raise LeaseLostError.

    The job is locked first, as it is when a user pauses or cancels it, so that the two cannot deadlock.
    """
    job = lock_job(session, lease.job_id)
    shard = session.scalar(select(Shard).join(Job).where(_matches_lease(lease), _RUNNABLE).with_for_update(of=Shard))
    if job is None or shard is None:
        raise LeaseLostError
    return job, shard


def begin_step(session: Session, lease: Lease) -> Job:
    """Record that a step of the job is starting, which sends the job to the back of the line."""
    job, _ = lock_leased(session, lease)
    job.served_at = clock(session)
    if job.state == JobState.QUEUED:
        job.state = JobState.RUNNING
        job.started_at = job.started_at or job.served_at
    return job


def renew(session: Session, lease: Lease) -> None:
    """Extend a lease, unless its shard is locked.

    A locked shard is being written by the child, which extends the lease itself. That child may also be frozen, so this
    must not wait for it.
    """
    unlocked = select(Shard.id).where(_matches_lease(lease)).with_for_update(skip_locked=True)
    new_end = lease_end(session, clock(session))
    session.execute(update(Shard).where(Shard.id.in_(unlocked)).values(lease_until=new_end))


def release_lease(session: Session, lease: Lease, kind: StopKind, cause: str) -> None:
    """Release the lease of a step that did not finish. `kind` decides what becomes of the shard and its job."""
    try:
        job, shard = lock_leased(session, lease)
    except LeaseLostError:
        # A claim that raced with a pause leaves its token on the shard. It is cleared so that a resumed job can run.
        session.execute(update(Shard).where(_matches_lease(lease)).values(token=None, lease_until=None))
    else:
        _retry_or_stop_job(session, job, shard, kind, cause)


def expired_shards(session: Session) -> list[int]:
    return list(session.scalars(select(Shard.id).where(Shard.lease_until < clock(session))))


def expire(session: Session, shard_id: int) -> int | None:
    """Take a shard back from a silent worker, and return its job's id.

    Return None if the lease was renewed meanwhile, or if the job or shard is locked, since it is then being written.
    """
    overdue = (Shard.id == shard_id) & (Shard.lease_until < clock(session))
    job = session.scalar(
        select(Job).join(Shard).where(overdue).with_for_update(of=Job, key_share=True, skip_locked=True)
    )
    if job is None:
        return None
    # The lease is checked again under the shard's lock, because it may have been renewed since the first query.
    shard = session.scalar(select(Shard).where(overdue).with_for_update(skip_locked=True))
    if shard is None:
        return None
    _retry_or_stop_job(session, job, shard, StopKind.CRASHED, "Its worker went silent.")
    return job.id


def end_frozen_transactions(session: Session) -> None:
    """On PostgreSQL, disconnect workers that have stopped in mid-write, for they keep their rows locked.

    The server's own timeouts do not fire while it waits for the rest of a COPY.
    """
    if is_postgresql(session):
        session.execute(
            text(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                " WHERE datname = current_database() AND usename = current_user AND application_name = :application"
                " AND backend_xid IS NOT NULL AND wait_event_type = 'Client'"
                " AND state_change < clock_timestamp() - make_interval(secs => :seconds)"
            ),
            {"application": WORKER_APPLICATION, "seconds": settings_of(session).lease_seconds},
        )


def _retry_or_stop_job(session: Session, job: Job, shard: Shard, kind: StopKind, cause: str) -> None:
    """Clear the lease of a locked shard. Then either leave the shard to be tried again, or stop its job."""
    shard.token = shard.lease_until = None
    if kind == StopKind.INTERRUPTED:
        return
    if kind in (StopKind.CRASHED, StopKind.BUG):
        shard.failures += 1
        max_attempts = settings_of(session).max_attempts
        if kind == StopKind.BUG:
            max_attempts = min(max_attempts, _MAX_ATTEMPTS_AFTER_BUG)
        if shard.failures < max_attempts:
            shard.retry_at = clock(session) + _backoff(shard.failures)
            return
        cause = f"The work was tried {shard.failures} times and never got further. The last time: {cause}"
    if shard.step == ShardStep.TOTAL:
        # An enumeration can do without its total.
        session.delete(shard)
    elif job.state in ACTIVE:
        stop_job(session, job, JobState.PAUSED if kind == StopKind.PAUSED else JobState.FAILED, cause)


def _backoff(failures: int) -> timedelta:
    doublings = min(failures - 1, _MAX_DOUBLINGS)
    seconds = (2**doublings - 1) * _FIRST_BACKOFF_SECONDS
    return timedelta(seconds=min(seconds, _MAX_BACKOFF_SECONDS))


def _matches_lease(lease: Lease) -> Filter:
    return (Shard.id == lease.shard_id) & (Shard.token == lease.token)
