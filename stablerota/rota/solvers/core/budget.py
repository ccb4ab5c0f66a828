"""The work budget of one plan, and its progress. Budgets count work, so no result depends on the clock."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")
Progress = Callable[[float], object]

# The flow searches are the local searches of the fast methods. Their unit of work is one pair looked at by NumPy.

# The fixed work of one step of a search, whatever the problem's size.
_WORK_OF_STEP = 12_000
# The work of one arc in a flow.
_WORK_OF_ARC = 15
# How often a usual step looks at each pair. This is used to estimate a sweep, which is one step for each period.
_LOOKS_PER_PAIR = 3
# The usual work of a search at effort 1.
_USUAL_WORK = 80_000_000
# With more periods than this, the usual work grows with the square root of their number.
_USUAL_PERIODS = 4
# A large problem gets this many sweeps, even if that is more than the usual work.
_SWEEPS_IF_LARGE = 12
# The most work that a large problem gets in this way.
_MOST_WORK = 500_000_000
# The smallest problem gets this many sweeps.
_SWEEPS_IF_SMALL = 6
# A small problem gets one more sweep each time that the square of its number of pairs grows by this much.
_SQUARED_PAIRS_PER_SWEEP = 200

# The share of the progress bar that a flow search covers if it has the whole budget.
_PROGRESS_OF_STEPS = 0.7
# The flow searches never report more progress than this.
_MOST_PROGRESS_OF_STEPS = 0.95
# The general solver's progress nears this value and never reaches it.
_MOST_PROGRESS = 0.98
# After the expected work, the general solver has covered all but exp(-this) of the way to `_MOST_PROGRESS`.
_DECAY_OVER_EXPECTED_WORK = 2
# The time between two calls of the caller's `progress`.
_REPORT_SECONDS = 0.2


@dataclass
class Budget:
    """What one plan may spend, its random numbers, and how far it has come."""

    effort: float
    random: np.random.Generator
    done: float = 0.0  # The progress so far, from 0 to 1.
    cancelled: Event = field(default_factory=Event)
    interrupt: Callable[[], object] = lambda: None  # Stops the CP-SAT solver that is running.
    _spent: int = 0  # The work that the flow searches have done.
    _progress_limit: float = 1.0  # The most progress that the present part of the work may report.
    _decay_per_work: float = 0.0  # How fast `advance` closes the gap to `_MOST_PROGRESS`.

    def checkpoint(self, done: float = 0.0) -> None:
        """Raise CancelledError if the caller has given up. Otherwise raise the progress to `done`."""
        if self.cancelled.is_set():
            raise CancelledError
        self.done = max(self.done, min(done, self._progress_limit))

    @contextmanager
    def scaled(self, share: float) -> Iterator[None]:
        """Give the enclosed work a share of the effort, and the same share of the progress that is left."""
        effort = self.effort
        progress_limit = self._progress_limit
        self.effort = effort * share
        self._progress_limit = min(progress_limit, self.done + share * (1 - self.done))
        try:
            yield
        finally:
            self.effort = effort
            self._progress_limit = progress_limit

    def expect(self, work: float) -> None:
        """Say about how much work the general solver will do, in CP-SAT's units. This sets the pace of `advance`."""
        self._decay_per_work = _DECAY_OVER_EXPECTED_WORK / max(work, 1e-9)

    def advance(self, work: float) -> None:
        """Report the general solver's work. Progress never reaches the end, since more than expected may be needed."""
        remaining = (_MOST_PROGRESS - self.done) * math.exp(-self._decay_per_work * work)
        self.checkpoint(_MOST_PROGRESS - remaining)

    def spend(self, pairs: int, arcs: int) -> None:
        """Count one step of a flow search, which looked at so many pairs and solved a flow of so many arcs."""
        self._spent += _WORK_OF_STEP + pairs + _WORK_OF_ARC * arcs

    def steps(self, periods: int, pairs: int, share: float = 1.0) -> Iterator[tuple[int, float]]:
        """Cycle through the periods until a `share` of the budget is spent. The caller must `spend` at each step.

        Yields the index of a period, and the fraction of the share that has been spent.
        """
        allowed_work = share * self.effort * _work_of_search(periods, pairs)
        spent_before = self._spent
        done_before = self.done
        step = 0
        while self._spent - spent_before < allowed_work:
            fraction_spent = (self._spent - spent_before) / allowed_work
            self.checkpoint(min(done_before + _PROGRESS_OF_STEPS * share * fraction_spent, _MOST_PROGRESS_OF_STEPS))
            yield step % periods, fraction_spent
            step += 1

    def run(self, plan: Callable[[], Result], progress: Progress | None) -> Result:
        """Call `plan` in another thread, so that this thread can call `progress` on time whatever `plan` is doing.

        If `progress` raises an exception, the planning is cancelled and the exception is passed on.
        """
        if progress is None:
            return plan()
        progress(0.0)
        with ThreadPoolExecutor(1) as executor:
            future = executor.submit(plan)
            try:
                while not wait([future], _REPORT_SECONDS).done:
                    progress(self.done)
            except BaseException:
                self.cancelled.set()
                self.interrupt()
                raise
        result = future.result()
        progress(1.0)
        return result


def _work_of_search(periods: int, pairs: int) -> float:
    """The work at effort 1. Small problems need less than the usual work, and long or large ones get more."""
    sweep = periods * (_WORK_OF_STEP + _LOOKS_PER_PAIR * pairs)
    usual: float = _USUAL_WORK * max(periods / _USUAL_PERIODS, 1) ** 0.5
    if_small = (_SWEEPS_IF_SMALL + pairs**2 // _SQUARED_PAIRS_PER_SWEEP) * sweep
    if_large = min(_SWEEPS_IF_LARGE * sweep, _MOST_WORK)
    return min(if_small, max(usual, if_large))
