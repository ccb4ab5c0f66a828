"""Starting a `stablerota` command by forking a process that has already imported everything.

A worker in a new interpreter spends seconds on imports and on loading kernels. A forked one is ready at once. It is
still a real process, with its own settings, log, signals and children.
"""

import multiprocessing
import subprocess
from collections.abc import Sequence
from pathlib import Path


def fork_command(arguments: Sequence[str], environment: dict[str, str], log: Path) -> "ForkedProcess":
    """Start a command. The first call also starts the process to fork from, which lasts as long as this one."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support.forked_command"])
    process = context.Process(target=_run_in_child, args=(list(arguments), environment, log))
    process.start()
    return ForkedProcess(process, arguments)


def _run_in_child(arguments: list[str], environment: dict[str, str], log: Path) -> None:
    # Importing this loads the kernels, which only the process to fork from should do.
    from tests.support.forked_command import run

    run(arguments, environment, log)


class ForkedProcess:
    """A forked command, with those methods of `subprocess.Popen` that the tests use."""

    def __init__(self, process: multiprocessing.process.BaseProcess, arguments: Sequence[str]) -> None:
        assert process.pid is not None
        self.pid = process.pid
        self._process = process
        self._arguments = arguments

    @property
    def returncode(self) -> int | None:
        return self._process.exitcode

    def poll(self) -> int | None:
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self._arguments, timeout or 0)
        return self.returncode

    def terminate(self) -> None:
        self._process.terminate()
