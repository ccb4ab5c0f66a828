"""Starred chains. Each user has their own stars."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models.db.database import Filter
from models.errors import ConflictError, NotFoundError
from models.jobs.control import lock_job
from models.tables.stars import SINGLE_USER, Star

# The most stars of one user on one job. The limit lets them be sorted and filtered in memory.
MAX_STARS = 1000


def starred_numbers(session: Session, job_id: int, user_id: int | None) -> list[int]:
    return list(session.scalars(select(Star.number).where(_stars_of(job_id, user_id)).order_by(Star.number)))


def set_star(session: Session, job_id: int, user_id: int | None, number: int, starred: bool) -> None:
    """Give a chain a star, or take it away."""
    # The job's lock stops simultaneous requests from adding one star twice, or from passing MAX_STARS together.
    job = lock_job(session, job_id)
    if job is None or not 0 < number <= job.stored:
        raise NotFoundError(f"Job {job_id} has no chain {number}.")
    if not starred:
        session.execute(delete(Star).where(_stars_of(job_id, user_id), Star.number == number))
        return
    numbers = starred_numbers(session, job_id, user_id)
    if number in numbers:
        return
    if len(numbers) >= MAX_STARS:
        raise ConflictError(f"You can star {MAX_STARS:,} chains of a job. Take a star away first.")
    session.add(Star(job_id=job_id, user_id=user_id or SINGLE_USER, number=number))


def _stars_of(job_id: int, user_id: int | None) -> Filter:
    return (Star.job_id == job_id) & (Star.user_id == (user_id or SINGLE_USER))
