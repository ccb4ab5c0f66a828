"""The rows of the benchmark table."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
