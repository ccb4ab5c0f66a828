"""A page of the jobs that the viewer may see."""

from collections.abc import Sequence

from models.jobs.control import list_jobs
from models.tables.jobs import Job
from webui.access import visible
from webui.jobs.schemas import JobListing
from webui.service import database


def job_page(listing: JobListing) -> tuple[Sequence[Job], int | None]:
    """Return the jobs of one page, newest first, and the `before` of the next page."""
    wanted = visible(Job)
    if listing.instance:
        wanted &= Job.instance_id == listing.instance
    if listing.state:
        wanted &= Job.state == listing.state
    with database().read() as session:
        jobs = list_jobs(session, wanted, before=listing.before, limit=listing.rows_to_fetch)
    return listing.split(jobs)
