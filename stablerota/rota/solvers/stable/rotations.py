"""For strict lists in periods that differ, CP-SAT chooses the rotations that each period applies."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stablerota.base.arrays import Int64s, Ints
from stablerota.base.cpsat import new_solver
from stablerota.rota.period import PeriodMarket
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairPlan, PairProblem

if TYPE_CHECKING:
    from stablerota.rota.solvers.stable.markets import Lattice

# CP-SAT's work for one problem at effort 1, by its own count. A unit is about a second, but is the same on every run.
_DETERMINISTIC_TIME = 1.0


class RotationsResult(NamedTuple):
    plan: PairPlan
    least_values: dict[str, int]  # Lower bounds. No plan beats one of them without exceeding an earlier one.
    is_proved_best: bool


def plan_on_rotations(
    problem: PairProblem, plan: PairPlan, lattices: "dict[PeriodMarket, Lattice]", budget: Budget
) -> RotationsResult:
    """Find a plan that is no worse than `plan`, and prove what can be proved within the budget."""
    model = _RotationModel(problem, budget)
    for market, held in zip(problem.markets, plan, strict=True):
        model.add_period(lattices[market], hint=held)
    objectives = model.objectives()
    answer = model.minimise(objectives)
    plan = problem.best(plan, answer.plan or plan)

    # Every stable matching of a period places the same people, so the fill and the waiting are not in the model.
    names = [name for name in problem.goal.order if name not in ("blocking_pairs", "filled", "waiting")]
    evaluation = problem.evaluate(plan)
    least_values = {name: evaluation.value(name, problem.goal) for name in ("blocking_pairs", *names[: answer.proved])}
    if not answer.proved and answer.first_bound is not None and not problem.is_replan:
        least_values["repeats"] = problem.value_when_empty("repeats") + answer.first_bound
    return RotationsResult(plan, least_values, is_proved_best=answer.proved == len(objectives))


class _RotationAnswer(NamedTuple):
    plan: PairPlan | None
    proved: int  # The number of objectives, from the first on, in which the plan is proved least.
    first_bound: int | None  # A lower bound on the first objective.


class _RotationModel:
    """A CP-SAT model with a variable for each rotation in each period, which says whether it is applied."""

    def __init__(self, problem: PairProblem, budget: Budget) -> None:
        from ortools.sat.python import cp_model

        self.problem = problem
        self.budget = budget
        self._cp_model = cp_model
        self._model = cp_model.CpModel()
        # By period, and by pair that it may hold: an expression that is 1 if the period holds the pair.
        self._holds: list[dict[int, Any]] = []
        self._time_left = _DETERMINISTIC_TIME * budget.effort

    def add_period(self, lattice: "Lattice", hint: Int64s) -> None:
        """Add the variables of the next period. CP-SAT starts from the stable matching `hint`, a `held` array."""
        poset = lattice.poset
        rotations = [self._model.new_bool_var("") for _ in range(len(poset))]
        # The poset's nodes are a start that is always applied, the rotations, and an end that never is.
        applied = [1, *rotations, 0]
        for earlier, later in poset.arcs.tolist():
            self._model.add_implication(rotations[later], rotations[earlier])
        for rotation, is_applied in zip(rotations, lattice.rotations_behind(hint).tolist(), strict=True):
            self._model.add_hint(rotation, is_applied)
        stable_pairs = zip(lattice.pairs.tolist(), poset.made_by.tolist(), poset.broken_by.tolist(), strict=True)
        self._holds.append({pair: applied[maker] - applied[breaker] for pair, maker, breaker in stable_pairs})

    def objectives(self) -> list[Any]:
        """The changes if this is a re-plan, the repeats, the cost if there is one, and the total rank."""
        problem = self.problem
        periods = range(len(problem.markets))
        objectives = []
        if problem.is_replan:
            every_pair = np.arange(len(problem.pairs))
            objectives.append(self._priced([problem.change_costs(index, every_pair) for index in periods]))
        objectives.append(self._repeats())
        for values in problem.cost_and_rank:
            objectives.append(self._priced([values] * len(periods)))
        return objectives

    def minimise(self, objectives: Sequence[Any]) -> _RotationAnswer:
        """Minimise one objective after another, until one cannot be proved least in the time that is left."""
        model = self._model.clone()
        plan = None
        first_bound = None
        for position, objective in enumerate(objectives):
            model.minimize(objective)
            solver = self._new_solver()
            status = solver.solve(model)
            self._time_left -= solver.deterministic_time
            if status in (self._cp_model.OPTIMAL, self._cp_model.FEASIBLE):
                plan = self._plan_in(solver)
                if position == 0:
                    first_bound = math.ceil(solver.best_objective_bound - 1e-6)
            if status != self._cp_model.OPTIMAL:
                return _RotationAnswer(plan, position, first_bound)
            model.add(objective <= solver.value(objective))
            model.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                model.add_hint(model.get_int_var_from_proto_index(index), value)
        return _RotationAnswer(plan, len(objectives), first_bound)

    def _sum(self, terms: Iterable[Any]) -> Any:
        return self._cp_model.LinearExpr.sum(list(terms))

    def _priced(self, prices: Sequence[Ints]) -> Any:
        """The sum of the prices of the pairs that are held, given each pair's price in each period."""
        by_period = zip(self._holds, prices, strict=True)
        return self._sum(int(price[pair]) * is_held for holds, price in by_period for pair, is_held in holds.items())

    def _repeats(self) -> Any:
        uses_by_pair = defaultdict(list)
        for holds in self._holds:
            for pair, is_held in holds.items():
                uses_by_pair[pair].append(is_held)
        elsewhere = self.problem.uses_elsewhere
        return self._sum(self._repeats_of_pair(uses, int(elsewhere[pair])) for pair, uses in uses_by_pair.items())

    def _repeats_of_pair(self, uses: Sequence[Any], uses_elsewhere: int) -> Any:
        """An expression that, once minimised, is the number of repeats that a pair's `uses` add."""
        if all(isinstance(use, int) for use in uses):
            return sum(range(uses_elsewhere, uses_elsewhere + sum(uses)))
        count = self._sum(uses)
        most = len(uses)
        # The repeats among these uses are count * (count - 1) / 2. That is convex, so it is the highest of its chords.
        repeats = self._model.new_int_var(0, most * (most - 1) // 2, "")
        for step in range(1, most):
            self._model.add(repeats >= step * count - step * (step + 1) // 2)
        return repeats + uses_elsewhere * count

    def _plan_in(self, solver: Any) -> PairPlan:
        plan = []
        for holds in self._holds:
            pairs = [pair for pair, is_held in holds.items() if solver.value(is_held)]
            plan.append(self.problem.as_held(np.array(pairs, np.int64)))
        return plan

    def _new_solver(self) -> Any:
        solver = new_solver()
        solver.parameters.linearization_level = 2
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.max_deterministic_time = max(self._time_left, 0)
        self.budget.interrupt = solver.stop_search
        self.budget.checkpoint()
        return solver
