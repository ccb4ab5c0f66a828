"""Things that go wrong, done on purpose to a running service, and the check that nothing came of them."""

import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import psutil
from sqlalchemy import func, select, text

from models.chains.queries import stream_chains
from models.chains.score_runs import SCORES, score_column, score_spread
from models.db.database import Database
from models.jobs.control import get_job
from models.jobs.leases import WaitingShard
from models.tables.chains import Reservation, ScoreRun, StoredChain
from models.tables.jobs import ACTIVE, Job, QueueName, Shard, ShardStep
from stablerota.base.arrays import Bytes
from stablerota.chains.space import ChainSpace
from tests.support.servers import family, signal_all, wait_for
from worker.broker.sending import send_tasks

_MOST_CHAINS = 10**6

# They refuse the last insert of a batch, when its chains are already written.
_REFUSE = {
    "sqlite": "CREATE TRIGGER refuse BEFORE INSERT ON score_runs BEGIN SELECT RAISE(ABORT, 'write refused'); END",
    "postgresql": "ALTER TABLE score_runs ADD CONSTRAINT refuse CHECK (false) NOT VALID",
}
_ALLOW = {"sqlite": "DROP TRIGGER refuse", "postgresql": "ALTER TABLE score_runs DROP CONSTRAINT refuse"}


def job_now(database: Database, job_id: int) -> Job:
    with database.read() as session:
        job = get_job(session, job_id)
    if job is None:
        raise LookupError(f"There is no job {job_id}.")
    return job


def settled(database: Database, job_id: int, seconds: float = 120, pause: float = 0.05) -> Job:
    """Wait until the job is neither queued nor running."""
    wait_for(lambda: job_now(database, job_id).state not in ACTIVE, f"job {job_id} to end", seconds, pause)
    return job_now(database, job_id)


def runners(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    """The processes that do a worker's work: the fork server's children, which share its command line."""
    children = []
    for member in family(process)[1:]:
        with suppress(psutil.NoSuchProcess):
            parent = member.parent()
            # The fork server of a forked worker also shares its parent's command line.
            if parent and parent.pid != process.pid and parent.cmdline() == member.cmdline():
                children.append(member)
    return children


@contextmanager
def frozen(processes: list[psutil.Process]) -> Iterator[None]:
    signal_all(processes, signal.SIGSTOP)
    try:
        yield
    finally:
        signal_all(processes, signal.SIGCONT)


@contextmanager
def refusing_writes(database: Database) -> Iterator[None]:
    with database.write() as session:
        session.execute(text(_REFUSE[database.engine.name]))
    try:
        yield
    finally:
        with database.write() as session:
            session.execute(text(_ALLOW[database.engine.name]))


def repeat_messages(database: Database) -> None:
    """Send the task of every shard several times, whether it waits or not."""
    with database.read() as session:
        rows = session.execute(select(Shard.id, Shard.job_id, Shard.step, Shard.queue)).all()
    send_tasks(
        database.settings,
        [WaitingShard(shard, job, ShardStep(step), QueueName(queue)) for shard, job, step, queue in rows] * 5,
    )


def unwritten(database: Database) -> set[tuple[int, int]]:
    """The job and first number of each range that is reserved, but not written."""
    with database.read() as session:
        query = select(Reservation.job_id, Reservation.first_number).where(~Reservation.written)
        return {(job_id, first) for job_id, first in session.execute(query)}


def flaws(database: Database, job_id: int, space: ChainSpace, state: str = "done") -> list[str]:
    """How an enumeration that has stopped differs from the library's own; nothing, if all is well.

    One that is not done must hold some of the library's chains, each once. The space must be small enough to list.
    """
    job = job_now(database, job_id)
    expected, rest = space.batch(space.start, job.stored + 1 if state == "done" else _MOST_CHAINS)
    if job.state != state or rest is not None or (state == "done" and len(expected) != job.stored):
        return [f"the job is {job.state} with {job.stored:,} chains ({job.reason})"]
    with database.read() as session:
        rows = session.scalar(select(func.count()).where(StoredChain.job_id == job_id))
        in_runs = session.scalar(select(func.sum(func.length(ScoreRun.distances))).where(ScoreRun.job_id == job_id))
        reservations = session.scalar(select(func.count()).where(Reservation.job_id == job_id))
        spreads = [score_spread(session, job_id, score) for score in SCORES]
    if (rows, in_runs or 0, reservations, job.reserved) != (job.stored, 2 * len(SCORES) * job.stored, 0, 0):
        return [f"there are {rows:,} rows and {reservations} reservations for {job.stored:,} chains"]
    if not job.stored:
        return []
    # It raises an error if a number is missing.
    batches = list(stream_chains(database, job_id, job.stored, 50_000))
    codes, ranks = np.concatenate([some.codes for some in batches]), np.concatenate([some.ranks for some in batches])
    tallies = (np.unique(score_column(ranks, score), return_counts=True) for score in SCORES)
    checks = {
        "a chain is repeated, or is none of the library's": _shared(codes, expected) == job.stored,
        "the scores are not those of the chains": np.array_equal(ranks, space.scores(codes)),
        "the score runs differ from the chains": spreads == [list(zip(*tally, strict=True)) for tally in tallies],
    }
    return [flaw for flaw, holds in checks.items() if not holds]


def _shared(codes: Bytes, others: Bytes) -> int:
    """How many different codes are in both."""
    return len(np.intersect1d(*(np.ascontiguousarray(each).view(f"S{each.shape[1]}") for each in (codes, others))))
