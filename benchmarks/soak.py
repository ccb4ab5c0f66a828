"""Three workers enumerate while faults strike at random. Every job must end with exactly the library's chains.

python -m benchmarks.soak --stack redis --seed 1 --faults 350
"""

import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click
import psutil

from benchmarks.report import require
from models.db.schema import migrate
from models.errors import ConflictError
from models.jobs.control import cancel_job, delete_job, pause_job
from models.tables.jobs import ACTIVE, JobState
from stablerota import families
from stablerota.chains.space import chain_space
from stablerota.errors import InputError
from tests.support.faults import flaws, frozen, job_now, refusing_writes, repeat_messages, runners, settled, unwritten
from tests.support.private_servers import PrivatePostgres, PrivateRabbit, PrivateRedis
from tests.support.servers import Service, family, signal_all, store, wait_for
from worker.submit import resume, submit

# The workers that run at any time, with one slot each.
_WORKERS = 3
# The lease is short, so that the work of a dead or frozen worker is soon taken back.
_LEASE_SECONDS = 2
# The run fails if anything that it waits for takes longer than this.
_PATIENCE_SECONDS = 300
# One job runs on each of these at all times. An `index` below is a position here, and in `Soak.running`.
_INSTANCES = (families.blocks(5), families.pinned(16))
# More chains than either instance has.
_NO_LIMIT = 10**9
# A lowered limit is at most this many chains above what the job has stored.
_MAX_LIMIT_HEADROOM = 8000

Worker = subprocess.Popen[bytes]
# A function that causes a fault, and its weight in the draw. Faults that cost seconds of processor time weigh less.
Fault = tuple[Callable[[], object], float]


class Soak:
    """The workers and jobs of one run, and the faults that can strike them."""

    def __init__(self, service: Service, seed: int) -> None:
        self.service = service
        self.database = service.database
        self.chance = random.Random(seed)
        migrate(self.database)
        self.workers = [self._start() for _ in range(_WORKERS)]
        self.instances = [(store(self.database, instance), chain_space(instance)) for instance in _INSTANCES]
        # The id of the current job on each instance.
        self.running = [self._submit(index) for index in range(len(self.instances))]
        # The jobs and chains that have been checked so far.
        self.jobs = self.chains = 0

    def faults(self) -> dict[str, Fault]:
        return {
            "kill a worker's children": (lambda: signal_all(runners(self._victim()), signal.SIGKILL), 3),
            "kill all children between reserving and writing": (self.kill_before_writing, 5),
            "kill a worker": (lambda: self._replace([self._victim()], Worker.kill), 0.6),
            "stop a worker": (lambda: self._replace([self._victim()], Worker.terminate), 0.3),
            "kill all workers between reserving and writing": (self.kill_all_workers, 0.2),
            "freeze a worker": (lambda: self._freeze(family(self._victim())), 1),
            "freeze a worker's children": (lambda: self._freeze(runners(self._victim())), 1),
            "repeat messages": (lambda: repeat_messages(self.database), 2),
            "refuse writes": (self.refuse_writes, 2),
            "pause and resume": (self.pause_and_resume, 3),
            "lower the limit": (self.lower_the_limit, 1.5),
            "cancel": (self.cancel, 0.3),
        }

    def kill_before_writing(self) -> None:
        signal_all(self._caught_before_writing(runners), signal.SIGKILL)

    def kill_all_workers(self) -> None:
        signal_all(self._caught_before_writing(family), signal.SIGKILL)
        self._replace(list(self.workers), self.service.kill)

    def refuse_writes(self) -> None:
        with refusing_writes(self.database):
            time.sleep(0.3)

    def pause_and_resume(self) -> None:
        index = self._random_index()
        with suppress(ConflictError):
            self._change(pause_job, index)
            self._check(index, JobState.PAUSED)
            resume(self.database, self.running[index])

    def lower_the_limit(self) -> None:
        index = self._random_index()
        limit = job_now(self.database, self.running[index]).stored + self.chance.randint(1, _MAX_LIMIT_HEADROOM)
        # The job may have finished or passed that limit meanwhile, and then the new limit is refused.
        with suppress(ConflictError, InputError):
            resume(self.database, self.running[index], limit)
            job = settled(self.database, self.running[index], _PATIENCE_SECONDS)
            if job.state != JobState.DONE:
                require(job.stored == limit, f"job {job.id} stopped at {job.stored}, not at its limit of {limit}")
                self._check(index, JobState.PAUSED)
                resume(self.database, job.id, _NO_LIMIT)

    def cancel(self) -> None:
        with suppress(ConflictError):
            index = self._random_index()
            self._change(cancel_job, index)
            self.retire(index, JobState.CANCELLED)
            self.running[index] = self._submit(index)

    def await_progress(self) -> None:
        """Replace the jobs that have ended, and wait until chains are being stored, for the next fault to hit."""
        while True:
            for index, job_id in enumerate(self.running):
                if job_now(self.database, job_id).state not in ACTIVE:
                    self.retire(index)
                    self.running[index] = self._submit(index)
            before = self._stored()
            wait_for(lambda: self._stored() > before or not self._active(), "progress", _PATIENCE_SECONDS, 0.05)  # noqa: B023
            time.sleep(self.chance.uniform(0, 0.1))
            if self._active():
                return

    def retire(self, index: int, state: JobState = JobState.DONE) -> None:
        """Wait for a job to end, check its state and its chains, and delete it."""
        job = settled(self.database, self.running[index], _PATIENCE_SECONDS)
        self._check(index, state)
        self.jobs += 1
        self.chains += job.stored
        self._change(delete_job, index)

    def _check(self, index: int, state: JobState) -> None:
        _, space = self.instances[index]
        problems = flaws(self.database, self.running[index], space, state)
        log_tail = self.service.log.read_text()[-5000:]
        require(not problems, f"job {self.running[index]}: {'; '.join(problems)}\n{log_tail}")

    def _caught_before_writing(self, processes_of: Callable[[Worker], list[psutil.Process]]) -> list[psutil.Process]:
        """Stop these processes of every worker, at a moment when numbers are reserved and their rows not written."""
        while True:
            stopped = [process for worker in self.workers for process in processes_of(worker)]
            signal_all(stopped, signal.SIGSTOP)
            if unwritten(self.database):
                return stopped
            signal_all(stopped, signal.SIGCONT)
            self.await_progress()

    def _freeze(self, processes: list[psutil.Process]) -> None:
        with frozen(processes):
            time.sleep(1.5 * _LEASE_SECONDS)

    def _replace(self, victims: list[Worker], end: Callable[[Worker], None]) -> None:
        for victim in victims:
            end(victim)
            victim.wait(_PATIENCE_SECONDS)
            self.workers.remove(victim)
        self.workers += [self._start() for _ in victims]

    def _start(self) -> Worker:
        """Start a worker without waiting for it to be ready, so that faults can also strike while it starts."""
        return self.service.start("worker", "--concurrency", "1")

    def _victim(self) -> Worker:
        """Pick a worker at random, from those that have finished starting if any has."""
        share = self.chance.random()
        candidates = [worker for worker in self.workers if runners(worker)] or self.workers
        return candidates[int(share * len(candidates))]

    def _random_index(self) -> int:
        return self.chance.randrange(len(self.running))

    def _change(self, action: Callable[[Any, int], object], index: int) -> None:
        with self.database.write(patience=_PATIENCE_SECONDS) as session:
            action(session, self.running[index])

    def _submit(self, index: int) -> int:
        return submit(self.database, self.instances[index][0], "enumerate", {"limit": _NO_LIMIT}).id

    def _stored(self) -> int:
        return sum(job_now(self.database, job_id).stored for job_id in self.running)

    def _active(self) -> bool:
        return any(job_now(self.database, job_id).state in ACTIVE for job_id in self.running)


@click.command(help=__doc__)
@click.option("--seed", default=1, show_default=True, help="It decides the faults and their order, not their timing.")
@click.option("--faults", "count", default=350, show_default=True)
@click.option(
    "--stack",
    "name",
    type=click.Choice(["redis", "rabbitmq", "embedded"]),
    default="redis",
    show_default=True,
    help="PostgreSQL with that broker, or SQLite with the embedded one.",
)
def main(seed: int, count: int, name: str) -> None:
    started = time.monotonic()
    with ExitStack() as stack:
        # Many attempts are allowed, because faults come so fast that one shard may meet many in a row.
        settings: dict[str, Any] = {"lease_seconds": _LEASE_SECONDS, "slice_seconds": 0.3, "max_attempts": 100}
        faults: dict[str, Fault] = {}
        if name != "embedded":
            postgres = stack.enter_context(PrivatePostgres())
            broker = stack.enter_context(PrivateRedis()) if name == "redis" else stack.enter_context(PrivateRabbit())
            settings |= {"database_url": postgres.url, "broker_url": broker.url}
            faults = {
                "restart PostgreSQL": (postgres.restart, 0.7),
                "restart the broker": (broker.restart, 0.7 if name == "redis" else 0.4),
                "flush the broker": (broker.flush, 1),
            }
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        soak = Soak(stack.enter_context(Service(folder, slowed=True, **settings)), seed)
        faults |= soak.faults()
        weights = [weight for _, weight in faults.values()]
        plan = soak.chance.choices(list(faults), weights, k=count)
        for number, fault in enumerate(plan, 1):
            soak.await_progress()
            click.echo(f"{number}: {fault}, at {time.monotonic() - started:.0f} s", err=True)
            cause_fault, _ = faults[fault]
            cause_fault()
        for index in range(len(soak.running)):
            soak.retire(index)
        require(all(worker.poll() is None for worker in soak.workers), "a worker died by itself")
    click.echo(", ".join(f"{fault} {times}" for fault, times in Counter(plan).most_common()))
    seconds = time.monotonic() - started
    click.echo(f"{count} faults, {soak.jobs} jobs, {soak.chains:,} chains, {seconds:.0f} s: none lost, none repeated.")


if __name__ == "__main__":
    main()
