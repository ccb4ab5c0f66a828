"""RabbitMQ, TLS to either server, and the embedded broker's file."""

from contextlib import closing

import pytest

from models.db.schema import migrate
from models.jobs.leases import WaitingShard
from models.settings import Settings
from models.tables.jobs import QueueName, ShardStep
from stablerota import families
from stablerota.chains.space import chain_space
from tests.conftest import store
from tests.support.database import need_server_programs
from tests.support.faults import flaws, job_now, repeat_messages, settled
from tests.support.private_servers import PrivateRedis
from tests.support.servers import Service, free_port, wait_for
from tests.support.slowed.sitecustomize import HURRY
from worker.broker.app import celery_app
from worker.broker.sending import Sender
from worker.submit import submit


@pytest.mark.slow
def test_rabbitmq_is_restarted_in_the_middle_of_a_job(tmp_path, private_rabbit):
    with Service(tmp_path, slowed=True, broker_url=private_rabbit.url, slice_seconds=0.1) as service:
        database = service.database
        migrate(database)
        service.worker()
        job = submit(database, store(database, families.blocks(5)), "enumerate", {"limit": 50_000}).id
        wait_for(lambda: job_now(database, job).stored > 2_000, "the job to get going", pause=0.005)
        repeat_messages(database)
        private_rabbit.stop()
        solve = submit(database, store(database, families.cyclic(3)), "solve").id
        assert job_now(database, job).state == "running"
        private_rabbit.start()
        database.settings.data_file(HURRY).touch()
        assert settled(database, job).stored == 50_000
        assert flaws(database, job, chain_space(families.blocks(5)), "paused") == []
        assert settled(database, solve).state == "done"
        with celery_app(database.settings) as app:
            [queues] = app.control.inspect(timeout=30, limit=1).active_queues().values()
        assert [queue["name"] for queue in queues] == list(QueueName)


def test_the_embedded_brokers_file_may_be_deleted_while_it_is_open(database):
    with closing(Sender(database.settings)) as one, closing(Sender(database.settings)) as other:
        for _ in range(2):
            one.send([WaitingShard(1, 1, ShardStep.SOLVE, QueueName.QUICK)])
            assert one.queued(QueueName.QUICK) == 1
            assert other.queued(QueueName.QUICK) == 1
            assert other.queued(QueueName.LONG) == 0
            database.settings.data_file("broker.sqlite3").unlink()


@pytest.fixture(scope="module")
def redis_tls_port(certificate):
    need_server_programs()
    port = str(free_port())
    pem = str(certificate)
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    with PrivateRedis(["redis-server", "--save", "", *tls]):
        yield port


@pytest.mark.xdist_group("private-servers")
@pytest.mark.parametrize("scheme", ["rediss", pytest.param("amqps", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("host", "query", "is_accepted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "ssl_cert_reqs=required", False),
        ("127.0.0.1", "ssl_ca_certs={ca}", True),
        ("localhost", "ssl_ca_certs={ca}", False),
        ("localhost", "ssl_ca_certs={ca}&ssl_check_hostname=false", True),
        ("localhost", "ssl_cert_reqs=none", True),
    ],
)
def test_the_certificate_is_checked_unless_the_url_says_not_to(request, certificate, scheme, host, query, is_accepted):
    fixture = request.getfixturevalue
    port = fixture("redis_tls_port") if scheme == "rediss" else fixture("private_rabbit").tls_port
    sender = Sender(Settings(broker_url=f"{scheme}://{host}:{port}/?{query.format(ca=certificate)}"))
    try:
        if is_accepted:
            assert sender.queued(QueueName.QUICK) >= 0
        else:
            with pytest.raises(Exception, match="certificate verify failed"):
                sender.queued(QueueName.QUICK)
    finally:
        sender.close()
