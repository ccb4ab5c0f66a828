"""How much memory and time a step may take, and when a child process is replaced."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from models.jobs.leases import EarlyStop, StopKind
from models.settings import PREFIX

# The share of the machine's memory that one job may use by default. The rest is for the database and other jobs.
_MEMORY_SHARE = 0.75
# The files in which versions 2 and 1 of Linux's control groups give a container's memory limit.
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


@dataclass(frozen=True)
class ChildLimits:
    """The limits on a worker's children. `celery inspect stats` shows these fields by name."""

    # A step that uses more memory than this fails.
    job_bytes: int
    # A step that takes longer than this fails. It is Celery's --time-limit or --soft-time-limit.
    seconds: float | None = None
    # A child that keeps more memory than this after a step is replaced. It is Celery's --max-memory-per-child.
    child_bytes: int | None = None
    # A child is replaced after this many steps. It is Celery's --max-tasks-per-child.
    child_turns: int | None = None

    def breach(self, memory_bytes: int, seconds: float) -> EarlyStop | None:
        """Return why a step that has used this much memory and time must fail, or None if it may go on."""
        if memory_bytes > self.job_bytes:
            cause = (
                f"The job needs more than the {self.job_bytes // 2**20:,} MB of memory that it may use. Make it "
                f"smaller, or ask an admin to raise {PREFIX}JOB_MEGABYTES, and resume it."
            )
            return EarlyStop(StopKind.REFUSED, cause)
        if self.seconds and seconds > self.seconds:
            return EarlyStop(
                StopKind.REFUSED, f"The work took longer than the worker's time limit of {self.seconds:g} s."
            )
        return None

    def should_replace_child(self, memory_bytes: int, steps_begun: int) -> bool:
        """Return whether a child that has ended a step is too large or too old to be given another.

        Python keeps much of the memory that a step has used, and that memory must not count against the next job.
        """
        max_bytes = self.job_bytes // 2
        if self.child_bytes:
            max_bytes = min(max_bytes, self.child_bytes)
        if memory_bytes > max_bytes:
            return True
        if not self.child_turns:
            return False
        return steps_begun >= self.child_turns


def shortest_time_limit(hard: float | None, soft: float | None) -> float | None:
    """Combine Celery's two time limits. Compiled code cannot be asked to stop, so a soft limit acts as a hard one."""
    return min((seconds for seconds in (hard, soft) if seconds), default=None)


def default_job_bytes() -> int:
    """Return the memory that one job may use if no setting says: a share of the machine's or container's."""
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(path.read_text()))
    return int(min(sizes) * _MEMORY_SHARE)
