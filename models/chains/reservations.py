"""Ranges of chain numbers that have been handed out, but do not yet count as stored.

Numbers are reserved under the job's lock, and the rows are written without it. `Job.stored` then advances, in order,
over the ranges that have been written. Readers must leave out any row beyond `Job.stored`.

A reservation says exactly which chains get its numbers, so any worker may write it, with the same result.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from models.tables.chains import Reservation, ScoreRun, StoredChain
from models.tables.jobs import Job, QueueName, Shard, ShardStep
from stablerota.base.limits import MAX_CHAINS


class ReservedRange(NamedTuple):
    """A copy of a Reservation row: the next `size` chains of `cursor`, numbered from `first_number`."""

    job_id: int
    first_number: int
    size: int
    shard_id: int
    written: bool
    cursor: bytes


# These run under the job's lock, so they are built once and bypass the ORM.
_OF_JOB = Reservation.job_id == bindparam("job")
_SELECT_IN_ORDER = (
    select(*(getattr(Reservation, name) for name in ReservedRange._fields))
    .where(_OF_JOB)
    .order_by(Reservation.first_number)
)
_DELETE_STORED = delete(Reservation).where(_OF_JOB, Reservation.first_number <= bindparam("stored"))
_INSERT = insert(Reservation)


def stored_condition(job_id: int, column: str) -> str:
    """Return the SQL condition that the chain number in `column` is not beyond the job's `stored`."""
    # Adding zero keeps the query planner from using this bound for the index in place of the query's narrower one.
    return f"{column} + 0 <= coalesce((SELECT stored FROM jobs WHERE id = {job_id:d}), {MAX_CHAINS})"


def reservations_of(session: Session, job_id: int, *, wait: bool = False) -> list[ReservedRange]:
    """Return a job's reservations in order. With `wait`, wait for any that are being written, and lock them all."""
    query = _SELECT_IN_ORDER.with_for_update() if wait else _SELECT_IN_ORDER
    return [ReservedRange(*row) for row in session.connection().execute(query, {"job": job_id})]


def reserve(session: Session, job: Job, shard_id: int, cursor: bytes, size: int) -> ReservedRange:
    """Hand the job's next `size` numbers to a shard. The job must be locked."""
    first_number = job.stored + job.reserved + 1
    reserved = ReservedRange(
        job_id=job.id, first_number=first_number, size=size, shard_id=shard_id, written=False, cursor=cursor
    )
    session.connection().execute(_INSERT, reserved._asdict())
    job.reserved += size
    return reserved


def mark_written(session: Session, reserved: ReservedRange) -> bool:
    """Lock a reservation and mark it as written. Return whether this transaction must now insert its rows.

    It must not if another transaction has written them, or if the reservation has been withdrawn.
    """
    # After a withdrawal the same numbers may stand for other chains, so every column is compared.
    marked = update(Reservation).filter_by(**reserved._asdict()).values(written=True)
    return session.connection().execute(marked).rowcount == 1


def is_abandoned(session: Session, reserved: ReservedRange) -> bool:
    """Wait for any transaction that is writing a reservation, then return whether it is still unwritten."""
    unwritten = select(Reservation.size).filter_by(**reserved._asdict()).with_for_update()
    return session.scalar(unwritten) is not None


def advance_stored(session: Session, job: Job, reservations: Sequence[ReservedRange]) -> Sequence[ReservedRange]:
    """Count the reservations before the first unwritten one as stored, and return the rest. The job must be locked."""
    written = list(takewhile(lambda reserved: reserved.written, reservations))
    if written:
        chains = sum(reserved.size for reserved in written)
        job.stored += chains
        job.reserved -= chains
        session.connection().execute(_DELETE_STORED, {"job": job.id, "stored": job.stored})
    return reservations[len(written) :]


def withdraw_reservations(session: Session, job: Job) -> None:
    """Cancel the reservations of a locked job, so that it has no row beyond `stored`.

    Each shard that had one is rewound to its first chain that is not stored, and loses its lease.
    """
    if not job.reserved:
        return
    # Waiting for the writers comes first. Otherwise one could commit its rows after those beyond `stored` were deleted.
    outstanding = advance_stored(session, job, reservations_of(session, job.id, wait=True))
    if any(reserved.written for reserved in outstanding):
        session.execute(delete(StoredChain).where(StoredChain.job_id == job.id, StoredChain.number > job.stored))
        session.execute(delete(ScoreRun).where(ScoreRun.job_id == job.id, ScoreRun.last_number > job.stored))
    # A shard is not split while it has a reservation, so its earliest one has the cursor of all that it has left.
    earliest_cursors = {reserved.shard_id: reserved.cursor for reserved in reversed(outstanding)}
    for shard_id, cursor in earliest_cursors.items():
        # Merging also brings back a shard that was deleted when it had written its last chain.
        rewound = Shard(id=shard_id, job_id=job.id, step=ShardStep.CHAINS, queue=QueueName.LISTING, cursor=cursor)
        rewound.token = rewound.lease_until = None
        session.merge(rewound)
    session.execute(delete(Reservation).where(Reservation.job_id == job.id))
    job.reserved = 0
