"""Real processes on loopback, for the tests, the soak and the benchmarks."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar, cast
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import psycopg
import redis

from models.db.database import Database
from models.instances.store import add_instance, new_instance
from models.jobs.workers import live_workers
from models.settings import PREFIX, Settings
from stablerota.preferences.instance import Instance
from tests.support.forking import fork_command

Value = TypeVar("Value")
POSTGRESQL = os.environ.get("STABLEROTA_TEST_POSTGRESQL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS = os.environ.get("STABLEROTA_TEST_REDIS", "redis://127.0.0.1:6379/0")
COMMAND = [sys.executable, "-m", "cli"]
CELERY = [sys.executable, "-m", "celery", "-A", "worker"]


def wait_for(condition: Callable[[], Value | None], what: str, seconds: float = 300, pause: float = 0.02) -> Value:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def reachable(url: str) -> bool:
    address = urlsplit(url)
    with suppress(OSError), socket.create_connection((address.hostname, address.port or 0), timeout=2):
        return True
    return False


@contextmanager
def fresh_database(server_url: str, options: str = "") -> Iterator[str]:
    name = f"stablerota_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {options}")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def fresh_prefix(server_url: str) -> Iterator[str]:
    prefix = f"stablerota-{secrets.token_hex(6)}:"
    try:
        yield prefix
    finally:
        with redis.Redis.from_url(server_url) as client:
            for key in client.scan_iter(f"{prefix}*"):
                client.delete(key)


def store(database: Database, instance: Instance | dict[str, Any], name: str = "An instance", **details: Any) -> int:
    """Store an instance, or its JSON form, and return the id."""
    row = new_instance(instance if isinstance(instance, Instance) else Instance.from_dict(instance), name, **details)
    with database.write() as session:
        return add_instance(session, row).id


def family(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    """A process that is still running, and all its descendants."""
    with suppress(psutil.NoSuchProcess):
        if process.poll() is None:
            head = psutil.Process(process.pid)
            return [head, *head.children(recursive=True)]
    return []


def signal_all(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Service:
    """`stablerota` commands that share one set of settings and one log. Leaving the `with` block ends them all.

    With `slowed`, workers list chains slowly: see slowed/sitecustomize.py. With `forked`, commands start at once: see
    forking.py. The two do not combine, and a worker that `serve` starts is never forked.
    """

    def __init__(self, folder: Path, slowed: bool = False, forked: bool = False, **settings: Any) -> None:
        # Never the database or broker that the caller's environment names.
        settings = {"data_dir": folder / "data", "database_url": "", "broker_url": "", **settings}
        self.database = Database(Settings(**settings))
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
        self.environment |= {PREFIX + name.upper(): str(value) for name, value in settings.items()}
        if slowed:
            paths = [str(Path(__file__).with_name("slowed")), os.environ.get("PYTHONPATH")]
            self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        self.log = folder / "service.log"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.headers = {"Content-Type": "application/json"}
        self._is_forked = forked
        self._opener = build_opener(ProxyHandler({}))
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Asked first, so that they remove their temporary files.
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
        self.kill(*self._processes)
        self.database.close()

    def start(
        self, *arguments: str, environment: dict[str, str] | None = None, program: Sequence[str] = COMMAND
    ) -> subprocess.Popen[bytes]:
        environment = environment or self.environment
        with self.log.open("ab") as log:
            if self._is_forked and program == COMMAND:
                process = cast("subprocess.Popen[bytes]", fork_command(arguments, environment, self.log))
            else:
                process = subprocess.Popen(
                    [*program, *arguments],
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        self._processes.append(process)
        return process

    def serve(self, *arguments: str, program: Sequence[str] = COMMAND) -> subprocess.Popen[bytes]:
        """Start `serve`, and wait until it answers and its worker is ready."""
        known = self.log.read_text().count(self.url) if self.log.exists() else 0
        process = self.start("serve", "--port", str(self.port), *arguments, program=program)
        self._wait(process, lambda: self.log.read_text().count(self.url) > known)
        if "--no-worker" not in arguments:
            self.wait_for_worker(process)
        return process

    def worker(self, concurrency: int = 1) -> subprocess.Popen[bytes]:
        process = self.start("worker", "--concurrency", str(concurrency))
        self.wait_for_worker(process)
        return process

    def wait_for_worker(self, process: subprocess.Popen[bytes]) -> None:
        def ready() -> bool:
            with self.database.read() as session:
                pids = {int(worker.name.rpartition(":")[2]) for worker in live_workers(session)}
            return bool(pids) and any(member.pid in pids for member in family(process))

        self._wait(process, ready)

    def kill(self, *processes: subprocess.Popen[bytes]) -> None:
        for process in processes:
            signal_all(family(process), 9)
            process.wait()

    def api(self, path: str, body: object = None) -> Any:
        """GET a route under /api/v1, or POST a body to it."""
        return json.loads(self.fetch(f"/api/v1{path}", body))

    def fetch(self, path: str, body: object = None, method: str | None = None) -> bytes:
        data = None if body is None else json.dumps(body).encode()
        with self._opener.open(Request(self.url + path, data, self.headers, method=method), timeout=60) as response:
            return bytes(response.read())

    def _wait(self, process: subprocess.Popen[bytes], ready: Callable[[], bool]) -> None:
        wait_for(lambda: process.poll() is not None or ready(), "the service to start", 240, pause=0.05)
        if process.poll() is not None:
            raise RuntimeError(f"The service exited with {process.returncode}:\n{self.log.read_text()}")
