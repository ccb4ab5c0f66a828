"""Deleting jobs at once, and their chains a little at a time."""

from sqlalchemy import delete, select, tuple_
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from models.db.database import Filter, is_disk_full, is_postgresql
from models.tables.chains import Discarded, ScoreRun, StoredChain
from models.tables.jobs import Job

_CHAINS_A_STEP = 20_000
_RUNS_A_STEP = 2_000


def discard_jobs(session: Session, which: Filter) -> None:
    deleted = session.execute(delete(Job).where(which).returning(Job.id, Job.stored + Job.reserved)).all()
    discarded = [Discarded(job_id=job_id, remaining=last) for job_id, last in deleted if last]
    try:
        with session.begin_nested():
            session.add_all(discarded)
    except OperationalError as error:
        if not (is_postgresql(session) and is_disk_full(error)):
            raise
        # There is no room even for that note. Deleting the rows now is slow, but needs no new page.
        for table in (StoredChain, ScoreRun):
            session.execute(delete(table).where(table.job_id.in_([job_id for job_id, _ in deleted])))


def has_discarded(session: Session) -> bool:
    return session.scalar(select(Discarded.job_id).limit(1)) is not None


def purge_some(session: Session) -> None:
    """Clear away as many discarded rows as take a few milliseconds."""
    job = session.scalar(select(Discarded).order_by(Discarded.job_id).limit(1).with_for_update(skip_locked=True))
    if job is None:
        return
    if job.remaining:
        last, job.remaining = job.remaining, max(job.remaining - _CHAINS_A_STEP, 0)
        numbers = StoredChain.number.between(job.remaining + 1, last)
        session.execute(delete(StoredChain).where(StoredChain.job_id == job.job_id, numbers))
        return
    key, of_job = (ScoreRun.kind, ScoreRun.score, ScoreRun.last_number), ScoreRun.job_id == job.job_id
    end = session.execute(select(*key).where(of_job).order_by(*key).offset(_RUNS_A_STEP).limit(1)).first()
    if end:
        session.execute(delete(ScoreRun).where(of_job, tuple_(*key) < tuple(end)))
    else:
        session.execute(delete(ScoreRun).where(of_job))
        session.delete(job)
