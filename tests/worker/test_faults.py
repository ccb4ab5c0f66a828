"""Faults in real processes, on both stacks. After each, the job must recover unaided and store the library's chains."""

import signal
import time
from contextlib import ExitStack

import pytest
from sqlalchemy import func, select, text

from models.jobs.control import delete_job
from models.tables.jobs import Job, Shard
from stablerota import families
from stablerota.chains.conditions import Condition
from stablerota.chains.space import chain_space
from tests.conftest import store
from tests.support.database import ask, change
from tests.support.faults import flaws, frozen, job_now, refusing_writes, repeat_messages, runners, settled, unwritten
from tests.support.servers import Service, family, fresh_database, signal_all, wait_for
from tests.support.slowed.sitecustomize import HURRY
from worker.health import readiness
from worker.submit import submit

LEASE = 1.5
CONDITION = Condition("use", "m1.1", "w1.1")


class Stack:
    """`serve` with its worker, and an enumeration of 60,000 chains, made slow, to interrupt."""

    def __init__(self, service):
        self.service = service
        self.database = service.database
        self.process = service.serve()
        self.instance = store(self.database, families.blocks(5))
        self.space = chain_space(families.blocks(5), [CONDITION])

    @property
    def worker(self):
        return family(self.process)[1:]

    def start_job(self):
        self.database.settings.data_file(HURRY).unlink(missing_ok=True)
        self.job = submit(self.database, self.instance, "enumerate", {"conditions": [CONDITION.to_dict()]}).id
        wait_for(lambda: job_now(self.database, self.job).stored > 2_000, "the job to get going", pause=0.005)

    def freeze_while_holding(self, processes):
        """Stop and return `processes()`, at a moment when a shard is leased and has unwritten numbers."""
        holding = select(Shard.token).where(Shard.token.is_not(None), Shard.step == "chains", Shard.job_id == self.job)
        while True:
            stopped = processes()
            signal_all(stopped, signal.SIGSTOP)
            with self.database.read() as session:
                self.token = session.scalar(holding)
            if self.token and unwritten(self.database):
                return stopped
            signal_all(stopped, signal.SIGCONT)
            self.assert_unfinished()
            time.sleep(0.02)

    def assert_unfinished(self):
        assert job_now(self.database, self.job).state == "running"

    def assert_recovers(self):
        self.database.settings.data_file(HURRY).touch()
        settled(self.database, self.job)
        assert flaws(self.database, self.job, self.space) == []

    def logged(self, words):
        lines = self.service.log.read_text().splitlines()
        return any(f"job={self.job} " in line and words in line for line in lines)


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("embedded"), slowed=True, lease_seconds=LEASE, slice_seconds=0.3) as service:
        yield Stack(service)


@pytest.fixture(scope="module")
def scaled(tmp_path_factory, private_postgres, private_redis):
    with fresh_database(private_postgres.url) as url:
        settings = {"database_url": url, "broker_url": private_redis.url, "lease_seconds": LEASE, "slice_seconds": 0.3}
        with Service(tmp_path_factory.mktemp("scaled"), slowed=True, **settings) as service:
            yield Stack(service)


@pytest.fixture(params=[pytest.param("embedded", marks=pytest.mark.slow), "scaled"])
def stack(request):
    return request.getfixturevalue(request.param)


def test_a_workers_children_are_killed(stack):
    stack.start_job()
    stack.freeze_while_holding(lambda: stack.worker)
    signal_all(runners(stack.process), signal.SIGKILL)
    signal_all(stack.worker, signal.SIGCONT)
    stack.assert_recovers()


@pytest.mark.slow
def test_a_worker_is_killed_and_serve_starts_another(stack):
    stack.start_job()
    worker, *children = stack.freeze_while_holding(lambda: stack.worker)
    worker.kill()
    signal_all(children, signal.SIGCONT)
    stack.assert_recovers()
    assert all(not child.is_running() or child.status() == "zombie" for child in children)


@pytest.mark.slow
def test_the_whole_service_is_killed_and_started_again(stack):
    stack.start_job()
    stack.freeze_while_holding(lambda: stack.worker)
    stack.service.kill(stack.process)
    stack.assert_unfinished()
    stack.process = stack.service.serve()
    stack.assert_recovers()


@pytest.mark.slow
def test_a_worker_is_frozen_past_its_lease_and_then_continued(stack):
    stack.start_job()
    sleeper = stack.freeze_while_holding(lambda: stack.worker)
    before = job_now(stack.database, stack.job).stored
    with frozen(sleeper):
        other = stack.service.start("worker", "--concurrency", "1")
        if stack.database.settings.database_url:
            leased = select(Shard.id).filter_by(token=stack.token)
            wait_for(lambda: not ask(stack.database, lambda session: session.scalar(leased)), "the shard to be taken")
            wait_for(lambda: job_now(stack.database, stack.job).stored > before, "the other worker to go on")
        else:
            # A process that is frozen in mid-write keeps SQLite's only lock, and then all must wait for it.
            time.sleep(3 * LEASE)
    stack.assert_recovers()
    other.terminate()
    assert other.wait() == 0


@pytest.mark.slow
def test_a_child_that_is_frozen_is_replaced(stack):
    stack.start_job()
    stack.freeze_while_holding(lambda: runners(stack.process))
    stack.assert_recovers()


def test_messages_are_delivered_more_than_once(stack):
    stack.start_job()
    for _ in range(3):
        repeat_messages(stack.database)
    stack.assert_recovers()


def test_a_write_fails(stack):
    stack.start_job()
    with refusing_writes(stack.database):
        wait_for(lambda: stack.logged("Stopped.") and stack.logged("refuse"), "a batch to be refused")
    stack.assert_recovers()


@pytest.mark.slow
def test_redis_is_restarted(scaled, private_redis):
    scaled.start_job()
    private_redis.stop()
    scaled.assert_unfinished()
    private_redis.start()
    scaled.assert_recovers()


@pytest.mark.slow
def test_redis_is_flushed_while_it_holds_the_only_message(scaled, private_redis):
    scaled.start_job()
    with frozen(scaled.worker):
        private_redis.flush()
        scaled.assert_unfinished()
    scaled.assert_recovers()


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["down", "silent"])
def test_a_job_submitted_without_redis_is_accepted_and_runs_later(scaled, private_redis, fault):
    with ExitStack() as outage:
        if fault == "down":
            private_redis.stop()
            outage.callback(private_redis.start)
        else:
            outage.enter_context(frozen(family(private_redis.process)))
        request = {"instance": scaled.instance, "kind": "enumerate", "conditions": [CONDITION.to_dict()]}
        job = scaled.service.api("/jobs", request)
        assert job["state"] == "queued"
        assert [part for part, problem in readiness(scaled.database).items() if problem] == ["broker"]
    scaled.job = job["id"]
    scaled.assert_recovers()


@pytest.mark.slow
def test_postgresql_is_restarted(scaled, private_postgres):
    scaled.start_job()
    with frozen(scaled.freeze_while_holding(lambda: scaled.worker)):
        private_postgres.stop()
    assert readiness(scaled.database)["database"]
    private_postgres.start()
    scaled.assert_recovers()
    assert scaled.service.api(f"/jobs/{scaled.job}")["stored"] == 60_000


def test_the_chains_of_deleted_jobs_are_cleared_away(stack):
    stack.start_job()
    change(stack.database, delete_job, stack.job)
    left = text("SELECT (SELECT count(*) FROM chains WHERE job_id = :job) + (SELECT count(*) FROM discarded)")
    wait_for(lambda: not ask(stack.database, lambda session: session.scalar(left, {"job": stack.job})), "the purge")
    assert ask(stack.database, lambda session: session.scalar(select(func.count()).where(Job.id == stack.job))) == 0
