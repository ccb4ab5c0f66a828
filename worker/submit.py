"""Starting and resuming jobs.

The job is committed before its task is sent. Otherwise a worker could receive the task, find no shard, and drop it.
"""

from collections.abc import Mapping
from typing import Any

from models.db.database import Database
from models.instances.store import load_instance, lock_against_deletion
from models.jobs.control import add_job, resume_job
from models.jobs.leases import waiting_shards
from models.jobs.options import checked_options
from models.tables.jobs import Job
from stablerota.jobs.chains import CHAIN_JOBS
from worker.broker.sending import send_tasks


def submit(
    database: Database,
    instance_id: int,
    kind: str,
    options: Mapping[str, Any] | None = None,
    *,
    owner_id: int | None = None,
    idempotency_key: str | None = None,
) -> Job:
    """Check a job's options, queue the job, and tell the workers."""
    checked, named_pairs = checked_options(kind, options or {})
    if named_pairs:
        with database.read() as session:
            instance = load_instance(session, instance_id)
        for person, place in named_pairs:
            # Each lookup raises an InputError if the name is unknown.
            instance.left.number(person)
            instance.right.number(place)
    with database.write() as session:
        if kind in CHAIN_JOBS:
            parsed = CHAIN_JOBS[kind].parse(checked)
            parsed.check_for(lock_against_deletion(session, instance_id).two_sided)
        job = add_job(session, instance_id, kind, checked, owner_id=owner_id, idempotency_key=idempotency_key)
        shards = waiting_shards(session, Job.id == job.id)
    send_tasks(database.settings, shards)
    return job


def resume(database: Database, job_id: int, limit: int | None = None) -> Job:
    """Resume a job or change its limit, and tell the workers."""
    with database.write() as session:
        job = resume_job(session, job_id, limit)
        shards = waiting_shards(session, Job.id == job.id)
    send_tasks(database.settings, shards)
    return job
