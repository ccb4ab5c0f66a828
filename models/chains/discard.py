"""Deleting jobs at once, and their chains a little at a time."""

from sqlalchemy import delete, select, tuple_
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from models.db.database import Filter, is_disk_full, is_postgresql
from models.tables.chains import Discarded, ScoreRun, StoredChain
from models.tables.jobs import Job

# The chains that one transaction deletes. More would clear a job sooner, but keep other writers waiting for longer.
_CHAINS_A_STEP = 20_000
# The same limit for score runs, whose rows are larger.
_RUNS_A_STEP = 2_000


def discard_jobs(session: Session, which: Filter) -> None:
    """Delete the jobs that pass a filter, and note their chains for `purge_some` to clear away."""
    deleted = session.execute(delete(Job).where(which).returning(Job.id, Job.stored + Job.reserved)).all()
    discarded = [Discarded(job_id=job_id, remaining=last_number) for job_id, last_number in deleted if last_number]
    try:
        with session.begin_nested():
            session.add_all(discarded)
    except OperationalError as error:
        if not (is_postgresql(session) and is_disk_full(error)):
            raise
        # There is no room even for the note. Deleting the rows now is slow, but needs no new page.
        job_ids = [job_id for job_id, _ in deleted]
        for table in (StoredChain, ScoreRun):
            session.execute(delete(table).where(table.job_id.in_(job_ids)))


def has_discarded(session: Session) -> bool:
    return session.scalar(select(Discarded.job_id).limit(1)) is not None


def purge_some(session: Session) -> None:
    """Delete a few milliseconds' worth of a discarded job's rows: first its chains, and then its score runs."""
    # Skipping locked rows lets each worker purge a different job.
    job = session.scalar(select(Discarded).order_by(Discarded.job_id).limit(1).with_for_update(skip_locked=True))
    if job is None:
        return
    if job.remaining:
        _purge_chains(session, job)
    else:
        _purge_score_runs(session, job)


def _purge_chains(session: Session, job: Discarded) -> None:
    last_number = job.remaining
    job.remaining = max(last_number - _CHAINS_A_STEP, 0)
    in_range = StoredChain.number.between(job.remaining + 1, last_number)
    session.execute(delete(StoredChain).where(StoredChain.job_id == job.job_id, in_range))


def _purge_score_runs(session: Session, job: Discarded) -> None:
    """Delete some of the job's score runs. With the last of them, delete the note of the job too."""
    key = (ScoreRun.kind, ScoreRun.score, ScoreRun.last_number)
    of_job = ScoreRun.job_id == job.job_id
    first_kept = session.execute(select(*key).where(of_job).order_by(*key).offset(_RUNS_A_STEP).limit(1)).first()
    if first_kept:
        session.execute(delete(ScoreRun).where(of_job, tuple_(*key) < tuple(first_kept)))
    else:
        session.execute(delete(ScoreRun).where(of_job))
        session.delete(job)
