"""Handing shards to workers, and taking them back.

A lease is a token. Every change to a shard or its job checks it, so a worker that has lost its token, or whose job was
paused, cancelled or deleted, changes neither.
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
from models.jobs.control import halt, lock_job
from models.tables.jobs import ACTIVE, Job, Lane, Shard, State, Step

WORKER_APPLICATION = "stablerota-worker"
_WANTED = Job.state.in_(ACTIVE) | ((Job.state == State.PAUSED) & (Shard.step == Step.TOTAL))
_MAX_BACKOFF_SECONDS = 8
# Attempts at work that meets a mistake in our own code. The second is in case a race was the cause.
_MAX_FAULTY_ATTEMPTS = 2
# The job that has gone longest without a turn. Its shards come at random, so that workers seldom choose the same one.
_FAIR_ORDER = (Job.served_at.nulls_first(), Job.id, func.random())


class LeaseLostError(Exception):
    """The shard is no longer this worker's to work on."""


@dataclass(frozen=True)
class Lease:
    shard_id: int
    job_id: int
    step: Step
    token: str
    cursor: bytes | None
    batch_size: int | None

    @property
    def log_fields(self) -> dict[str, object]:
        return {"job": self.job_id, "shard": self.shard_id, "step": self.step}


class Waiting(NamedTuple):
    """A shard as a task names it."""

    shard_id: int
    job_id: int
    step: Step
    lane: Lane


class Setback(Enum):
    """Why an attempt ended early, which decides what becomes of the shard."""

    INTERRUPTED = auto()  # Through no fault of the work: try again.
    CRASHED = auto()  # Try again, a limited number of times.
    FAULTY = auto()  # A mistake in our own code, which will most likely recur: try just once more.
    REFUSED = auto()  # The request cannot be met: fail the job.
    PAUSED = auto()  # It can go on once somebody has seen to the cause: pause the job.


Trouble = tuple[Setback, str]


def waiting(now: datetime) -> Filter:
    return _WANTED & Shard.token.is_(None) & or_(Shard.retry_at.is_(None), Shard.retry_at <= now)


def waiting_by_lane(session: Session) -> dict[Lane, int]:
    query = select(Shard.lane, func.count()).join(Job).where(waiting(clock(session))).group_by(Shard.lane)
    return {Lane(lane): count for lane, count in session.execute(query)}


def waiting_shards(session: Session, which: Filter, limit: int | None = None) -> list[Waiting]:
    """In the order in which they should have their turns."""
    query = select(Shard.id, Shard.job_id, Shard.step, Shard.lane).join(Job).where(waiting(clock(session)), which)
    rows = session.execute(query.order_by(*_FAIR_ORDER).limit(limit))
    return [Waiting(shard_id, job_id, Step(step), Lane(lane)) for shard_id, job_id, step, lane in rows]


def claim(session: Session, lanes: Collection[Lane], named: Waiting | None = None) -> Lease | None:
    """Take the named shard if it still waits. With none named, take quick work first, and then whatever is next."""
    now, token = clock(session), secrets.token_hex(16)
    best = (
        select(Shard.id)
        .join(Job)
        .where(waiting(now), Shard.lane.in_(lanes))
        .order_by(Shard.lane != Lane.QUICK, *_FAIR_ORDER)
        .limit(1)
        .with_for_update(of=Shard, skip_locked=True)
    )
    if named:
        best = best.where(Shard.id == named.shard_id, Shard.job_id == named.job_id, Shard.step == named.step)
    taken = session.execute(
        update(Shard)
        .where(Shard.id == session.scalar(best), Shard.token.is_(None))
        .values(token=token, lease_until=lease_end(session, now))
        .returning(Shard.id, Shard.job_id, Shard.step, Shard.cursor, Shard.batch_size)
    ).first()
    return Lease(taken.id, taken.job_id, Step(taken.step), token, taken.cursor, taken.batch_size) if taken else None


def lease_end(session: Session, now: datetime) -> datetime:
    return now + timedelta(seconds=settings_of(session).lease_seconds)


def is_held(session: Session, lease: Lease) -> bool:
    return session.scalar(select(Shard.id).join(Job).where(_of(lease), _WANTED)) is not None


def held(session: Session, lease: Lease) -> tuple[Job, Shard]:
    """Lock the job and the shard until this transaction ends, or raise LeaseLostError."""
    job = lock_job(session, lease.job_id)
    shard = session.scalar(select(Shard).join(Job).where(_of(lease), _WANTED).with_for_update(of=Shard))
    if job is None or shard is None:
        raise LeaseLostError
    return job, shard


def begin_turn(session: Session, lease: Lease) -> Job:
    job, _ = held(session, lease)
    job.served_at = clock(session)
    if job.state == State.QUEUED:
        job.state, job.started_at = State.RUNNING, job.started_at or job.served_at
    return job


def renew(session: Session, lease: Lease) -> None:
    # A locked shard is being written by its holder, which renews the lease itself. It may also be frozen: do not wait.
    unlocked = select(Shard.id).where(_of(lease)).with_for_update(skip_locked=True)
    session.execute(update(Shard).where(Shard.id.in_(unlocked)).values(lease_until=lease_end(session, clock(session))))


def give_back(session: Session, lease: Lease, setback: Setback, cause: str) -> None:
    """End an attempt that did not finish its turn."""
    try:
        job, shard = held(session, lease)
    except LeaseLostError:
        # A claim that raced with a pause leaves its token behind.
        session.execute(update(Shard).where(_of(lease)).values(token=None, lease_until=None))
    else:
        _set_back(session, job, shard, setback, cause)


def expired_shards(session: Session) -> list[int]:
    return list(session.scalars(select(Shard.id).where(Shard.lease_until < clock(session))))


def expire(session: Session, shard_id: int) -> int | None:
    """Take a shard back from a silent worker, and return its job's id. One that is being written is left alone."""
    overdue = (Shard.id == shard_id) & (Shard.lease_until < clock(session))
    job = session.scalar(
        select(Job).join(Shard).where(overdue).with_for_update(of=Job, key_share=True, skip_locked=True)
    )
    if not job or not (shard := session.scalar(select(Shard).where(overdue).with_for_update(skip_locked=True))):
        return None
    _set_back(session, job, shard, Setback.CRASHED, "Its worker went silent.")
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


def _set_back(session: Session, job: Job, shard: Shard, setback: Setback, cause: str) -> None:
    shard.token = shard.lease_until = None
    if setback in (Setback.CRASHED, Setback.FAULTY):
        shard.failures += 1
        is_hopeless = setback == Setback.FAULTY and shard.failures >= _MAX_FAULTY_ATTEMPTS
        if shard.failures < settings_of(session).max_attempts and not is_hopeless:
            backoff = min((2 ** min(shard.failures, 10) - 2) / 8, _MAX_BACKOFF_SECONDS)
            shard.retry_at = clock(session) + timedelta(seconds=backoff)
            return
        cause = f"The work was tried {shard.failures} times and never got further. The last time: {cause}"
    if setback == Setback.INTERRUPTED:
        return
    if shard.step == Step.TOTAL:
        # An enumeration can do without its total.
        session.delete(shard)
    elif job.state in ACTIVE:
        halt(session, job, State.PAUSED if setback == Setback.PAUSED else State.FAILED, cause)


def _of(lease: Lease) -> Filter:
    return (Shard.id == lease.shard_id) & (Shard.token == lease.token)
