"""Solving a programme with CP-SAT, within a limit on CP-SAT's own count of work."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from stablerota.base.arrays import Int32s
from stablerota.base.cpsat import new_solver
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.general.programme import FIRM, Programme

# CP-SAT does not count the work of building and loading a model, so these estimates add it, in CP-SAT's units.

# The work of any call.
_WORK_OF_CALL = 0.004
# The work of each variable, and of each term of a row.
_WORK_OF_TERM = 4e-6
# The lower bound of a row that has only an upper one.
_NO_LOWER_BOUND = -(2**62)


@dataclass(frozen=True)
class CpSatAnswer:
    plan: Int32s | None  # None if CP-SAT found no plan.
    finished: bool  # Whether the plan is proved best, or it is proved that there is none.
    bound: int | None  # A lower bound on the weighted sum.
    work: float  # The work that was done.


def solve(
    programme: Programme,
    limits: Mapping[str, int],
    weights: Mapping[str, int],
    work: float,
    budget: Budget,
    *,
    thorough: bool = True,
) -> CpSatAnswer:
    """Minimise a weighted sum of objectives, while each objective in `limits` stays at or below its limit.

    Unless `thorough`, most of the presolve is skipped, since it would take longer than solving a small neighbourhood.
    """
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    writer = _ModelWriter(model.proto, programme)
    writer.add_rows(limits)
    constant = writer.set_objective(weights)
    writer.add_hints()

    solver = new_solver()
    parameters = solver.parameters
    parameters.linearization_level = 2
    parameters.absolute_gap_limit = 0
    parameters.max_deterministic_time = max(work, 0)
    parameters.random_seed = int(budget.random.integers(2**31))
    parameters.add_lp_constraints_lazily = False
    if not thorough:
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.max_presolve_iterations = 1
    budget.interrupt = solver.stop_search
    budget.checkpoint()
    status = solver.solve(model)
    budget.checkpoint()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(model.validate())

    model_size = len(programme.variable) + len(programme.start)
    work_done = solver.deterministic_time + _WORK_OF_CALL + _WORK_OF_TERM * model_size
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return CpSatAnswer(plan=None, finished=status == cp_model.INFEASIBLE, bound=None, work=work_done)
    choices_made = np.array(list(solver.response_proto.solution)[: len(programme.choices)], bool)
    return CpSatAnswer(
        plan=programme.choices.applied_to(programme.incumbent.plan, choices_made),
        finished=status == cp_model.OPTIMAL,
        # `best_objective_bound` is a float, which with large costs can come out above the true optimum.
        bound=solver.response_proto.inner_objective_lower_bound + constant,
        work=work_done,
    )


class _ModelWriter:
    """Writes a programme straight into a model's protocol buffer, which is several times quicker than expressions."""

    def __init__(self, proto: Any, programme: Programme) -> None:
        self._proto = proto
        self._programme = programme
        self._hints: list[int] = []  # By variable: its value in the plan that the programme starts from.
        for value in programme.start.tolist():
            self._new_variable(1, hint=value)
        for first, end in pairwise(programme.choices.offsets.tolist()):
            proto.constraints.add().exactly_one.literals.extend(range(first, end))
        # By objective: the cost of each variable that has one.
        self._costs = [{int(index): int(costs[index]) for index in np.flatnonzero(costs)} for costs in programme.costs]

    def add_rows(self, limits: Mapping[str, int]) -> None:
        """Add the programme's rows, and a row for each limit on an objective."""
        programme = self._programme
        # By the position in the goal of each objective that has a limit: the most that the model may add to it.
        room = {
            position: limits[objective] - programme.constants[position]
            for position, objective in enumerate(programme.goal.order)
            if objective in limits
        }
        # If an objective's limit leaves no room to break its rows, they need no slack variables.
        without_room = {position for position, left in room.items() if left <= 0 and not self._costs[position]}
        self._add_programme_rows(must_hold={FIRM} | without_room)
        for position, left in room.items():
            costs = self._costs[position]
            self._add_row(list(costs), list(costs.values()), _NO_LOWER_BOUND, left)

    def set_objective(self, weights: Mapping[str, int]) -> int:
        """Minimise a weighted sum of objectives. Returns the sum's constant part, which the model leaves out."""
        total_costs: dict[int, int] = {}
        constant = 0
        for objective, weight in weights.items():
            position = self._programme.goal.order.index(objective)
            constant += weight * self._programme.constants[position]
            for variable, cost in self._costs[position].items():
                total_costs[variable] = total_costs.get(variable, 0) + weight * cost
        if total_costs:
            self._proto.objective.vars.extend(list(total_costs))
            self._proto.objective.coeffs.extend(list(total_costs.values()))
        return constant

    def add_hints(self) -> None:
        self._proto.solution_hint.vars.extend(range(len(self._hints)))
        self._proto.solution_hint.values.extend(self._hints)

    def _add_programme_rows(self, must_hold: set[int]) -> None:
        """Add each row. Unless its objective is in `must_hold`, it gets slack variables for its distance."""
        programme = self._programme
        all_variables = programme.variable.tolist()
        all_coefficients = programme.coefficient.tolist()
        columns = programme.low, programme.high, programme.objective, programme.rising, programme.sums, *programme.reach
        rows = zip(pairwise(programme.offsets.tolist()), *(column.tolist() for column in columns), strict=True)
        for (first, end), low, high, position, rising, start_sum, least_sum, most_sum in rows:
            variables = all_variables[first:end]
            coefficients = all_coefficients[first:end]
            if position not in must_hold:
                shortfall = self._new_slacks(position, rising, most=low - least_sum, at_start=low - start_sum)
                excess = self._new_slacks(position, rising, most=most_sum - high, at_start=start_sum - high)
                variables += shortfall + excess
                coefficients += [1] * len(shortfall) + [-1] * len(excess)
            self._add_row(variables, coefficients, low, high)

    def _new_slacks(self, position: int, rising: bool, most: int, at_start: int) -> list[int]:
        """Variables that add up to a row's distance from one of its bounds, and charge it to an objective.

        The distance can be up to `most`, and is `at_start` in the starting plan. The objective has this `position`
        in the goal. A plain row gets one variable. A rising row gets one for each unit, of which the kth costs k.
        """
        if most <= 0:
            return []
        if not rising:
            slack = self._new_variable(most, hint=max(at_start, 0))
            self._costs[position][slack] = 1
            return [slack]
        slacks = []
        for unit in range(1, most + 1):
            slack = self._new_variable(1, hint=int(at_start >= unit))
            self._costs[position][slack] = unit
            slacks.append(slack)
        return slacks

    def _new_variable(self, most: int, hint: int) -> int:
        self._proto.variables.add().domain.extend((0, most))
        self._hints.append(hint)
        return len(self._hints) - 1

    def _add_row(self, variables: list[int], coefficients: list[int], low: int, high: int) -> None:
        row = self._proto.constraints.add().linear
        row.vars.extend(variables)
        row.coeffs.extend(coefficients)
        row.domain.extend((low, high))
