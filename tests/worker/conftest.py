"""The private servers, which tests may stop and flush. Each is started once, for all the tests of this package."""

import subprocess

import kombu.pools
import pytest

from tests.support.database import need_server_programs
from tests.support.needs import missing
from tests.support.private_servers import PrivatePostgres, PrivateRabbit, PrivateRedis, rabbitmq_program


@pytest.fixture(scope="module", autouse=True)
def _no_pooled_connections():
    """Celery's commands leave their connection in a pool of the process. A later module may restart that broker.

    It is not done after each test, since an app that a module's tests share cannot use a pool that has been closed.
    """
    yield
    kombu.pools.reset()


@pytest.fixture(scope="package")
def private_postgres():
    need_server_programs()
    with PrivatePostgres() as server:
        yield server


@pytest.fixture(scope="package")
def private_redis():
    need_server_programs()
    with PrivateRedis() as server:
        yield server


@pytest.fixture(scope="package")
def certificate(tmp_path_factory):
    """A file with a key and a self-signed certificate, for 127.0.0.1 alone."""
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    path.write_bytes(subprocess.run(command.split(), capture_output=True, check=True).stdout)
    return path


@pytest.fixture(scope="package")
def private_rabbit(certificate):
    if not rabbitmq_program():
        missing("RabbitMQ is not installed")
    with PrivateRabbit(certificate) as server:
        yield server
