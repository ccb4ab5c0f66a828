"""The steps that plan a stable rota. With strict lists they are exact; with ties they search beside a proved bound.

methods.py says which steps run, and in which order.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stablerota.rota.period import PeriodMarket, uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation
from stablerota.rota.solvers.core.pair_problem import Floats, GroupResult, PairPlan, PairProblem
from stablerota.rota.solvers.flows.pooled import PooledFlow
from stablerota.rota.solvers.flows.splitting import split
from stablerota.rota.solvers.stable.cutoffs import search_cutoffs
from stablerota.rota.solvers.stable.pruning import Pruned, prune
from stablerota.rota.solvers.stable.rotations import plan_on_rotations

# markets.py needs Numba, which is slow to import, so the steps import it only when they run.
if TYPE_CHECKING:
    from stablerota.rota.solvers.stable.markets import Lattice

# How many times each market's periods are solved again, given the periods of the other markets.
_DESCENT_ROUNDS = 3
# The markets share the work that pruning is allowed, but each gets at least this much of it.
_LEAST_PRUNING_SHARE = 0.1
# The progress when the first plan is ready.
_PROGRESS_AFTER_FIRST_PLAN = 0.1
# The progress when the search of cutoffs has ended.
_PROGRESS_AFTER_CUTOFFS = 0.8


class StableSearch:
    """The planning of one group of periods in `stable` mode. Every step leaves each period stable."""

    def __init__(self, problem: PairProblem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.plan = problem.empty_plan()
        self.is_proved_best = False
        self.fewest_repeats: int | None = None  # The flow's bound, among the plans that fill the most seats.
        self._lattices: dict[PeriodMarket, Lattice] = {}
        self._pruned = {market: Pruned.nothing(market) for market in problem.periods_by_market}
        self._flow: PooledFlow | None = None
        self._least_values: list[dict[str, int]] = []
        self._exact_costs = False

    @property
    def evaluation(self) -> Evaluation:
        return self.problem.evaluate(self.plan)

    @property
    def is_one_lattice(self) -> bool:
        """Whether all periods choose from the same stable matchings of strict lists, with no earlier plan to keep."""
        problem = self.problem
        return not problem.has_ties and len(problem.periods_by_market) == 1 and not problem.is_replan

    @property
    def movable_pairs(self) -> int:
        """After `solve_lattices`: the stable pairs beyond each person's first, summed over the periods."""
        return sum(self._lattices[market].movable_pairs for market in self.problem.markets)

    def result(self) -> GroupResult:
        return GroupResult(self.evaluation, self._least_values, self._exact_costs)

    def prune(self) -> None:
        """Drop the pairs that are in no stable matching. That often removes every tie."""
        markets = self.problem.periods_by_market
        share = max(1 / len(markets), _LEAST_PRUNING_SHARE)
        pruned = {}
        for market in markets:
            self.budget.checkpoint()
            pruned[market] = prune(market, share)
        self.problem = self.problem.narrowed({market: facts.live for market, facts in pruned.items()})
        self._pruned = dict(zip(self.problem.periods_by_market, pruned.values(), strict=True))

    def solve_lattices(self) -> None:
        """With strict lists: solve each market's periods exactly, by minimum cuts on its rotation poset."""
        self._lattices = self._draw_lattices()
        self.plan = self._plan_on(self._lattices)
        if self.is_one_lattice:
            self._least_values += GroupResult.proved_best(self.problem, self.plan).least_values
            self._add_unconditional_bounds("repeats")
            self._exact_costs = True
            self.is_proved_best = True
        else:
            # All stable matchings of strict lists place the same people, and each period has its fewest changes.
            self._add_unconditional_bounds("filled", "waiting", "changes")

    def solve_rotations_together(self) -> None:
        """With strict lists in periods that differ: let CP-SAT choose the rotations of all periods at once."""
        result = plan_on_rotations(self.problem, self.plan, self._lattices, self.budget)
        self.plan = result.plan
        self.is_proved_best = result.is_proved_best
        self._least_values.append(result.least_values)

    def break_ties_by_period(self) -> None:
        """Make a first plan. Ties go to the earlier plan's pairs, if any, and then to the pairs used least so far."""
        from stablerota.rota.solvers.stable.markets import Lattice, deferred_acceptance

        problem = self.problem
        uses = problem.uses_elsewhere.copy()
        for index, market in enumerate(problem.markets):
            self.budget.checkpoint(_PROGRESS_AFTER_FIRST_PLAN * index / len(problem.markets))
            tie_break: Floats = (uses + self.budget.random.random(len(uses))) / (uses.max() + 1)
            if problem.is_replan:
                # A change costs from -1 to 1, so this brings the sum back to the range from 0 to 1.
                tie_break = (tie_break + problem.change_costs(index, np.arange(len(uses))) + 1) / 3
                self.plan[index] = Lattice.of(problem, market, tie_break).fewest_changes(index)
            else:
                self.plan[index] = deferred_acceptance(problem, market, market.open, tie_break)
            uses += uses_of(problem.pairs, self.plan[index])

    def break_ties_once(self) -> None:
        """Break all ties by one lottery, and solve the strict lists. With few ties, that finds most of the variety."""
        self.plan = self.problem.best(self.plan, self._plan_on(self._draw_lattices()))

    def bound_by_flow(self) -> None:
        """Bound the objectives by a pooled flow, which ignores blocking pairs but keeps what pruning proved."""
        if not self.problem.has_ties:
            # The fill and the waiting are the same in every stable plan.
            self._add_bounds(self._solve_flow(["repeats", *self._objectives_after("waiting")]).least)
            return
        self._flow = self._solve_flow(["repeats"])
        self._add_bounds(self._flow.least)
        if all(facts.fixes_size_of(market) for market, facts in self._pruned.items()):
            self._add_unconditional_bounds("filled")
        else:
            self._flow = self._solve_flow(["filled", "repeats"])
            self._add_bounds(self._flow.least)
        self.fewest_repeats = self._flow.least.get("repeats")

    def search_cutoffs(self) -> None:
        """With ties: improve the plan by the local search of cutoffs.py."""
        self.plan = search_cutoffs(self.problem, self.plan, self.budget, self.fewest_repeats)
        self.budget.checkpoint(_PROGRESS_AFTER_CUTOFFS)

    def finish_by_flow(self) -> None:
        """With the fewest repeats reached, bound the later objectives too. Take the flow's plan if it is stable."""
        problem = self.problem
        flow = self._flow
        assert flow is not None
        flow.minimise(self._objectives_after("repeats"), self.budget)
        self._add_bounds(flow.least)
        flow_plan = split(problem, flow.chosen_pairs, self.budget)
        if problem.evaluate(flow_plan).blocking_pairs:
            return
        flow.lower_worst_mean_rank(0, self.budget)
        fairer_plan = split(problem, flow.chosen_pairs, self.budget)
        self.plan = problem.best(fairer_plan, self.plan, flow_plan)

    def _objectives_after(self, objective: str) -> tuple[str, ...]:
        order = self.problem.goal.order
        return order[order.index(objective) + 1 :]

    def _add_bounds(self, least_values: Mapping[str, int]) -> None:
        """Record bounds, in order, that hold for the plans with no blocking pair."""
        self._least_values.append({"blocking_pairs": 0, **least_values})

    def _add_unconditional_bounds(self, *objectives: str) -> None:
        """Record that no stable plan beats the present one on any of these, whatever it does on the others."""
        evaluation = self.evaluation
        goal = self.problem.goal
        for objective in objectives:
            if objective in goal.order:
                self._add_bounds({objective: evaluation.value(objective, goal)})

    def _solve_flow(self, objectives: Iterable[str]) -> PooledFlow:
        """Solve a pooled flow that places the people, and fills the places, that every stable matching does."""
        least_turns = self.problem.total(lambda market: self._pruned[market].placed)
        least_seats = self.problem.total(lambda market: np.where(self._pruned[market].full, market.seats, 0))
        flow = PooledFlow(self.problem, least_turns, least_seats)
        flow.minimise(objectives, self.budget)
        return flow

    def _draw_lattices(self) -> "dict[PeriodMarket, Lattice]":
        """The stable matchings of each market, with any ties broken by one lottery."""
        from stablerota.rota.solvers.stable.markets import Lattice

        lottery = self.budget.random.random(len(self.problem.pairs))
        lattices = {}
        for market in self.problem.periods_by_market:
            self.budget.checkpoint()
            lattices[market] = Lattice.of(self.problem, market, lottery)
        return lattices

    def _plan_on(self, lattices: "dict[PeriodMarket, Lattice]") -> PairPlan:
        """Solve the periods of each market exactly, given those of the other markets, in turn."""
        problem = self.problem
        if problem.is_replan:
            return [lattices[market].fewest_changes(index) for index, market in enumerate(problem.markets)]
        plan = problem.empty_plan()
        uses = problem.uses_elsewhere.copy()
        rounds = _DESCENT_ROUNDS if len(lattices) > 1 else 1
        for _ in range(rounds):
            for market, indices in problem.periods_by_market.items():
                self.budget.checkpoint()
                uses -= problem.uses([plan[index] for index in indices])
                matchings = lattices[market].fewest_repeats(len(indices), uses)
                uses += problem.uses(matchings)
                for index, held in zip(indices, matchings, strict=True):
                    plan[index] = held
        return plan
