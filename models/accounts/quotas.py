"""What a member may run and store. Admins, and the single user of a service without accounts, have no quota."""

from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from models.db.database import settings_of
from models.errors import QuotaError
from models.tables.accounts import User
from models.tables.jobs import ACTIVE, Job


@dataclass(frozen=True)
class MemberQuota:
    """A member's running jobs and stored chains, and the most that they may have of each."""

    jobs: int
    max_jobs: int
    chains: int
    max_chains: int

    @property
    def chains_left(self) -> int:
        return max(self.max_chains - self.chains, 0)

    @property
    def chains_message(self) -> str:
        return f"The quota of {self.max_chains:,} stored chains is used up. Delete a job, or ask an admin for more."

    def admit(self, chains: int) -> None:
        """Raise QuotaError unless there is room for one more running job, and for `chains` more chains."""
        if self.jobs >= self.max_jobs:
            raise QuotaError(f"The quota of running jobs is {self.max_jobs}. Wait for one to finish, or pause one.")
        if chains > self.chains_left:
            raise QuotaError(self.chains_message)


def quota_of(session: Session, user_id: int | None, *, lock: bool = False) -> MemberQuota | None:
    """Return an account's use and limits, or None if it has no quota.

    With `lock`, no other transaction can add to the use until this one ends. Take this lock before any job's.
    """
    if user_id is None:
        return None
    limits_query = select(User.max_jobs, User.max_chains).where(User.id == user_id, ~User.is_admin)
    if lock:
        limits_query = limits_query.with_for_update(key_share=True)
    limits = session.execute(limits_query).first()
    if limits is None:
        return None
    # The use is read after the lock has been granted, so that it includes what the last holder of the lock added.
    use_query = select(func.count().filter(Job.state.in_(ACTIVE)), func.sum(Job.stored + Job.reserved))
    jobs, chains = session.execute(use_query.where(Job.owner_id == user_id)).one()
    settings = settings_of(session)
    return MemberQuota(
        jobs=jobs,
        max_jobs=settings.member_jobs if limits.max_jobs is None else limits.max_jobs,
        chains=int(chains or 0),
        max_chains=settings.member_chains if limits.max_chains is None else limits.max_chains,
    )
