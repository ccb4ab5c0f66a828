"""What users do to jobs: submit, find, pause, resume, cancel and delete.

Locks are taken in the order member, job, shard.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session, load_only, raiseload, undefer

from models.accounts.quotas import quota_of
from models.chains.reservations import withdraw
from models.db.database import EVERYTHING, Filter, clock, find, lock_name, storable
from models.discard import discard_jobs
from models.errors import ConflictError, NotFoundError
from models.instances import hold_instance
from models.tables.base import MAX_ID
from models.tables.jobs import ACTIVE, Job, Lane, Shard, State, Step
from stablerota.base.limits import MAX_CHAINS
from stablerota.errors import InputError

# List entries up to which a step takes about a second at most: in linear time, or with an optimisation.
_QUICK_LINEAR = 1_000_000
_QUICK_OPTIMISED = 20_000
# Built once, since nearly every request runs one.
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
    """Queue a job with checked options. A key that this owner has used before gives the job that it made then."""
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
    instance = hold_instance(session, instance_id)
    job = Job(
        instance=instance,
        owner_id=owner_id,
        kind=kind,
        state=State.QUEUED,
        options=options,
        request_key=request_key,
        limit=options["limit"] if kind == "enumerate" else None,
        result=None,
    )
    session.add(job)
    session.flush()
    step = Step.PREPARE if kind == "enumerate" else Step(kind)
    session.add(Shard(job_id=job.id, step=step, lane=_lane(step, options, instance.entries)))
    return job


def job_with_key(session: Session, owner_id: int | None, idempotency_key: str) -> Job | None:
    return session.scalar(select(Job).where(Job.request_key == _request_key(owner_id, idempotency_key)))


def _request_key(owner_id: int | None, idempotency_key: str) -> str:
    return hashlib.sha256(f"{owner_id}:{idempotency_key}".encode(errors="surrogatepass")).hexdigest()


def _submitted_before(session: Session, request_key: str) -> Job | None:
    # A twin of this request waits here, and then finds the job.
    lock_name(session, request_key)
    return session.scalar(select(Job).where(Job.request_key == request_key).options(undefer(Job.result)))


def _chains_needed(kind: str, options: dict[str, Any]) -> int:
    return 1 if kind == "enumerate" else options.get("sample", 0)


def _lane(step: Step, options: dict[str, Any], entries: int) -> Lane:
    quick_up_to = _QUICK_OPTIMISED if options.get("best") or options.get("costs") else _QUICK_LINEAR
    return Lane.QUICK if step in (Step.SOLVE, Step.PREPARE) and entries <= quick_up_to else Lane.LONG


def get_job(session: Session, job_id: int, *, brief: bool = False) -> Job | None:
    """With `brief`, only what paging needs is loaded: the ids of its instance and owner, and `stored`."""
    return session.scalar(_BRIEF_JOB if brief else _WHOLE_JOB, {"id": job_id}) if 0 < job_id <= MAX_ID else None


def list_jobs(
    session: Session, visible: Filter = EVERYTHING, *, before: int | None = None, limit: int = 50
) -> Sequence[Job]:
    """Newest first, without their results. `before` is the id that ended the page before."""
    query = select(Job).where(visible).order_by(Job.id.desc()).limit(limit)
    if before is not None and before <= MAX_ID:
        query = query.where(Job.id < max(before, 0))
    return session.scalars(query).all()


def pause_job(session: Session, job_id: int) -> Job:
    """An enumeration keeps its place. Any other job starts again when it is resumed."""
    job = _locked(session, job_id)
    if job.state in ACTIVE:
        halt(session, job, State.PAUSED, None)
    elif job.state != State.PAUSED:
        raise _too_late(job, "paused")
    return job


def resume_job(session: Session, job_id: int, limit: int | None = None) -> Job:
    """Go on from where a paused or failed job stopped, or change the limit of one that is running."""
    known = find(session, Job, job_id)
    quota = quota_of(session, known.owner_id if known else None, lock=True)
    job = _locked(session, job_id)
    if job.state in (State.DONE, State.CANCELLED):
        raise _too_late(job, "resumed")
    if limit is not None:
        if job.limit is None:
            raise InputError("Only an enumeration has a limit.")
        if limit < job.stored + job.reserved:
            withdraw(session, job)
        if not job.stored < limit <= MAX_CHAINS:
            raise InputError(f"The limit must be above the {job.stored:,} chains stored, and at most {MAX_CHAINS:,}.")
        job.limit = limit
    if job.state in ACTIVE:
        return job
    if job.limit is not None and job.stored >= job.limit:
        raise ConflictError(f"Job {job.id} has reached its limit of {job.limit:,} chains. Resume it with a higher one.")
    if quota:
        quota.admit(_chains_needed(job.kind, job.options))
    job.state, job.reason, job.finished_at = State.QUEUED, None, None
    session.execute(update(Shard).where(Shard.job_id == job.id).values(failures=0, retry_at=None))
    return job


def cancel_job(session: Session, job_id: int) -> Job:
    """Stop for good. The chains stored so far stay."""
    job = _locked(session, job_id)
    if job.state in (*ACTIVE, State.PAUSED):
        halt(session, job, State.CANCELLED, None)
    elif job.state != State.CANCELLED:
        raise _too_late(job, "cancelled")
    return job


def delete_job(session: Session, job_id: int) -> None:
    """The job is gone at once, running or not. Workers clear its chains away afterwards."""
    if 0 < job_id <= MAX_ID:
        discard_jobs(session, Job.id == job_id)


def halt(session: Session, job: Job, state: State, reason: str | None) -> None:
    """Put a locked job into a state that is not active, and take its shards back from whoever holds them."""
    withdraw(session, job)
    job.state, job.reason = state, reason and storable(reason)
    job.rate = job.rated_at = job.fraction = None
    shards = Shard.job_id == job.id
    if state == State.PAUSED:
        # The total is worth having while the user decides whether to go on.
        shards &= Shard.step != Step.TOTAL
    else:
        job.finished_at = clock(session)
    if state in (State.DONE, State.CANCELLED):
        session.execute(delete(Shard).where(shards))
    else:
        session.execute(update(Shard).where(shards).values(token=None, lease_until=None))


def lock_job(session: Session, job_id: int) -> Job | None:
    return find(session, Job, job_id, with_for_update={"key_share": True, "of": Job}, populate_existing=True)


def _locked(session: Session, job_id: int) -> Job:
    if (job := lock_job(session, job_id)) is None:
        raise NotFoundError(f"There is no job {job_id}.")
    session.refresh(job, ["result"])
    return job


def _too_late(job: Job, action: str) -> ConflictError:
    verb = "has" if job.state == State.FAILED else "is"
    return ConflictError(f"Job {job.id} {verb} {job.state}, so it cannot be {action}.")
