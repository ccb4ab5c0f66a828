"""Celery's own commands and tools, against `celery -A worker worker` on a real broker."""

import base64
import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest
import yaml
from sqlalchemy import select

from models.db.schema import migrate
from models.jobs.control import delete_job
from models.tables.jobs import Shard
from stablerota import families
from tests.conftest import store
from tests.support.database import ask, change
from tests.support.faults import job_now, runners, settled
from tests.support.needs import ROOT
from tests.support.servers import CELERY, Service, free_port, fresh_prefix, reachable, signal_all, wait_for
from worker.broker.app import celery_app
from worker.health import readiness
from worker.submit import submit

NODE = "one@test"


@pytest.fixture(scope="module")
def service(tmp_path_factory, private_redis):
    """One worker without the listing queue, whose counts never end by themselves."""
    settings = {"broker_url": private_redis.url, "count_seconds": 10**6, "count_megabytes": 10**5}
    with (
        # The paths of pytest's temporary folders are too long for a socket.
        tempfile.TemporaryDirectory() as temporary,
        fresh_prefix(private_redis.url) as prefix,
        Service(tmp_path_factory.mktemp("celery"), broker_prefix=prefix, **settings) as service,
    ):
        migrate(service.database)
        service.environment["TMPDIR"] = temporary
        options = ["--hostname", NODE, "--queues", "quick,long", "--without-mingle"]
        options += ["--time-limit", "900", "--max-tasks-per-child", "3", "--max-memory-per-child", "500000"]
        service.process = service.start("worker", *options, program=CELERY)
        service.wait_for_worker(service.process)
        with celery_app(service.database.settings) as service.app:
            service.inspect = service.app.control.inspect([NODE], timeout=30)
            wait_for(lambda: service.app.control.ping([NODE], timeout=0.2), "the worker to answer")
            yield service


def start(service, instance, kind, **options):
    return submit(service.database, store(service.database, instance), kind, options).id


def solves(service):
    """Return whether the service completes a small solve."""
    return settled(service.database, start(service, families.cyclic(3), "solve")).state == "done"


@pytest.fixture
def endless_count(service):
    job = start(service, families.tangled(64, 0), "count")
    wait_for(lambda: job_now(service.database, job).state == "running", "the count to start")
    yield job
    change(service.database, delete_job, job)
    wait_for(lambda: not service.inspect.active()[NODE], "its task to end")


def test_inspect_shows_the_job_and_shard_of_a_task(service, endless_count):
    command = [*CELERY, "inspect", "active", "--json", "--destination", NODE, "--timeout", "30"]
    [task] = json.loads(subprocess.check_output(command, env=service.environment))[NODE]
    shard = ask(service.database, lambda session: session.scalar(select(Shard.id).filter_by(job_id=endless_count)))
    assert (task["name"], task["kwargs"]) == ("stablerota.count", {"job": endless_count, "shard": shard})
    assert task["delivery_info"]["routing_key"] == "long"
    assert all(name.startswith("stablerota.") for name in service.inspect.registered()[NODE])
    assert service.inspect.stats()[NODE]["total"]["stablerota.count"] >= 1


def test_terminating_a_task_pauses_its_job(service, endless_count):
    [task] = service.inspect.active()[NODE]
    service.app.control.terminate(task["id"])
    job = settled(service.database, endless_count)
    assert (job.state, job.reason) == ("paused", "An operator ended its task. Resume the job to go on.")


@pytest.mark.slow
def test_celerys_limits_apply(service):
    limits = service.inspect.stats()[NODE]["pool"]["limits"]
    assert (limits["seconds"], limits["child_turns"], limits["child_bytes"]) == (900, 3, 500_000 * 1024)
    first = set(runners(service.process))
    wait_for(lambda: solves(service) and set(runners(service.process)) != first, "a process to be replaced", 30)

    service.app.control.time_limit("stablerota.count", hard=0.2, destination=[NODE], reply=True, timeout=30)
    job = settled(service.database, start(service, families.tangled(64, 0), "count"))
    service.app.control.time_limit("stablerota.count", destination=[NODE], reply=True, timeout=30)
    assert (job.state, job.reason) == ("failed", "The work took longer than the worker's time limit of 0.2 s.")


def test_work_waits_for_a_worker_that_reads_its_queue(service):
    job = start(service, families.blocks(4), "enumerate")
    wait_for(lambda: job_now(service.database, job).total, "the quick and the long step")
    assert solves(service)
    assert job_now(service.database, job).stored < 10_000
    assert "--queues listing" in readiness(service.database)["workers"]
    service.app.control.add_consumer("listing", destination=[NODE])
    assert settled(service.database, job).stored == 10_000
    service.app.control.cancel_consumer("listing", destination=[NODE], reply=True, timeout=30)
    # Celery answers first, and cancels the queue afterwards.
    wait_for(
        lambda: [queue["name"] for queue in service.inspect.active_queues()[NODE]] == ["quick", "long"],
        "the worker to stop reading the queue",
        30,
    )


@pytest.mark.slow
def test_flower_as_compose_starts_it_shows_tasks_with_their_jobs_but_not_to_strangers(service):
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["flower"]
    command = [part.replace("$$", "$") for part in compose["command"]]
    port = free_port()
    environment = service.environment | {"FLOWER_ADDRESS": "127.0.0.1", "FLOWER_PORT": str(port)}
    environment["PATH"] = f"{Path(CELERY[0]).parent}:{environment['PATH']}"

    def tasks(login):
        headers = {"Authorization": f"Basic {base64.b64encode(login).decode()}"}
        with build_opener(ProxyHandler({})).open(Request(f"http://127.0.0.1:{port}/api/tasks", None, headers)) as reply:
            return [(task["name"], task["state"], task["kwargs"]) for task in json.load(reply).values()]

    assert service.start(program=command, environment=environment | {"FLOWER_BASIC_AUTH": ""}).wait() != 0
    flower = service.start(program=command, environment=environment | {"FLOWER_BASIC_AUTH": "ops:secret"})
    wait_for(lambda: reachable(f"http://127.0.0.1:{port}"), "Flower")
    with pytest.raises(HTTPError, match="401") as refusal:
        tasks(b"ops:guess")
    refusal.value.close()
    # Flower learns only of the tasks that are sent after it has begun to listen.
    wait_for(lambda: solves(service) and any(name for name, _, _ in tasks(b"ops:secret")), "Flower to listen")
    job = start(service, families.cyclic(3), "solve")

    def shows_the_solve():
        return any(
            (name, state) == ("stablerota.solve", "SUCCESS") and f"'job': {job}," in str(arguments)
            for name, state, arguments in tasks(b"ops:secret")
        )

    wait_for(shows_the_solve, "the task")
    service.kill(flower)


@pytest.mark.slow
def test_a_worker_whose_temporary_folder_is_cleaned_goes_on_working(service):
    folders = list(Path(service.environment["TMPDIR"]).iterdir())
    assert folders
    for folder in folders:
        shutil.rmtree(folder)
    signal_all(runners(service.process), 9)
    assert solves(service)


@pytest.mark.slow
def test_a_job_that_needs_too_much_memory_fails_alone_with_that_cause(tmp_path):
    with Service(tmp_path, job_megabytes=300) as service:
        migrate(service.database)
        service.wait_for_worker(service.start("worker", program=CELERY))
        hungry = start(service, families.cyclic(2500), "solve")
        other = start(service, families.blocks(4), "enumerate")
        assert settled(service.database, hungry).state == "failed"
        assert "more than the 300 MB of memory" in job_now(service.database, hungry).reason
        assert settled(service.database, other).state == "done"
        assert solves(service)
