"""The rows of the benchmark table."""

import multiprocessing
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Row:
    """One line of the table: what was done, what was measured, and whether that meets the target."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None  # None where there is no target.


def best_of(runs: int, work: Callable[[], Result]) -> tuple[float, Result]:
    """Do some work several times. Return its least wall time in seconds, and its last result."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def require(agrees: bool, what: str) -> None:
    """Stop the whole run unless an answer is right, since the time of a wrong answer means nothing."""
    if not agrees:
        raise SystemExit(f"Wrong answer: {what}")


def print_table(rows: Iterable[Row]) -> None:
    """Print the table as Markdown, each row as soon as it is measured."""
    print("| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    for row in rows:
        met = {True: "yes", False: "no", None: ""}[row.met]
        print(f"| {row.work} | {row.measured} | {row.target} | {met} |", flush=True)


def in_fresh_process(work: Callable[..., Result], *arguments: object) -> Result:
    """Call a module-level function in a new interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes() -> float:
    """Return the most memory that this process has held. It needs Linux: `getrusage` would count the parent's too."""
    status = Path("/proc/self/status").read_text()
    kilobytes = int(status.split("VmHWM:")[1].split()[0])
    return kilobytes / 1024
