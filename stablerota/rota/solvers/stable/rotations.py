"""Strict lists in periods that differ: CP-SAT chooses the rotations that each period applies."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from stablerota.base.arrays import Int64s, Ints
from stablerota.base.cpsat import new_solver
from stablerota.matchings.rotations import START
from stablerota.rota.period import PeriodMarket
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Outcome, PairProblem, Plan
from stablerota.rota.solvers.stable.markets import Lattice

# The most stable pairs beyond each person's first, summed over the periods.
_LARGEST = 60_000
# CP-SAT's own count of work, for one problem. It is near seconds, but is the same on every run.
_DETERMINISTIC_TIME = 1.0

Holds = dict[int, Any]  # For each pair that a period may hold, an expression that is 1 if it does.


class _Programme:
    def __init__(self, problem: PairProblem, budget: Budget) -> None:
        from ortools.sat.python import cp_model

        self.problem, self.budget, self.sat, self.model = problem, budget, cp_model, cp_model.CpModel()
        self.periods: list[Holds] = []
        self.time_left = _DETERMINISTIC_TIME * budget.effort

    def total(self, terms: Iterable[Any]) -> Any:
        return self.sat.LinearExpr.sum(list(terms))

    def add_rotations(self, lattice: Lattice, hint: Int64s) -> None:
        poset = lattice.poset
        applied = [1, *(self.model.new_bool_var("") for _ in range(len(poset))), 0]
        for earlier, later in (poset.arcs + 1).tolist():
            self.model.add_implication(applied[later], applied[earlier])
        # A person's stable pairs are in order, so those up to the held one have been made.
        made = poset.made_by[poset.left_rank <= lattice.problem.pairs.left_rank[hint[poset.person]]]
        for node, is_made in enumerate(np.isin(np.arange(1, poset.end), made).tolist(), START + 1):
            self.model.add_hint(applied[node], is_made)
        nodes = zip(lattice.pairs.tolist(), poset.made_by.tolist(), poset.broken_by.tolist(), strict=True)
        self.periods.append({pair: applied[maker] - applied[breaker] for pair, maker, breaker in nodes})

    def uses(self) -> dict[int, list[Any]]:
        uses = defaultdict(list)
        for holds in self.periods:
            for pair, held in holds.items():
                uses[pair].append(held)
        return uses

    def triangle(self, terms: Sequence[Any], before: int) -> Any:
        """At the optimum, before + (before + 1) + ..., with a summand for each term that is 1."""
        count, most = self.total(terms), len(terms)
        if all(isinstance(term, int) for term in terms):
            return sum(range(before, before + sum(terms)))
        excess = self.model.new_int_var(0, most * (most - 1) // 2, "")
        for step in range(1, most):
            self.model.add(excess >= step * count - step * (step + 1) // 2)
        return excess + before * count

    def linear(self, prices: Sequence[Ints]) -> Any:
        """The sum of the prices of what is held, given a price for each pair in each period."""
        rows = zip(self.periods, prices, strict=True)
        return self.total(int(price[pair]) * held for holds, price in rows for pair, held in holds.items())

    def changes(self) -> list[Any]:
        problem, every = self.problem, np.arange(len(self.problem.pairs))
        if problem.previous_plan is None:
            return []
        return [self.linear([problem.change_costs(index, every) for index in range(len(problem.periods))])]

    def minimise(self, objectives: Sequence[Any]) -> tuple[Plan | None, int, int | None]:
        """The best plan found, how many objectives in a row it is proved least by, and a bound on the first."""
        model, plan, bound = self.model.clone(), None, None
        for proved, objective in enumerate(objectives):
            model.minimize(objective)
            solver = self._solver()
            status = solver.solve(model)
            self.time_left -= solver.deterministic_time
            if status not in (self.sat.OPTIMAL, self.sat.FEASIBLE):
                return plan, proved, bound
            bound = math.ceil(solver.best_objective_bound - 1e-6) if bound is None else bound
            chosen = ([pair for pair, held in holds.items() if solver.value(held)] for holds in self.periods)
            plan = [self.problem.holding(np.array(pairs, np.int64)) for pairs in chosen]
            if status != self.sat.OPTIMAL:
                return plan, proved, bound
            model.add(objective <= solver.value(objective))
            model.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                model.add_hint(model.get_int_var_from_proto_index(index), value)
        return plan, len(objectives), bound

    def _solver(self) -> Any:
        solver = new_solver()
        solver.parameters.linearization_level = 2
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.max_deterministic_time = max(self.time_left, 0)
        self.budget.interrupt = solver.stop_search
        self.budget.checkpoint()
        return solver


def plan_on_rotations(
    problem: PairProblem, plan: Plan, lattices: dict[PeriodMarket, Lattice], budget: Budget
) -> Outcome:
    """A plan that is no worse. All stable matchings of a period place the same people, so seats need no objective."""
    size = sum(int((np.bincount(lattices[each].poset.person) - 1).clip(min=0).sum()) for each in problem.periods)
    if not budget.effort or size > budget.effort * _LARGEST:
        return Outcome(plan, problem)

    programme = _Programme(problem, budget)
    for period, held in zip(problem.periods, plan, strict=True):
        programme.add_rotations(lattices[period], held)
    uses = programme.uses()
    repeats = programme.total(programme.triangle(terms, int(problem.before[pair])) for pair, terms in uses.items())
    objectives = [*programme.changes(), repeats, *(programme.linear([price] * len(plan)) for price in problem.prices)]
    found, proved, bound = programme.minimise(objectives)

    plan = problem.best(plan, found or plan)
    names, value = (
        [name for name in problem.goal.order if name not in ("filled", "waiting")],
        problem.evaluate(plan).value,
    )
    least = {name: value(name, problem.goal) for name in names[: 1 + proved]}
    if not proved and bound is not None and problem.previous_plan is None:
        least["repeats"] = problem.base("repeats") + bound
    return Outcome(plan, problem, [least])
