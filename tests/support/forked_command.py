"""What a forked command finds already imported, and how it starts. See forking.py."""

import gc
import multiprocessing.forkserver
import multiprocessing.util
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from cli.main import main

_PRELOADED = [
    "cli.service.serve",
    "cli.service.worker",
    "webui.app",
    "webui.server.connections",
    "worker.main",
    "worker.slots.pool",
    "worker.slots.preload",
]

gc.disable()
for module in _PRELOADED:
    import_module(module)
gc.freeze()
gc.enable()


def run(arguments: list[str], environment: dict[str, str], log: Path) -> None:
    """Make this process like one that `Service` starts afresh, and run the command in it."""
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    if arguments[0] == "worker":
        _start_fork_server()
    main(arguments, prog_name="stablerota")


def _start_fork_server() -> None:
    """Fork the worker's own fork server, for which multiprocessing would start a new interpreter.

    This must happen before the worker has a thread or a database connection, since neither survives a fork.
    """
    with patch.object(multiprocessing.util, "spawnv_passfds", _fork_instead_of_spawning):
        multiprocessing.forkserver.ensure_running()


def _fork_instead_of_spawning(_program: str, command: Sequence[str], kept_descriptors: Sequence[int]) -> int:
    """Run a command of the form `python -c CODE` in a fork, and return its process id."""
    if pid := os.fork():
        return pid
    try:
        # The server stops when the last writing end of a pipe is closed, so it must not hold one itself.
        first_to_close = sys.stderr.fileno() + 1
        for descriptor in [*sorted(kept_descriptors), os.sysconf("SC_OPEN_MAX")]:
            os.closerange(first_to_close, descriptor)
            first_to_close = descriptor + 1
        # As worker.slots.preload does when a new fork server imports it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        exec(command[-1], {})
    finally:
        os._exit(0)
