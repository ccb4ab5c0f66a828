"""The service's rows: storing, latency, memory, paging, fairness and scaling. docs/benchmarks.md gives the method."""

import os
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import psycopg
from sqlalchemy import event
from sqlalchemy.orm import Session

from benchmarks.report import Row, require
from benchmarks.service_paging import paging_rows
from models.jobs.control import cancel_job
from models.jobs.leases import claim
from models.tables.jobs import QueueName
from stablerota import families
from stablerota.chains.space import chain_space
from tests.support.faults import flaws, job_now, runners, settled
from tests.support.servers import POSTGRESQL, REDIS, Service, fresh_database, fresh_prefix, reachable, store, wait_for
from worker.steps import run_step

_MILLION = 1_000_000
# A request for more chains than any run has time to store.
_ENDLESS = {"kind": "enumerate", "limit": 10**15}
# How long each job is watched for gaps between its batches.
_LATENCY_WATCH_SECONDS = 2.5
# The run fails if ten million chains have not been stored after this long.
_TEN_MILLION_TIMEOUT_SECONDS = 1200
# A trigger that adds 200 ms to the write of each batch, as a distant database would.
_SLOW_WRITES = """
    CREATE FUNCTION slow() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(0.2); RETURN NULL; END' LANGUAGE plpgsql;
    CREATE TRIGGER slow AFTER INSERT ON chains EXECUTE FUNCTION slow()
"""


def rows() -> Iterator[Row]:
    has_servers = reachable(POSTGRESQL) and reachable(REDIS)
    database_names = ["SQLite", "PostgreSQL"] if has_servers else ["SQLite"]
    for name in database_names:
        with _service(name) as service:
            worker = service.worker()
            yield _storing(service, name)
            yield _latency(service, name)
            job_id, row = _ten_million(service, name, worker)
            yield row
            yield from paging_rows(service, name, job_id)
            yield _fairness(service, name)
    if has_servers:
        yield _scaling()
        yield _lock_share()
        yield _slow_writes()
    else:
        yield Row("PostgreSQL and Redis", "not measured: they are not running")


@contextmanager
def _service(name: str) -> Iterator[Service]:
    """Start a web server, without a worker, on a fresh database of the named kind."""
    with ExitStack() as stack:
        settings: dict[str, Any] = {}
        if name == "PostgreSQL":
            url = stack.enter_context(fresh_database(POSTGRESQL))
            prefix = stack.enter_context(fresh_prefix(REDIS))
            settings = {"database_url": url, "broker_url": REDIS, "broker_prefix": prefix}
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        service = stack.enter_context(Service(folder, **settings))
        service.serve("--no-worker")
        yield service


def _start(service: Service, instance_id: int, **request: object) -> int:
    return int(service.api("/jobs", {"instance": instance_id, "kind": "enumerate"} | request)["id"])


def _cancel(service: Service, *job_ids: int) -> None:
    with service.database.write() as session:
        for job_id in job_ids:
            cancel_job(session, job_id)


def _storing(service: Service, name: str) -> Row:
    """Compare a whole enumeration with a bare insert of as many rows, taking the best of three runs of each."""
    instance = families.blocks(6)
    instance_id = store(service.database, instance)
    space = chain_space(instance)
    codes, _ = space.batch(space.start, _MILLION)
    totals = space.scores(codes)[:, :2].sum(axis=1).tolist()
    bare_rows = [(1, number + 1, totals[number], code.tobytes()) for number, code in enumerate(codes)]
    job_seconds = []
    bare_seconds = []
    for _ in range(3):
        started = time.perf_counter()
        job = settled(service.database, _start(service, instance_id))
        job_seconds.append(time.perf_counter() - started)
        bare_seconds.append(_bare_insert(service, bare_rows))
    require(not flaws(service.database, job.id, space), f"the stored chains of blocks 6 on {name}")
    job_rate = _MILLION / min(job_seconds)
    bare_rate = _MILLION / min(bare_seconds)
    ratio = job_rate / bare_rate
    measured = f"{job_rate:,.0f} a second, {ratio:.0%} of a bare insert's {bare_rate:,.0f}"
    return Row(f"{name}: a million chains of `blocks 6`, from submission to stored", measured, "70%", ratio >= 0.7)


def _bare_insert(service: Service, table: list[tuple[int, int, int, bytes]]) -> float:
    """Time one transaction that inserts ready-made rows into a table with a key and one score index."""
    settings = service.database.settings
    connection: Any
    if settings.database_url:
        connection = psycopg.connect(settings.database_url)
        table_options = ""
    else:
        connection = sqlite3.connect(settings.data_file("bare"))
        connection.execute("PRAGMA journal_mode = WAL")
        table_options = " WITHOUT ROWID"
    with closing(connection):
        columns = "job integer, number bigint, total bigint, code bytea, PRIMARY KEY (job, number)"
        connection.execute(f"CREATE TABLE bare ({columns}){table_options}")
        connection.execute("CREATE INDEX bare_total ON bare (job, total, number)")
        connection.commit()
        started = time.perf_counter()
        if settings.database_url:
            with connection.cursor().copy("COPY bare FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types(["int4", "int8", "int8", "bytea"])
                for row in table:
                    copy.write_row(row)
        else:
            connection.executemany("INSERT INTO bare VALUES (?, ?, ?, ?)", table)
        connection.commit()
        seconds = time.perf_counter() - started
        connection.execute("DROP TABLE bare")
        connection.commit()
    return seconds


def _latency(service: Service, name: str) -> Row:
    """Measure how soon the first chain can be read, and the longest gap between later batches.

    A chain is found just before its batch is written, so the gap between two batches bounds its delay.
    """
    instance_id = store(service.database, families.blocks(14))
    firsts = []
    gaps = []
    for _ in range(5):
        started = time.perf_counter()
        job_id = _start(service, instance_id, **_ENDLESS)
        while not service.api(f"/jobs/{job_id}/chains?limit=1")["chains"]:
            time.sleep(0.005)
        firsts.append(time.perf_counter() - started)
        # When each value of the job's `stored` was first seen.
        first_seen_at: dict[int, float] = {}
        while time.perf_counter() - started < _LATENCY_WATCH_SECONDS:
            first_seen_at.setdefault(job_now(service.database, job_id).stored, time.perf_counter())
            time.sleep(0.01)
        gaps += [later - earlier for earlier, later in pairwise(first_seen_at.values())]
        _cancel(service, job_id)
        time.sleep(1)
    measured = f"{max(firsts):.2f} s; {max(gaps):.2f} s (worst of 5 jobs)"
    work = f"{name}: first chain readable; longest gap between later batches"
    return Row(work, measured, "1 s; 0.5 s", max(firsts) < 1 and max(gaps) < 0.5)


def _ten_million(service: Service, name: str, worker: Any) -> tuple[int, Row]:
    """Store ten million chains, and compare the rate and memory with those of the first million.

    Return the job's id too, so that its pages can be measured.
    """
    instance_id = store(service.database, families.blocks(7))
    # Each sample is the chains stored, the seconds since the start, and the bytes of the worker and its children.
    samples = [(0, 0.0, 0)]
    started = time.perf_counter()
    processes = [psutil.Process(worker.pid), *runners(worker)]
    job_id = _start(service, instance_id, limit=10 * _MILLION)
    while samples[-1][0] < 10 * _MILLION:
        time.sleep(0.1)
        require(time.perf_counter() - started < _TEN_MILLION_TIMEOUT_SECONDS, "blocks 7 was never finished")
        processes += [process for process in runners(worker) if process not in processes]
        memory = sum(process.memory_info().rss for process in processes if process.is_running())
        samples.append((job_now(service.database, job_id).stored, time.perf_counter() - started, memory))
    require(job_now(service.database, job_id).state == "done", "blocks 7 has ten million chains")
    stored, seconds, memories = np.array(samples).T
    first_million_seconds = float(np.interp(_MILLION, stored, seconds))
    relative_rate = 10 * first_million_seconds / seconds[-1]
    first_memory = memories[: np.searchsorted(stored, _MILLION) + 1].max()
    growth = memories.max() / first_memory - 1
    memory_text = f"memory {first_memory / 2**20:.0f} MB {growth:+.0%}"
    measured = f"{seconds[-1]:.0f} s; {memory_text}; rate {relative_rate - 1:+.0%}"
    work = f"{name}: all 10 million of `blocks 7`, against the first million"
    return job_id, Row(
        work, measured, "memory within 10%, rate within 30%", bool(growth <= 0.1 and relative_rate >= 0.7)
    )


def _fairness(service: Service, name: str) -> Row:
    large = store(service.database, families.blocks(14))
    small = store(service.database, families.uniform(20, 0))
    long_jobs = [_start(service, large, **_ENDLESS) for _ in range(3)]
    waits = []
    wait_for(lambda: all(job_now(service.database, job).stored > 10_000 for job in long_jobs), "three enumerations")
    for _ in range(5):
        time.sleep(0.1)
        started = time.perf_counter()
        solve = settled(service.database, _start(service, small, kind="solve"))
        require(solve.state == "done", "the small solve")
        waits.append(time.perf_counter() - started)
    _cancel(service, *long_jobs)
    work = f"{name}: a small solve behind three long enumerations, on one slot"
    return Row(work, f"{max(waits):.1f} s (worst of 5)", "3 s", max(waits) < 3)


def _scaling() -> Row:
    # For one job and for two jobs at once: the rate with one worker, and then with two.
    rates: dict[int, list[float]] = {1: [], 2: []}
    with _service("PostgreSQL") as service:
        instance_id = store(service.database, families.blocks(14))
        for _ in range(2):
            service.worker()
            for jobs, rates_by_workers in rates.items():
                rates_by_workers.append(statistics.median(_steady_rate(service, instance_id, jobs) for _ in range(3)))
    measured = "; ".join(
        f"{label}: {one:,.0f} and {two:,.0f} a second ({two / one:.2f}×)"
        for label, (one, two) in zip(("one job", "two jobs"), rates.values(), strict=True)
    )
    return Row(f"PostgreSQL: one worker and two, on {os.cpu_count()} cores shared with the database", measured)


def _lock_share() -> Row:
    """Measure the share of a slot's time for which it has its job locked.

    Each lock is timed from the request for it until its commit has returned. The locks that begin and end a slice are
    included.
    """
    # When the open transaction asked for each of its locks.
    asked: list[float] = []
    # For how long each committed transaction had the job locked.
    locked: list[float] = []

    def note_commit(_session: Session) -> None:
        if asked:
            locked.append(time.perf_counter() - asked[0])
        asked.clear()

    def note_lock(_connection: object, _cursor: object, statement: str, *_: object) -> None:
        if "FOR NO KEY UPDATE" in statement:
            asked.append(time.perf_counter())

    with _service("PostgreSQL") as service:
        database = service.database
        event.listen(Session, "after_commit", note_commit)
        event.listen(database.engine, "before_cursor_execute", note_lock)
        _start(service, store(database, families.blocks(14)), **_ENDLESS)
        # Only the second round is reported. The first loads the kernels and finds the size of a batch.
        for turns in (2, 5):
            locked.clear()
            started = time.perf_counter()
            for _ in range(turns):
                with database.write() as session:
                    lease = claim(session, [QueueName.QUICK, QueueName.LISTING])
                require(lease is not None and run_step(database, lease) is None, "a turn of blocks 14")
        share = sum(locked) / (time.perf_counter() - started)
        event.remove(Session, "after_commit", note_commit)
    measured = f"{share:.1%}; {1000 * statistics.median(locked):.1f} ms at a time"
    return Row("PostgreSQL: the share of a slot's time for which its job is locked", measured, "5%", share < 0.05)


def _slow_writes() -> Row:
    rates = []
    with _service("PostgreSQL") as service:
        with service.database.write() as session:
            session.connection().exec_driver_sql(_SLOW_WRITES)
        instance_id = store(service.database, families.blocks(14))
        for slots in (1, 8):
            worker = service.worker(slots)
            rates.append(_steady_rate(service, instance_id, jobs=1, settle_seconds=6, measure_seconds=8))
            worker.terminate()
            worker.wait()
    measured = f"{rates[0]:,.0f} and {rates[1]:,.0f} a second ({rates[1] / rates[0]:.1f}×)"
    work = "PostgreSQL: one job on one slot and on eight, with each batch's write slowed by 200 ms"
    return Row(work, measured, "6×", rates[1] >= 6 * rates[0])


def _steady_rate(
    service: Service, instance_id: int, jobs: int, settle_seconds: float = 2, measure_seconds: float = 3
) -> float:
    """Return the chains a second that some endless jobs store between them, once they have settled."""
    job_ids = [_start(service, instance_id, **_ENDLESS) for _ in range(jobs)]

    def total_stored() -> int:
        return sum(job_now(service.database, job_id).stored for job_id in job_ids)

    time.sleep(settle_seconds)
    stored_before = total_stored()
    started = time.perf_counter()
    time.sleep(measure_seconds)
    chains = total_stored() - stored_before
    seconds = time.perf_counter() - started
    _cancel(service, *job_ids)
    return chains / seconds
