"""The steps that plan a pool's rota, and the best plan so far. methods.py says which steps run, and in which order."""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.annealing import anneal, fill_seats
from stablerota.rota.teams.solvers.bounds import bounds_given_idle, idle_bound
from stablerota.rota.teams.solvers.construction import round_robin, stable_rounds
from stablerota.rota.teams.solvers.problem import IDLE, OBJECTIVE_COUNT, RANK, PoolProblem
from stablerota.rota.teams.solvers.scoring import score_of


class PoolSearch:
    """The planning of one pool's rota, which all its methods share."""

    # The best plan and its score. They do not exist until `make_stable_rounds` has run.
    held: Int32s
    score: tuple[int, ...]

    def __init__(self, problem: PoolProblem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self._least_idle_reached = int(problem.free.sum())
        self._proved_by_cp_sat: int | None = None

    @cached_property
    def fewest_idle(self) -> int:
        """A lower bound on the idle seats. It is found on first use, when a plan may already meet a cheap bound."""
        return idle_bound(self.problem, self._least_idle_reached)

    @cached_property
    def bounds(self) -> Int64s:
        """A lower bound on each objective, for the plans that have the fewest idle seats."""
        return bounds_given_idle(self.problem, self.fewest_idle)

    @property
    def proved_count(self) -> int:
        """The number of objectives, from the first on, in which the plan is proved best."""
        if self._proved_by_cp_sat is not None:
            return self._proved_by_cp_sat
        above_bound = np.flatnonzero(np.array(self.score) > self.bounds)
        return int(above_bound[0]) if len(above_bound) else OBJECTIVE_COUNT

    @property
    def fill_gap(self) -> int:
        """The most further seats that any plan could fill."""
        return 0 if self.proved_count else self.score[IDLE] - self.fewest_idle

    def make_stable_rounds(self) -> None:
        self._take(stable_rounds(self.problem, self.budget))

    def try_round_robin(self) -> None:
        """A round robin ignores the lists, so it is used only if seats are still idle or nobody has a preference."""
        held = round_robin(self.problem, self.budget)
        score = score_of(self.problem, held)
        self._least_idle_reached = min(self._least_idle_reached, score[IDLE])
        has_no_preferences = self.problem.table.rank.max(initial=1) == 1
        may_be_used = self.score[IDLE] > self.fewest_idle or has_no_preferences
        if may_be_used and score[:RANK] < self.score[:RANK]:
            self._take(held)

    def fill_seats(self) -> None:
        self._take(fill_seats(self.problem, self.held, self.fewest_idle, self.budget))

    def anneal(self) -> None:
        self._take(anneal(self.problem, self.held, self.bounds, self.budget))

    def prove(self) -> None:
        """Let CP-SAT improve the plan, and prove as many objectives as it can."""
        # OR-Tools is slow to import, and only small pools come here.
        from stablerota.rota.teams.solvers.cpsat import prove

        held, self._proved_by_cp_sat = prove(self.problem, self.held, self.fewest_idle, self.budget)
        self._take(held)

    def _take(self, held: Int32s) -> None:
        self.held = held
        self.score = score_of(self.problem, held)
        self._least_idle_reached = min(self._least_idle_reached, self.score[IDLE])
