"""Storing the progress and results of steps. Each function raises LeaseLostError if the lease has been lost."""

from typing import Any

from sqlalchemy.orm import Session

from models.accounts.quotas import quota_of
from models.chains.batches import UnnumberedChains
from models.errors import QuotaError
from models.jobs.control import stop_job
from models.jobs.leases import Lease, lock_leased
from models.tables.chains import StoredSpace
from models.tables.jobs import Job, JobState, ShardStep


def report_fraction(session: Session, lease: Lease, fraction: float) -> None:
    job, _ = lock_leased(session, lease)
    job.fraction = min(max(fraction, 0.0), 1.0)


def finish_job(session: Session, lease: Lease, result: dict[str, Any] | None, note: str | None = None) -> Job:
    """Store the result and mark the job done. `note` tells the user of anything that could not be done."""
    job, _ = lock_leased(session, lease)
    job.result = result
    job.length = result.get("length") if result else None
    stop_job(session, job, JobState.DONE, note)
    return job


def store_sample(session: Session, lease: Lease, owner_id: int | None, space: bytes, sample: UnnumberedChains) -> None:
    """Store a random sample as the job's chains. Call this in the transaction that finishes the job."""
    quota = quota_of(session, owner_id, lock=True)
    job, _ = lock_leased(session, lease)
    if quota and len(sample) > quota.chains_left:
        raise QuotaError(quota.chains_message)
    session.add(StoredSpace(job_id=job.id, data=space))
    sample.insert(session, job.id, 1)
    job.stored = len(sample)


def store_total(session: Session, lease: Lease, total: str | None, estimate: str | None) -> None:
    """Store the number of chains, or its estimate, as digits. A shard whose only work was to count is deleted."""
    job, shard = lock_leased(session, lease)
    job.total = total
    job.estimate = estimate
    if shard.step == ShardStep.TOTAL:
        session.delete(shard)
