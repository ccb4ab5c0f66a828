"""A PostgreSQL, a Redis and a RabbitMQ of one's own, on loopback, which may be killed and flushed."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import psutil
import psycopg
import redis
from kombu import Connection
from redis.backoff import NoBackoff
from redis.retry import Retry

from models.tables.jobs import QueueName
from tests.support.servers import family, free_port, reachable, signal_all, wait_for


def postgresql_programs() -> Path | None:
    """The folder of the server's programs, which Debian keeps off the PATH."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    return max((path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)


def rabbitmq_program() -> str | None:
    """Debian's `rabbitmq-server` on the PATH would start the system's own node."""
    return shutil.which("rabbitmq-server", path=os.pathsep.join(["/usr/lib/rabbitmq/bin", os.environ["PATH"]]))


class _Server:
    process: subprocess.Popen[bytes]

    def __init__(self) -> None:
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="stablerota-"))

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        raise NotImplementedError

    def restart(self) -> None:
        self.stop()
        self.start()

    def _run(self, *command: object, **options: Any) -> subprocess.Popen[bytes]:
        quiet = subprocess.DEVNULL
        return subprocess.Popen(list(map(str, command)), cwd=self.folder, stdout=quiet, stderr=quiet, **options)


class PrivateRedis(_Server):
    def __init__(self, command: Sequence[str] = ("redis-server", "--save", "")) -> None:
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._command = command

    def start(self) -> None:
        self.process = self._run(*self._command, "--bind", "127.0.0.1", "--port", self.port)
        wait_for(self._answers, "Redis to start")

    def stop(self) -> None:
        """Kill it, so that it loses all that it held."""
        self.process.kill()
        self.process.wait()

    def flush(self) -> None:
        with self._client() as client:
            client.flushall()

    def _answers(self) -> bool:
        with suppress(redis.ConnectionError), self._client() as client:
            return bool(client.ping())
        return False

    def _client(self) -> redis.Redis:
        return redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 0))


class PrivateRabbit(_Server):
    def __init__(self, certificate: Path | None = None) -> None:
        """With a file of a key and a certificate, it also speaks TLS at `tls_port`."""
        super().__init__()
        self.tls_port = free_port()
        self.url = f"amqp://guest:guest@127.0.0.1:{self.port}//"
        lines = [f"listeners.tcp.1 = 127.0.0.1:{self.port}"]
        if certificate:
            lines += [f"listeners.ssl.1 = 127.0.0.1:{self.tls_port}"]
            lines += [f"ssl_options.{kind} = {certificate}" for kind in ("certfile", "keyfile")]
        # It waits three seconds for an acknowledgement, not half an hour, and checks twice a second, not once a minute.
        lines += ["consumer_timeout = 3000"]
        (self.folder / "advanced.config").write_text("[{rabbit, [{channel_tick_interval, 500}]}].")
        (self.folder / "rabbitmq.conf").write_text("\n".join(lines) + "\n")
        (self.folder / "plugins").write_text("[].")
        own = {
            "NODENAME": "private@localhost",
            "DIST_PORT": free_port(),
            "CONF_ENV_FILE": self.folder / "none",
            "CONFIG_FILE": self.folder / "rabbitmq.conf",
            "ADVANCED_CONFIG_FILE": self.folder / "advanced.config",
            "ENABLED_PLUGINS_FILE": self.folder / "plugins",
            "MNESIA_BASE": self.folder / "data",
            "LOG_BASE": self.folder,
            "SERVER_ADDITIONAL_ERL_ARGS": "+S 1 -start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
        }
        self._environment = os.environ | {f"RABBITMQ_{name}": str(value) for name, value in own.items()}
        self._environment |= {"HOME": str(self.folder), "ERL_EPMD_PORT": str(free_port())}

    def start(self) -> None:
        # Erlang's name server, which would otherwise be started as a daemon and outlive the test.
        self._names = self._run("epmd", "-address", "127.0.0.1", env=self._environment)
        self.process = self._run(rabbitmq_program(), env=self._environment)
        wait_for(self._answers, "RabbitMQ to start", 240, pause=0.1)

    def stop(self) -> None:
        """Kill it."""
        for process in (self.process, self._names):
            signal_all(family(process), signal.SIGKILL)
            process.wait()

    def flush(self) -> None:
        with Connection(self.url) as connection:
            for queue in QueueName:
                connection.default_channel.queue_purge(queue.value)

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError("RabbitMQ did not start.")
        return reachable(self.url)


class PrivatePostgres(_Server):
    def __init__(self, user: str = "postgres", password: str = "loopback") -> None:
        super().__init__()
        self.url = f"postgresql://{user}:{quote(password, safe='')}@127.0.0.1:{self.port}/postgres"
        self._programs = postgresql_programs() or Path()
        # PostgreSQL refuses to run as root.
        self._account = {"user": "nobody"} if os.geteuid() == 0 else {}
        if self._account:
            shutil.chown(self.folder, "nobody")
        (self.folder / "password").write_text(password)
        options = ["--username", user, "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"]
        if self._run(self._programs / "initdb", "--pgdata=data", "--no-sync", *options, **self._account).wait():
            raise RuntimeError("initdb failed.")

    def start(self) -> None:
        options = ["-D", "data", "-h", "127.0.0.1", "-p", self.port, "-k", "", "-c", "fsync=off"]
        self.process = self._run(self._programs / "postgres", *options, **self._account)
        wait_for(self._answers, "PostgreSQL to start", pause=0.1)

    def stop(self) -> None:
        """Stop it as a crash would, so that it has to recover from its log."""
        processes = family(self.process)
        signal_all(processes[:1], signal.SIGQUIT)
        self.process.wait()
        psutil.wait_procs(processes[1:], timeout=5)

    def _answers(self) -> bool:
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False
