"""`serve` and `worker` as real processes."""

import json
import os
import signal
import socket

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import select

from models.jobs.control import cancel_job, delete_job, pause_job
from models.jobs.workers import live_workers
from models.tables.jobs import Shard
from stablerota import families
from stablerota.chains.space import chain_space
from tests.conftest import store
from tests.support.database import ask, change
from tests.support.faults import flaws, job_now, runners, settled
from tests.support.servers import Service, family, signal_all, wait_for
from worker.health import local_worker_problem, readiness
from worker.submit import resume, submit

ENDLESS = {"limit": 10**15}


@pytest.fixture(scope="module")
def one_slot(tmp_path_factory, forked_service):
    """A service with one slot, short leases, and counts that never end by themselves."""
    settings = {"concurrency": 1, "lease_seconds": 3, "count_seconds": 10**6, "count_megabytes": 10**5}
    with forked_service(tmp_path_factory.mktemp("single"), log_format="json", max_attempts=2, **settings) as service:
        service.serve("--no-worker")
        service.process = service.start("worker")
        service.wait_for_worker(service.process)
        yield service


def start(service, instance, kind, options=None):
    return submit(service.database, store(service.database, instance), kind, options).id


def shard_of(service, job):
    return ask(service.database, lambda session: session.scalar(select(Shard).filter_by(job_id=job)))


def logs(service, job):
    entries = (json.loads(line) for line in service.log.read_text().splitlines() if line.startswith("{"))
    return [entry["message"] for entry in entries if entry.get("job") == job]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_pinned_16_stores_all_its_chains_and_can_be_read_before_it_has(one_slot):
    # The limit keeps the job from finishing before it is read, however slow this test is.
    request = {"instance": store(one_slot.database, families.pinned(16)), "kind": "enumerate", "limit": 195_000}
    job = one_slot.api("/jobs", request)["id"]
    page = wait_for(lambda: one_slot.api(f"/jobs/{job}/chains?limit=3")["chains"], "the first page")
    assert [chain["number"] for chain in page] == [1, 2, 3]
    one_slot.api(f"/jobs/{job}/resume", {"limit": 1_000_000})
    assert settled(one_slot.database, job).total == "195472"
    assert flaws(one_slot.database, job, chain_space(families.pinned(16))) == []


def test_a_small_solve_is_not_held_up_by_an_endless_count_and_three_enumerations(one_slot):
    long_jobs = [start(one_slot, families.tangled(64, 0), "count")]
    long_jobs += [start(one_slot, families.blocks(14), "enumerate", ENDLESS) for _ in range(3)]
    wait_for(lambda: all(job_now(one_slot.database, job).stored > 2000 for job in long_jobs[1:]), "each to have a turn")
    assert settled(one_slot.database, start(one_slot, families.cyclic(3), "solve")).result["length"] == 3
    assert len(one_slot.api(f"/jobs/{long_jobs[1]}/chains?limit=100")["chains"]) == 100
    assert [job_now(one_slot.database, job).state for job in long_jobs] == ["running"] * 4
    for job in long_jobs:
        change(one_slot.database, delete_job, job)


@pytest.mark.slow
def test_long_work_keeps_its_lease_and_is_ended_by_a_pause_or_a_cancel(one_slot):
    job = start(one_slot, families.tangled(64, 0), "count")
    wait_for(lambda: job_now(one_slot.database, job).state == "running", "the count to start")
    first = shard_of(one_slot, job)
    wait_for(lambda: (shard_of(one_slot, job).lease_until - first.lease_until).seconds >= 3, "the lease to be renewed")
    assert shard_of(one_slot, job).token == first.token
    for stops, action in enumerate([pause_job, cancel_job], 1):
        resume(one_slot.database, job)
        wait_for(lambda: job_now(one_slot.database, job).state == "running", "the count to run")
        working = runners(one_slot.process)
        change(one_slot.database, action, job)
        wait_for(
            lambda n=stops: sum("no longer wanted" in line for line in logs(one_slot, job)) == n, "the work to stop"
        )
        assert any(map(is_gone, working))


def test_a_job_whose_process_keeps_dying_fails_with_the_cause(one_slot):
    # Earlier tests leave idle children. One that was killed beside the first attempt could be given the second while it
    # is still dying, and that attempt would then fail without ever starting.
    idle_children = runners(one_slot.process)
    signal_all(idle_children, signal.SIGKILL)
    wait_for(lambda: not any(child.is_running() for child in idle_children), "the idle children to end")

    job = start(one_slot, families.tangled(64, 0), "count")
    turns = {None}
    for _ in range(2):
        wait_for(lambda: job_now(one_slot.database, job).served_at not in turns, "an attempt to start")
        turns.add(job_now(one_slot.database, job).served_at)
        signal_all(runners(one_slot.process), signal.SIGKILL)
    assert settled(one_slot.database, job).state == "failed"
    assert "signal 9" in job_now(one_slot.database, job).reason
    assert settled(one_slot.database, start(one_slot, families.cyclic(3), "solve")).state == "done"


def test_readiness_and_metrics_describe_a_running_service(one_slot):
    settled(one_slot.database, start(one_slot, families.blocks(2), "enumerate"))
    assert json.loads(one_slot.fetch("/readyz"))["parts"] == dict.fromkeys(["database", "broker", "workers", "disk"])
    metrics = text_string_to_metric_families(one_slot.fetch("/metrics").decode())
    values = {(sample.name, *sample.labels.values()): sample.value for metric in metrics for sample in metric.samples}
    assert values["stablerota_workers",] == values["stablerota_up", "broker"] == 1
    assert values["stablerota_jobs", "done"] >= 1
    assert values["stablerota_chains_stored",] >= 100
    assert local_worker_problem(one_slot.database.settings) is None


def test_readiness_names_the_parts_that_are_down(any_database, reconfigured):
    parts = readiness(reconfigured(any_database, min_free_megabytes=10**12))
    assert [part for part, problem in parts.items() if problem] == ["workers", "disk"]
    assert "No worker" in local_worker_problem(any_database.settings)


@pytest.mark.parametrize(
    "how",
    [
        "ctrl-c",
        *(pytest.param(how, marks=pytest.mark.slow) for how in ("terminate", "kill", "terminate while starting")),
    ],
)
def test_stopping_serve_leaves_no_process_and_gives_the_work_back(tmp_path, how):
    with Service(tmp_path) as service:
        if how == "terminate while starting":
            process = service.start("serve", "--port", "0")
            wait_for(lambda: len(family(process)) >= 4, "the worker to start loading its kernels")
        else:
            process = service.serve()
            job = start(service, families.blocks(14), "enumerate", ENDLESS)
            wait_for(lambda: job_now(service.database, job).stored > 5000, "the job to get going")
        processes = family(process)
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.send_signal(signal.SIGKILL if how == "kill" else signal.SIGTERM)
        if how == "kill":
            wait_for(lambda: all(map(is_gone, processes)), "the worker to follow")
        else:
            assert process.wait() == 0
        assert [member for member in processes if not is_gone(member)] == []
        assert ask(service.database, lambda session: session.scalar(select(Shard.id).where(Shard.token != ""))) is None
        assert not ask(service.database, live_workers)
        assert "Traceback" not in service.log.read_text()


def test_a_port_that_is_taken_gets_a_plain_message(tmp_path, forked_service):
    with forked_service(tmp_path) as service, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert service.start("serve", "--port", str(port)).wait() == 2
        assert f"Port {port} is in use" in service.log.read_text()


def test_without_an_account_it_will_not_face_the_network(tmp_path, forked_service):
    with forked_service(tmp_path) as service:
        assert service.start("serve", "--host", "0.0.0.0", "--port", "0").wait() == 2
        assert "stablerota user add" in service.log.read_text()


@pytest.mark.slow
def test_two_workers_that_start_before_the_tables_exist_share_one_enumeration(tmp_path, postgresql_url, redis_settings):
    with Service(tmp_path, database_url=postgresql_url, slice_seconds=0.1, **redis_settings) as service:
        workers = [service.start("worker", "--concurrency", "1") for _ in range(2)]
        wait_for(lambda: "stablerota migrate" in service.log.read_text(), "a worker to ask for the tables")
        assert service.start("migrate").wait() == 0
        for worker in workers:
            service.wait_for_worker(worker)
        job = start(service, families.blocks(6), "enumerate")
        holders = select(Shard.id).where(Shard.step == "chains", Shard.token != "")
        wait_for(lambda: len(ask(service.database, lambda session: session.scalars(holders).all())) == 2, "sharing")
        settled(service.database, job)
        assert flaws(service.database, job, chain_space(families.blocks(6))) == []
