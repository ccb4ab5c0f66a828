"""The tasks, one for each step of a job, and the Celery app that runs them."""

from typing import Any

from celery import bootsteps

from models.jobs.leases import StopKind, WaitingShard
from models.settings import Settings
from models.tables.jobs import QueueName, ShardStep
from worker.broker.app import celery_app, task_name
from worker.broker.receiving import ChannelPerQueue
from worker.slots.limits import shortest_time_limit
from worker.slots.pool import WorkerPool


class StepFailedError(Exception):
    """Makes Celery show a task as failed. The cause is already in the database, which decides what follows."""


class _UseWorkerPool(bootsteps.Step):  # type: ignore[misc]
    """Selects our pool whatever --pool says, because the tasks cannot run in any other."""

    def __init__(self, parent: Any, **options: Any) -> None:
        super().__init__(parent, **options)
        if options.get("autoscale"):
            raise SystemExit("Use --concurrency in place of --autoscale. A slot takes no process until it is needed.")
        parent.pool_cls = WorkerPool


def worker_app(settings: Settings) -> Any:
    """Return a Celery app that can run the tasks."""
    app = celery_app(settings)
    app.service_settings = settings
    app.conf.update(worker_pool="worker.slots.pool:WorkerPool", worker_concurrency=settings.concurrency)
    app.steps["worker"].add(_UseWorkerPool)
    app.steps["consumer"].add(ChannelPerQueue)
    for step in ShardStep:
        app.task(_run_task, name=task_name(step), step=step, bind=True, shared=False, throws=(StepFailedError,))
    return app


def _run_task(task: Any, job: int, shard: int) -> str:
    """The body of every task. `job` and `shard` are ids, and their names are part of the message format."""
    queue = QueueName(task.request.delivery_info["routing_key"])
    named_shard = WaitingShard(shard_id=shard, job_id=job, step=task.step, queue=queue)
    # `celery control time_limit` sets these two.
    time_limit = shortest_time_limit(task.time_limit, task.soft_time_limit)
    stop = task.app.queue_slots.run_shard(named_shard, time_limit)
    if stop is None:
        return "Finished."
    if stop.kind == StopKind.INTERRUPTED:
        return str(stop.cause)
    raise StepFailedError(stop.cause)
