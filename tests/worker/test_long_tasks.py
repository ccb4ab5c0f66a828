"""A task that runs for longer than a broker waits for its acknowledgement, and a worker whose slots such tasks fill."""

import pytest
from amqp.exceptions import PreconditionFailed
from kombu import Connection

from models.db.schema import migrate
from models.jobs.control import delete_job
from models.jobs.leases import WaitingShard
from models.tables.jobs import QueueName, ShardStep
from stablerota import families
from tests.conftest import store
from tests.support.database import change
from tests.support.faults import job_now, settled
from tests.support.servers import fresh_prefix, wait_for
from worker.broker.app import celery_app
from worker.broker.sending import Sender
from worker.submit import submit

ENDLESS_COUNTS = {"count_seconds": 10**6, "count_megabytes": 10**5}


def start(service, instance, kind):
    return submit(service.database, store(service.database, instance), kind).id


def start_endless_count(service):
    job = start(service, families.tangled(64, 0), "count")
    wait_for(lambda: job_now(service.database, job).state == "running", "the count to start", 60)
    return job


def outlast_rabbitmq(settings):
    """Wait until RabbitMQ times out an unacknowledged message of ours. The task's message is older still."""
    with Connection(settings.broker_url) as connection:
        queue = connection.SimpleQueue("patience")
        queue.put("Never acknowledged.")
        queue.get(timeout=60)
        with pytest.raises(PreconditionFailed, match="acknowledgement"):
            connection.drain_events(timeout=60)


def outlast_redis(settings):
    """Requeue the unacknowledged messages now, as any worker would once they were an hour old."""
    options = {"global_keyprefix": settings.broker_prefix, "visibility_timeout": 0}
    with Connection(settings.broker_url, transport_options=options) as connection:
        connection.default_channel.qos.restore_visible(interval=1)


def check_that_a_full_queue_waits_and_then_goes_on(service, slots):
    jobs = [start_endless_count(service) for _ in range(slots)]
    database = service.database
    sender = Sender(service.database.settings)
    try:
        sender.send([WaitingShard(10**6, 10**6, ShardStep.COUNT, QueueName.LONG)] * 3)
        assert settled(database, start(service, families.cyclic(3), "solve")).state == "done"
        # There may be one more: the dispatcher sometimes repeats the message of a job that has just been submitted.
        wait_for(lambda: sender.queued(QueueName.LONG) >= 3, "the messages to be left for another worker", 30)
        change(database, delete_job, jobs[0])
        wait_for(lambda: sender.queued(QueueName.LONG) == 0, "the queue to be read again", 60)
    finally:
        sender.close()
    assert settled(database, start(service, families.cyclic(3), "count")).state == "done"


@pytest.mark.parametrize(
    ("broker", "outlast"),
    [pytest.param("private_rabbit", outlast_rabbitmq, marks=pytest.mark.slow), ("private_redis", outlast_redis)],
    ids=["amqp", "redis"],
)
def test_a_task_that_outlasts_the_brokers_patience_can_be_terminated(
    request, tmp_path, forked_service, private_redis, broker, outlast
):
    url = request.getfixturevalue(broker).url
    with (
        fresh_prefix(private_redis.url) as prefix,
        forked_service(tmp_path, broker_url=url, broker_prefix=prefix, **ENDLESS_COUNTS) as service,
        celery_app(service.database.settings) as app,
    ):
        migrate(service.database)
        service.worker(concurrency=2)
        job = start_endless_count(service)
        [[task]] = app.control.inspect(timeout=30, limit=1).active().values()

        outlast(service.database.settings)
        # If the task's message came again, it would be taken before this job's.
        assert settled(service.database, start(service, families.cyclic(3), "count")).state == "done"
        [reply] = app.control.terminate(task["id"], reply=True, timeout=30, limit=1)
        assert list(reply.values()) == [{"ok": f"terminate: {task['id']}"}]
        assert settled(service.database, job).state == "paused"
        assert "Connection to broker lost" not in service.log.read_text()

        check_that_a_full_queue_waits_and_then_goes_on(service, slots=2)


def test_the_embedded_broker_keeps_messages_while_the_slots_are_full(tmp_path, forked_service):
    with forked_service(tmp_path, **ENDLESS_COUNTS) as service:
        migrate(service.database)
        service.worker(concurrency=1)
        check_that_a_full_queue_waits_and_then_goes_on(service, slots=1)
