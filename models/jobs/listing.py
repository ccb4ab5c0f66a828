"""The transactions of an enumeration that lock its job.

Each raises LeaseLostError if the lease has been lost, except that a request for numbers checks the lease's token only
when it grants them. A reservation is *outstanding* until the job's `stored` has advanced over it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import bindparam, func, or_, select, update
from sqlalchemy.orm import Session

from models.accounts.quotas import MemberQuota, quota_of
from models.chains.reservations import ReservedRange, advance_stored, reservations_of, reserve
from models.db.database import clock, is_postgresql
from models.jobs.control import stop_job
from models.jobs.leases import Lease, LeaseLostError, lease_end, lock_leased
from models.jobs.progress import update_rate
from models.jobs.workers import live_workers
from models.tables.chains import StoredSpace
from models.tables.jobs import ACTIVE, Job, JobState, QueueName, Shard, ShardStep
from stablerota.base.limits import MAX_CHAINS

# The most batches that a shard may have beyond `stored`. More would ride out longer delays, but a pause must undo them.
_MAX_OUTSTANDING_BATCHES = 4

# Every batch runs these statements under the job's lock, so they are built once and bypass the ORM.
_COUNTERS = ("stored", "reserved", "rate", "rated_at", "rated_stored")
_LOCK_JOB = (
    select(Job.limit.label("limit"), *(getattr(Job, name) for name in _COUNTERS))
    .where(Job.id == bindparam("job"), or_(*(Job.state == state for state in ACTIVE)))
    .with_for_update(key_share=True)
)
_SAVE_JOB = update(Job).where(Job.id == bindparam("job"))
# This checks the old cursor as well as the token. A reservation is not flushed to disk by itself, so a crash of the
# database can undo it, and the worker's cursor would then be ahead of the shard's.
_MOVE_SHARD = update(Shard).where(
    Shard.id == bindparam("shard"), Shard.token == bindparam("holder"), Shard.cursor == bindparam("old_cursor")
)


@dataclass(frozen=True)
class NumberGrant:
    """The answer to a request for numbers."""

    # None if there is too little room, or if `overdue` must be written first.
    reserved: ReservedRange | None
    # How many more chains the job may reserve, by its limit and its owner's quota.
    room: int
    # The job's oldest unwritten reservation, if the request must wait for it.
    overdue: ReservedRange | None = None


def begin_listing(session: Session, lease: Lease, space: bytes, length: int, start: bytes) -> None:
    """Turn the shard that prepared an enumeration into its first shard of chains, and queue the count beside it."""
    job, shard = lock_leased(session, lease)
    job.length = length
    shard.step = ShardStep.CHAINS
    shard.queue = QueueName.LISTING
    shard.cursor = start
    session.add_all(
        [StoredSpace(job_id=job.id, data=space), Shard(job_id=job.id, step=ShardStep.TOTAL, queue=QueueName.LONG)]
    )


def request_numbers(
    session: Session, lease: Lease, owner_id: int | None, cursor: bytes, size: int, next_cursor: bytes | None
) -> NumberGrant:
    """Reserve numbers for the shard's next `size` chains and move its cursor to `next_cursor`, or do neither."""
    now = clock(session)
    # The owner is locked before the job. That also keeps two of their jobs from both taking the last of the quota.
    quota = quota_of(session, owner_id, lock=True)
    connection = session.connection()
    row = connection.execute(_LOCK_JOB, {"job": lease.job_id}).first()
    if row is None:
        raise LeaseLostError
    # This object is not in the session. It only carries the counters, which the last statement saves.
    job = Job(id=lease.job_id, **row._asdict())
    outstanding = _catch_up(session, job, now)
    room = _room(job, quota)
    outstanding_here = sum(reserved.shard_id == lease.shard_id for reserved in outstanding)

    if room == 0 or outstanding_here >= _MAX_OUTSTANDING_BATCHES:
        grant = NumberGrant(reserved=None, room=room, overdue=outstanding[0] if outstanding else None)
    elif size > room:
        grant = NumberGrant(reserved=None, room=room)
    else:
        # Moving the cursor is also the check of the lease, so it comes before the numbers are reserved.
        expected = {"shard": lease.shard_id, "holder": lease.token, "old_cursor": cursor}
        new_values = {"cursor": next_cursor, "failures": 0, "lease_until": lease_end(session, now)}
        if not connection.execute(_MOVE_SHARD, expected | new_values).rowcount:
            raise LeaseLostError
        grant = NumberGrant(reserved=reserve(session, job, lease.shard_id, cursor, size), room=room - size)

    counters = {name: getattr(job, name) for name in _COUNTERS}
    connection.execute(_SAVE_JOB, {"job": job.id} | counters)
    return grant


def end_slice(
    session: Session, lease: Lease, owner_id: int | None, cursor: bytes | None, parts: Sequence[bytes], batch_size: int
) -> Job:
    """Give up the lease and queue the shard again, split into `parts` if there are any.

    The job is done if no chains are left to list. It is paused if it has reached its limit or its owner's quota.
    """
    quota = quota_of(session, owner_id, lock=True)
    job, shard = lock_leased(session, lease)
    if shard.cursor != cursor:
        raise LeaseLostError
    outstanding = _catch_up(session, job, clock(session))
    outstanding_here = [reserved for reserved in outstanding if reserved.shard_id == shard.id]
    shard.token = shard.lease_until = None
    shard.batch_size = batch_size
    if cursor is None and all(reserved.written for reserved in outstanding_here):
        session.delete(shard)
    elif parts and not outstanding_here:
        # A shard with a reservation is never split. If the reservation were withdrawn, the shard would be rewound to
        # cover its parts again, and their chains would be stored twice.
        shard.cursor = parts[0]
        session.add_all(
            Shard(job_id=job.id, step=ShardStep.CHAINS, queue=QueueName.LISTING, cursor=part, batch_size=batch_size)
            for part in parts[1:]
        )
    if not outstanding:
        _stop_if_due(session, job, quota)
    return job


def _stop_if_due(session: Session, job: Job, quota: MemberQuota | None) -> None:
    """Finish or pause a locked job that has no outstanding reservation, if it cannot or may not store more."""
    if not _open_shards(session, job.id):
        job.total = str(job.stored)
        job.estimate = None
        stop_job(session, job, JobState.DONE, None)
    elif job.limit is not None and job.stored >= job.limit:
        at_limit = f"It has stored its limit of {job.limit:,} chains. Resume it with a higher limit to go on."
        stop_job(session, job, JobState.PAUSED, at_limit)
    elif quota and not quota.chains_left:
        stop_job(session, job, JobState.PAUSED, quota.chains_message)


def spare_listing_slots(session: Session, job_id: int) -> int:
    """Return how many more shards of this job the live workers could run at once.

    SQLite has only one writer, so there a worker counts as one slot.
    """
    listers = [worker for worker in live_workers(session) if QueueName.LISTING in worker.queues]
    slots = sum(worker.concurrency if is_postgresql(session) else 1 for worker in listers)
    return max(slots - _open_shards(session, job_id), 0)


def _catch_up(session: Session, job: Job, now: datetime) -> Sequence[ReservedRange]:
    """Advance `stored` over what has been written, and return the reservations that are still outstanding."""
    if not job.reserved:
        return []
    outstanding = advance_stored(session, job, reservations_of(session, job.id))
    update_rate(job, now)
    return outstanding


def _room(job: Job, quota: MemberQuota | None) -> int:
    """Return how many more chains the job may reserve, by its limit and its owner's quota."""
    by_limit = (job.limit or MAX_CHAINS) - job.stored - job.reserved
    return min(by_limit, quota.chains_left) if quota else by_limit


def _open_shards(session: Session, job_id: int) -> int:
    """Count the job's shards that still have chains to list."""
    return session.scalars(select(func.count(Shard.cursor)).where(Shard.job_id == job_id)).one()
