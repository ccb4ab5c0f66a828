"""What users do to jobs: submit, find, pause, resume, cancel and delete.

To avoid deadlocks, a transaction that needs several of these locks takes them in this order: the owner's account (for
the quota), then the job, then the shard.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session, load_only, raiseload, undefer

from models.accounts.quotas import quota_of
from models.chains.discard import discard_jobs
from models.chains.reservations import withdraw_reservations
from models.db.database import EVERYTHING, Filter, clock, find, lock_name, storable
from models.errors import ConflictError, NotFoundError
from models.instances.store import lock_against_deletion
from models.tables.base import MAX_ID
from models.tables.jobs import ACTIVE, Job, JobState, QueueName, Shard, ShardStep
from stablerota.base.limits import MAX_CHAINS
from stablerota.errors import InputError

# A step goes to the quick queue if it takes about a second at most. For a step that runs in linear time, that is up to
# this many list entries.
_MAX_QUICK_ENTRIES = 1_000_000
# The same limit for a step that also optimises ranks or costs.
_MAX_QUICK_ENTRIES_OPTIMISED = 20_000
# These queries are built once, since nearly every request runs one.
_JOB = select(Job).where(Job.id == bindparam("id"))
_WHOLE_JOB = _JOB.options(undefer(Job.result))
_BRIEF_JOB = _JOB.options(load_only(Job.instance_id, Job.owner_id, Job.stored, raiseload=True), raiseload(Job.instance))


def add_job(
    session: Session,
    instance_id: int,
    kind: str,
    options: dict[str, Any],
    *,
    owner_id: int | None = None,
    idempotency_key: str | None = None,
) -> Job:
    """Queue a job whose options have been checked.

    If the owner has used the idempotency key before, return the job that was made then.
    """
    # The owner is locked before the quota is checked, so that two requests cannot both take the last of it.
    quota = quota_of(session, owner_id, lock=True)
    request_key = None
    if idempotency_key:
        request_key = _request_key(owner_id, idempotency_key)
        if earlier := _submitted_before(session, request_key):
            if (earlier.instance_id, earlier.kind, earlier.options) != (instance_id, kind, options):
                raise ConflictError(f"This Idempotency-Key made job {earlier.id}, from a different request.")
            return earlier
    if quota:
        quota.admit(_chains_needed(kind, options))
    instance = lock_against_deletion(session, instance_id)
    job = Job(
        instance=instance,
        owner_id=owner_id,
        kind=kind,
        state=JobState.QUEUED,
        options=options,
        request_key=request_key,
        limit=options["limit"] if kind == "enumerate" else None,
        result=None,
    )
    session.add(job)
    session.flush()
    step = ShardStep.PREPARE if kind == "enumerate" else ShardStep(kind)
    session.add(Shard(job_id=job.id, step=step, queue=_queue_for(step, options, instance.entries)))
    return job


def job_with_key(session: Session, owner_id: int | None, idempotency_key: str) -> Job | None:
    return session.scalar(select(Job).where(Job.request_key == _request_key(owner_id, idempotency_key)))


def _request_key(owner_id: int | None, idempotency_key: str) -> str:
    return hashlib.sha256(f"{owner_id}:{idempotency_key}".encode(errors="surrogatepass")).hexdigest()


def _submitted_before(session: Session, request_key: str) -> Job | None:
    # A simultaneous request with the same key waits at this lock until the first has committed, and then finds its job.
    lock_name(session, request_key)
    return session.scalar(select(Job).where(Job.request_key == request_key).options(undefer(Job.result)))


def _chains_needed(kind: str, options: dict[str, Any]) -> int:
    """Return how many chains of the quota must be free for the job to start."""
    return 1 if kind == "enumerate" else options.get("sample", 0)


def _queue_for(step: ShardStep, options: dict[str, Any], entries: int) -> QueueName:
    if step not in (ShardStep.SOLVE, ShardStep.PREPARE):
        return QueueName.LONG
    optimises = options.get("best") or options.get("costs")
    max_entries = _MAX_QUICK_ENTRIES_OPTIMISED if optimises else _MAX_QUICK_ENTRIES
    return QueueName.QUICK if entries <= max_entries else QueueName.LONG


def get_job(session: Session, job_id: int, *, brief: bool = False) -> Job | None:
    """Find a job. With `brief`, only what paging needs is loaded: `instance_id`, `owner_id` and `stored`."""
    if not 0 < job_id <= MAX_ID:
        return None
    return session.scalar(_BRIEF_JOB if brief else _WHOLE_JOB, {"id": job_id})


def list_jobs(
    session: Session, visible: Filter = EVERYTHING, *, before: int | None = None, limit: int = 50
) -> Sequence[Job]:
    """Return a page of jobs, newest first and without their results. `before` is the previous page's last id."""
    query = select(Job).where(visible).order_by(Job.id.desc()).limit(limit)
    if before is not None and before <= MAX_ID:
        query = query.where(Job.id < max(before, 0))
    return session.scalars(query).all()


def pause_job(session: Session, job_id: int) -> Job:
    """Pause a job. When it is resumed, an enumeration goes on where it stopped, and any other job starts again."""
    job = _lock_with_result(session, job_id)
    if job.state in ACTIVE:
        stop_job(session, job, JobState.PAUSED, None)
    elif job.state != JobState.PAUSED:
        raise _too_late(job, "paused")
    return job


def resume_job(session: Session, job_id: int, limit: int | None = None) -> Job:
    """Go on from where a paused or failed job stopped, or change the limit of one that is running."""
    # The job is first read without a lock, only to learn its owner, who must be locked before the job.
    unlocked_job = find(session, Job, job_id)
    quota = quota_of(session, unlocked_job.owner_id if unlocked_job else None, lock=True)
    job = _lock_with_result(session, job_id)
    if job.state in (JobState.DONE, JobState.CANCELLED):
        raise _too_late(job, "resumed")
    if limit is not None:
        _change_limit(session, job, limit)
    if job.state in ACTIVE:
        return job
    if job.limit is not None and job.stored >= job.limit:
        raise ConflictError(f"Job {job.id} has reached its limit of {job.limit:,} chains. Resume it with a higher one.")
    if quota:
        quota.admit(_chains_needed(job.kind, job.options))
    job.state = JobState.QUEUED
    job.reason = None
    job.finished_at = None
    session.execute(update(Shard).where(Shard.job_id == job.id).values(failures=0, retry_at=None))
    return job


def _change_limit(session: Session, job: Job, limit: int) -> None:
    if job.limit is None:
        raise InputError("Only an enumeration has a limit.")
    # Withdrawing can advance `stored`, so it must come before the new limit is compared with that.
    if limit < job.stored + job.reserved:
        withdraw_reservations(session, job)
    if not job.stored < limit <= MAX_CHAINS:
        raise InputError(f"The limit must be above the {job.stored:,} chains stored, and at most {MAX_CHAINS:,}.")
    job.limit = limit


def cancel_job(session: Session, job_id: int) -> Job:
    """Stop a job for good. The chains stored so far stay."""
    job = _lock_with_result(session, job_id)
    if job.state in (*ACTIVE, JobState.PAUSED):
        stop_job(session, job, JobState.CANCELLED, None)
    elif job.state != JobState.CANCELLED:
        raise _too_late(job, "cancelled")
    return job


def delete_job(session: Session, job_id: int) -> None:
    """Delete a job at once, running or not. Workers clear its chains away afterwards."""
    if 0 < job_id <= MAX_ID:
        discard_jobs(session, Job.id == job_id)


def stop_job(session: Session, job: Job, state: JobState, reason: str | None) -> None:
    """Put a locked job into a state that is not active, and end the leases on its shards."""
    # Withdrawing comes first, because it can restore deleted shards, which the statements below must also cover.
    withdraw_reservations(session, job)
    job.state = state
    job.reason = storable(reason) if reason else reason
    job.rate = job.rated_at = job.fraction = None
    shards = Shard.job_id == job.id
    if state == JobState.PAUSED:
        # The count goes on, because the total helps the user to decide whether to resume.
        shards &= Shard.step != ShardStep.TOTAL
    else:
        job.finished_at = clock(session)
    if state in (JobState.DONE, JobState.CANCELLED):
        session.execute(delete(Shard).where(shards))
    else:
        session.execute(update(Shard).where(shards).values(token=None, lease_until=None))


def lock_job(session: Session, job_id: int) -> Job | None:
    """Lock a job until this transaction ends, and read it afresh. Rows that refer to it can still be inserted."""
    # Without "read", SQLAlchemy's "key_share" means FOR NO KEY UPDATE, which does not block checks of foreign keys.
    return find(session, Job, job_id, with_for_update={"key_share": True, "of": Job}, populate_existing=True)


def _lock_with_result(session: Session, job_id: int) -> Job:
    """Lock a job and load its result, or raise NotFoundError."""
    job = lock_job(session, job_id)
    if job is None:
        raise NotFoundError(f"There is no job {job_id}.")
    session.refresh(job, ["result"])
    return job


def _too_late(job: Job, action: str) -> ConflictError:
    verb = "has" if job.state == JobState.FAILED else "is"
    return ConflictError(f"Job {job.id} {verb} {job.state}, so it cannot be {action}.")
