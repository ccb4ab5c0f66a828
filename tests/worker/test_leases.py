"""Leases and the order of work, with each step run in this process."""

import sqlite3

import psycopg
import pytest
from sqlalchemy import event, select, text

from models.db.database import Database, is_disk_full, is_outage
from models.jobs.control import cancel_job, delete_job, pause_job
from models.jobs.leases import (
    WORKER_APPLICATION,
    StopKind,
    claim,
    end_frozen_transactions,
    expire,
    expired_shards,
    holds_lease,
    lock_leased,
    release_lease,
    renew,
)
from models.jobs.workers import record_heartbeat
from models.tables.base import utc_now
from models.tables.chains import StoredChain
from models.tables.jobs import QueueName, Shard, ShardStep
from stablerota import families
from stablerota.chains.space import chain_space
from tests.conftest import run_jobs, store
from tests.support.database import ask, change
from tests.support.faults import flaws, job_now, refusing_writes
from tests.support.servers import wait_for
from worker.steps import run_step
from worker.submit import resume, submit

INSTANCE = families.blocks(4)
SHORT_QUEUES = [QueueName.QUICK, QueueName.LISTING]


def prepared(database):
    """Submit an enumeration, run its first step, and return its id."""
    job = submit(database, store(database, INSTANCE), "enumerate").id
    assert run_step(database, change(database, claim, [QueueName.QUICK])) is None
    return job


def assert_completes(database, job):
    run_jobs(database)
    assert flaws(database, job, chain_space(INSTANCE)) == []


def test_the_first_chains_are_stored_before_anything_is_counted(any_database):
    job = job_now(any_database, prepared(any_database))
    assert (job.state, job.total) == ("running", None)
    assert 0 < job.stored < 10_000


def test_a_shard_has_one_holder(any_database):
    prepared(any_database)
    assert change(any_database, claim, SHORT_QUEUES)
    assert change(any_database, claim, SHORT_QUEUES) is None


def test_a_worker_whose_lease_ran_out_can_store_nothing(any_database, reconfigured):
    job = prepared(any_database)
    before = job_now(any_database, job).stored
    stale = change(reconfigured(any_database, lease_seconds=1e-6), claim, SHORT_QUEUES)
    assert ask(any_database, expired_shards) == [stale.shard_id]
    assert change(any_database, expire, stale.shard_id) == job
    fresh = change(any_database, claim, SHORT_QUEUES)
    assert run_step(any_database, stale).kind == StopKind.INTERRUPTED
    change(any_database, release_lease, stale, StopKind.REFUSED, "too late")
    assert job_now(any_database, job).stored == before
    assert run_step(any_database, fresh) is None
    assert_completes(any_database, job)


def test_a_lease_that_was_renewed_in_time_is_not_taken_back(any_database, reconfigured):
    prepared(any_database)
    lease = change(reconfigured(any_database, lease_seconds=1e-6), claim, SHORT_QUEUES)
    change(any_database, renew, lease)
    assert change(any_database, expire, lease.shard_id) is None
    assert ask(any_database, holds_lease, lease)


@pytest.mark.parametrize("action", [pause_job, cancel_job, delete_job])
def test_no_batch_is_stored_after_a_job_is_stopped(any_database, monkeypatch, action):
    job = prepared(any_database)
    before = job_now(any_database, job).stored
    lease = change(any_database, claim, SHORT_QUEUES)
    # Checking the disk is the last thing that a worker does before it finds a batch.
    monkeypatch.setattr("worker.listing.disk_problem", lambda _: change(any_database, action, job) and None)
    assert run_step(any_database, lease).kind == StopKind.INTERRUPTED
    assert not ask(any_database, holds_lease, lease)
    assert len(ask(any_database, lambda session: session.scalars(select(StoredChain.number)).all())) == before


def test_a_shard_that_keeps_crashing_fails_the_job_with_the_cause_and_keeps_its_chains(any_database, reconfigured):
    job = prepared(any_database)
    before = job_now(any_database, job).stored
    with refusing_writes(any_database):
        run_jobs(reconfigured(any_database, max_attempts=2))
    failed = job_now(any_database, job)
    assert (failed.state, failed.stored) == ("failed", before)
    assert "tried 2 times" in failed.reason
    assert "refuse" in failed.reason
    resume(any_database, job)
    assert_completes(any_database, job)


@pytest.mark.parametrize(("error", "attempts"), [(ValueError, 2), (KeyError, 2), (OSError, 8)])
def test_a_mistake_in_the_code_is_tried_twice_and_other_errors_up_to_the_limit(database, monkeypatch, error, attempts):
    def fail(_turn):
        raise error("the cause")

    monkeypatch.setattr("worker.step_context.StepContext.instance", fail)
    monkeypatch.setattr("models.jobs.leases._MAX_BACKOFF_SECONDS", 0)
    job = submit(database, store(database, families.blocks(2)), "solve", {}).id
    run_jobs(database)
    failed = job_now(database, job)
    assert failed.state == "failed"
    assert f"tried {attempts} times" in failed.reason
    assert "the cause" in failed.reason


def test_an_enumeration_goes_on_when_its_count_keeps_crashing(database, reconfigured):
    job = prepared(database)
    count = change(database, claim, [QueueName.LONG])
    assert count.step == ShardStep.TOTAL
    change(reconfigured(database, max_attempts=1), release_lease, count, StopKind.CRASHED, "out of memory")
    assert_completes(database, job)


def test_a_database_that_runs_out_of_space_pauses_the_job(database, reconfigured):
    job = prepared(database)
    cramped = reconfigured(database)
    event.listen(cramped.engine, "connect", lambda connection, _: connection.execute("PRAGMA max_page_count = 1"))
    run_jobs(cramped)
    assert job_now(database, job).state == "paused"
    assert "disk is full" in job_now(database, job).reason
    resume(database, job)
    assert_completes(database, job)


def test_an_outage_is_told_from_a_fault_in_the_work():
    assert is_outage(psycopg.OperationalError("connection lost"))
    assert is_outage(psycopg.errors.AdminShutdown())
    assert is_disk_full(psycopg.errors.DiskFull())
    assert not any(map(is_outage, [psycopg.errors.CheckViolation(), sqlite3.IntegrityError(), MemoryError()]))


def test_jobs_take_turns_and_quick_work_goes_first(any_database, reconfigured, monkeypatch):
    monkeypatch.setattr("worker.listing._MOST_GROWTH", 1)
    database = reconfigured(any_database, slice_seconds=1e-6)
    jobs = [prepared(database) for _ in range(3)]
    turns = []
    for turn in range(7):
        if turn == 2:
            solve = submit(database, store(database, families.cyclic(3)), "solve").id
        lease = change(database, claim, SHORT_QUEUES)
        turns.append(lease)
        assert run_step(database, lease) is None
    assert [lease.job_id for lease in turns] == [*jobs[:2], solve, jobs[2], *jobs]


def test_an_enumeration_is_split_among_the_live_workers(any_database, reconfigured, monkeypatch):
    monkeypatch.setattr("worker.listing._MOST_GROWTH", 1)
    job = prepared(any_database)
    for name in "abc":
        change(any_database, record_heartbeat, name, 1, 0, utc_now())
    assert run_step(reconfigured(any_database, slice_seconds=1e-6), change(any_database, claim, SHORT_QUEUES)) is None
    leases = [change(any_database, claim, SHORT_QUEUES) for _ in range(3)]
    assert len({lease.cursor for lease in leases}) == 3
    for lease in reversed(leases):
        assert run_step(any_database, lease) is None
    assert_completes(any_database, job)
    assert not ask(any_database, lambda session: session.scalar(select(Shard.id)))


def test_a_worker_frozen_in_the_middle_of_a_copy_is_disconnected(postgresql_database, reconfigured):
    job = prepared(postgresql_database)
    lease = change(postgresql_database, claim, SHORT_QUEUES)
    sleeper = Database(postgresql_database.settings, WORKER_APPLICATION)
    impatient = reconfigured(postgresql_database, lease_seconds=0.05)

    def disconnected():
        with impatient.read() as session:
            end_frozen_transactions(session)
            return session.scalar(text("SELECT id FROM jobs FOR UPDATE SKIP LOCKED")) == job

    def freeze(session):
        lock_leased(session, lease)
        with session.connection().connection.driver_connection.cursor().copy("COPY chains FROM STDIN"):
            wait_for(disconnected, "the job's lock to be freed")

    with pytest.raises(Exception, match="onnection") as raised:
        change(sleeper, freeze)
    sleeper.close()
    assert is_outage(raised.value)
    assert run_step(postgresql_database, lease) is None
    assert_completes(postgresql_database, job)
