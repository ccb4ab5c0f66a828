"""The child processes that do the work.

They are forked from multiprocessing's *fork server*, a process that has already loaded the *kernels*, which are the
library's Numba-compiled functions.

tests/worker/test_prefork.py shows why Celery's prefork pool will not do.
"""

import multiprocessing
import multiprocessing.util
import os
import signal
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Lock, Thread
from typing import Any

import psutil

from models.db.database import Database
from models.jobs.leases import WORKER_APPLICATION, EarlyStop, Lease, StopKind
from models.settings import Settings
from worker.logs import configure_logs

# How long to wait for a killed child to exit.
_EXIT_WAIT_SECONDS = 5
# How often to check whether a killed fork server has died.
_DEATH_POLL_SECONDS = 0.01
# This lock lets only one thread at a time start a child, and so only one replace the fork server.
_STARTING = Lock()


class ChildProcess:
    """A child process that runs one step at a time. Starting the first one waits until the kernels are loaded."""

    def __init__(self, settings: Settings) -> None:
        context = _multiprocessing_context()
        self.steps_begun = 0
        self._pipe, far_end = context.Pipe()
        with far_end, _STARTING:
            self._process = context.Process(target=_serve, args=(settings, far_end), daemon=True)
            try:
                self._process.start()
            except FileNotFoundError:
                _replace_fork_server()
                self._process.start()
        # The child is watched through psutil, because multiprocessing loses track of it if the fork server dies.
        self._handle = psutil.Process(self._process.pid)

    @property
    def alive(self) -> bool:
        """Whether an idle child is alive. An idle child sends nothing, so a readable pipe means that it has died."""
        return not self._pipe.closed and not self._pipe.poll()

    def begin(self, lease: Lease) -> None:
        """Send the child a lease, whose step it then runs."""
        self.steps_begun += 1
        # If the child has just died, `outcome` reports that.
        with suppress(OSError):
            self._pipe.send(lease)

    def wait_for_outcome(self, seconds: float) -> bool:
        """Wait at most `seconds` for the step to end or the child to die, and return whether either happened."""
        return bool(self._pipe.poll(seconds))

    def outcome(self) -> EarlyStop | None:
        """Return why the step stopped early, or None if it finished."""
        try:
            stop: EarlyStop | None = self._pipe.recv()
        except (EOFError, OSError):
            self.kill()
            return EarlyStop(StopKind.CRASHED, _describe_exit(self._process.exitcode))
        return stop

    def cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            times = self._handle.cpu_times()
            return times.user + times.system
        return 0.0

    def memory_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(self._handle.memory_info().rss)
        return 0

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._handle.kill()
        self._process.join(_EXIT_WAIT_SECONDS)
        self._pipe.close()


def _multiprocessing_context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    # Children are forked from a process that has the kernels loaded, so a new one is ready in milliseconds.
    # That process must not mistake a `worker` or `models` in the current folder for ours.
    os.environ["PYTHONSAFEPATH"] = "1"
    multiprocessing.set_forkserver_preload(["worker.slots.preload"])
    return multiprocessing.get_context("forkserver")


def _replace_fork_server() -> None:
    """Kill a fork server whose socket has been cleaned out of the temporary folder.

    Once the server is dead, multiprocessing starts another.
    """
    folder = Path(multiprocessing.util.get_temp_dir())
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if folder.lstat().st_uid != os.geteuid():
        raise PermissionError(f"The temporary folder {folder} now belongs to somebody else.")
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.kill()
                # `wait` would reap the process, and multiprocessing must be the one to do that.
                while child.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(_DEATH_POLL_SECONDS)


def _describe_exit(exit_code: int | None) -> str:
    if exit_code is None or exit_code >= 0:
        return f"Its process exited with status {exit_code}."
    hint = " The machine may have run out of memory." if -exit_code == signal.SIGKILL else ""
    return f"Its process was ended by signal {-exit_code} ({signal.strsignal(-exit_code)}).{hint}"


def _serve(settings: Settings, pipe: Connection) -> None:
    """The child's main function: run the step of each lease that arrives, and send back its outcome."""
    from worker.slots.preload import run_step

    with suppress(OSError):
        # With the highest score, Linux ends the largest job when memory runs out, and spares the worker and database.
        Path("/proc/self/oom_score_adj").write_text("1000")
    Thread(target=_exit_with_parent, daemon=True).start()
    configure_logs(settings)
    database = Database(settings, WORKER_APPLICATION)
    with suppress(EOFError, OSError):
        while True:
            lease = pipe.recv()
            pipe.send(run_step(database, lease))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
