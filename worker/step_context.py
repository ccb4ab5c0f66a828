"""What a step has to work with, in the child process that runs it."""

import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from models.db.database import Database
from models.instances.store import load_instance
from models.jobs.leases import Lease
from models.jobs.outcomes import finish_job, report_fraction
from models.tables.jobs import Job
from stablerota.preferences.instance import Instance

# The shortest time between two writes of a job's progress. Each write locks the job.
_REPORT_SECONDS = 0.5


@dataclass
class StepContext:
    """The database, lease and job of one run of a step.

    While the step runs, the worker renews the lease, and kills this process if the job is paused, cancelled or deleted.
    """

    database: Database
    lease: Lease
    job: Job
    _reported_at: float = 0.0

    def instance(self) -> Instance:
        with self.database.read() as session:
            return load_instance(session, self.job.instance_id)

    def progress(self, fraction: float) -> None:
        """Store the fraction that is done. Frequent calls are cheap, because most of them write nothing."""
        if time.monotonic() - self._reported_at >= _REPORT_SECONDS:
            with self.database.write() as session:
                report_fraction(session, self.lease, fraction)
            self._reported_at = time.monotonic()

    def finish(self, session: Session, result: dict[str, Any] | None, note: str | None = None) -> None:
        """Mark the job done. Whatever else this transaction writes is stored exactly once, or not at all."""
        finish_job(session, self.lease, result, note)
