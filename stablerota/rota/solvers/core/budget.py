"""The work budget, and progress. No result depends on the clock."""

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

# A unit of work is one pair looked at by NumPy. A flow does far more for each of its arcs.
_STEP, _ARC = 12_000, 15
_USUAL, _MOST = 80_000_000, 500_000_000
_REPORT_SECONDS = 0.2


@dataclass
class Budget:
    """What one plan may spend, its source of chance, and how far it has come."""

    effort: float
    random: np.random.Generator
    done: float = 0.0
    cancelled: Event = field(default_factory=Event)
    interrupt: Callable[[], object] = lambda: None  # Stops a solver that is running.
    _spent: int = 0
    _limit: float = 1.0
    _pace: float = 0.0  # The share of the plan that a unit of CP-SAT's work is.

    def checkpoint(self, done: float = 0.0) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        self.done = max(self.done, min(done, self._limit))

    @contextmanager
    def scaled(self, share: float) -> Iterator[None]:
        """For a part that gets a share of the effort. Its progress is not the whole's."""
        effort, limit = self.effort, self._limit
        self.effort, self._limit = effort * share, min(limit, self.done + share * (1 - self.done))
        try:
            yield
        finally:
            self.effort, self._limit = effort, limit

    def expect(self, work: float) -> None:
        """About so much of CP-SAT's work is to come."""
        self._pace = 2 / max(work, 1e-9)

    def advance(self, work: float) -> None:
        """Progress nears the end and never reaches it, since more work than was expected may be needed."""
        self.checkpoint(0.98 - (0.98 - self.done) * math.exp(-self._pace * work))

    def spend(self, pairs: int, arcs: int) -> None:
        self._spent += _STEP + pairs + _ARC * arcs

    def steps(self, periods: int, pairs: int, share: float = 1.0) -> Iterator[tuple[int, float]]:
        """The periods in turn, each with how much is gone of a `share` of the budget.

        The caller must `spend`. Small problems need few sweeps, and long or large ones get more than the usual budget.
        """
        sweep = periods * (_STEP + 3 * pairs)
        usual = _USUAL * max(periods / 4, 1) ** 0.5
        budget = share * self.effort * min((6 + pairs**2 // 200) * sweep, max(usual, min(12 * sweep, _MOST)))
        start, done, step = self._spent, self.done, 0
        while self._spent - start < budget:
            gone = (self._spent - start) / budget
            self.checkpoint(min(done + 0.7 * share * gone, 0.95))
            yield step % periods, gone
            step += 1

    def run(self, plan: Callable[[], Result], progress: Progress | None) -> Result:
        """Plan in another thread, so that `progress` is called on time, in this one, whatever the plan is doing."""
        if progress is None:
            return plan()
        progress(0.0)
        with ThreadPoolExecutor(1) as pool:
            planned = pool.submit(plan)
            try:
                while not wait([planned], _REPORT_SECONDS).done:
                    progress(self.done)
            except BaseException:
                self.cancelled.set()
                self.interrupt()
                raise
        result = planned.result()
        progress(1.0)
        return result
