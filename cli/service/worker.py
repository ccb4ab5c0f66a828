"""The `worker` command."""

import os
import signal
import sys
from pathlib import Path
from threading import Thread

import click

from models.settings import load_settings
from models.tables.jobs import QueueName
from worker.logs import configure_logs


def _queues(_context: click.Context, _parameter: click.Parameter, text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in list(QueueName):
            raise click.BadParameter(f'There is no queue called "{name}". The queues are {", ".join(QueueName)}.')
    return names


@click.command("worker")
@click.option(
    "--concurrency",
    type=click.IntRange(1, 256),
    help="How many tasks of each queue run at once.  [default: STABLEROTA_CONCURRENCY, or 2]",
)
@click.option(
    "--queues",
    default=",".join(QueueName),
    show_default=True,
    callback=_queues,
    metavar="NAMES",
    help="The queues to take work from, with commas between them.",
)
@click.option("--check", is_flag=True, help="Run nothing; exit with 0 if a worker is alive on this host, else 1.")
@click.option("--supervised", is_flag=True, help="Stop when standard input closes, as under `serve`.")
def command(concurrency: int | None, queues: list[str], check: bool, supervised: bool) -> None:
    """Run jobs from the queue, and recover those that other workers dropped."""
    settings = load_settings()
    if check:
        from worker.health import local_worker_problem

        if problem := local_worker_problem(settings):
            raise click.ClickException(problem)
        return

    from worker.main import run_worker

    configure_logs(settings)
    if supervised:
        _stop_when_input_closes()
    run_worker(settings, concurrency or settings.concurrency, queues)


def _stop_when_input_closes() -> None:
    """Start a thread that sends this process SIGTERM when its standard input closes."""
    # On Windows a child hangs as it starts if it inherits a pipe that a thread is reading (python/cpython#78961).
    # So the pipe moves to a descriptor that no child inherits.
    pipe = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())

    def wait() -> None:
        os.read(pipe, 1)
        if sys.platform == "win32":
            # On Windows, os.kill would end the process without running its handler.
            signal.raise_signal(signal.SIGTERM)
        else:
            os.kill(os.getpid(), signal.SIGTERM)

    Thread(target=wait, daemon=True).start()
