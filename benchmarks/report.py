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
    work: str
    measured: str
    target: str = ""
    met: bool | None = None  # None where there is no target.


def best_of(runs: int, work: Callable[[], Result]) -> tuple[float, Result]:
    """The least wall time of some runs, in seconds, and the last result."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def require(agrees: bool, what: str) -> None:
    """Stop the run: the time of a wrong answer means nothing."""
    if not agrees:
        raise SystemExit(f"Wrong answer: {what}")


def print_table(rows: Iterable[Row]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print("| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    for row in rows:
        met = {True: "yes", False: "no", None: ""}[row.met]
        print(f"| {row.work} | {row.measured} | {row.target} | {met} |", flush=True)


def in_fresh_process(work: Callable[..., Result], *arguments: object) -> Result:
    """Call a module-level function in a new interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes() -> float:
    """The most memory that this process has held (Linux). `getrusage` would count its parent's too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
