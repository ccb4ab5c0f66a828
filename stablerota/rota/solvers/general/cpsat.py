"""Solving a programme with CP-SAT, within a limit on its own count of work."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from stablerota.base.arrays import Int32s
from stablerota.base.cpsat import new_solver
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.general.programme import MUST, Programme

# What building and loading a model takes, in CP-SAT's units of work, which do not count it.
_WORK_OF_CALL, _WORK_OF_TERM = 0.004, 4e-6


@dataclass(frozen=True)
class Answer:
    plan: Int32s | None
    finished: bool  # Whether the plan is proved best, or it is proved that there is none.
    bound: int | None  # On the weighted sum.
    work: float


def solve(
    programme: Programme,
    limits: Mapping[str, int],
    weights: Mapping[str, int],
    work: float,
    budget: Budget,
    *,
    thorough: bool = True,
) -> Answer:
    """Make a weighted sum of objectives least, while some stay within limits."""
    from ortools.sat.python import cp_model

    model = _Model(cp_model.CpModel(), programme, limits, weights)
    solver = new_solver()
    settings = solver.parameters
    settings.linearization_level = 2
    settings.absolute_gap_limit = 0
    settings.max_deterministic_time = max(work, 0)
    settings.random_seed = int(budget.random.integers(2**31))
    settings.add_lp_constraints_lazily = False
    if not thorough:
        settings.cp_model_probing_level = settings.symmetry_level = 0
        settings.max_presolve_iterations = 1
    budget.interrupt = solver.stop_search
    budget.checkpoint()
    status = solver.solve(model.model)
    budget.checkpoint()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(model.model.validate())
    done = solver.deterministic_time + _WORK_OF_CALL + _WORK_OF_TERM * (len(programme.variable) + len(programme.start))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, status == cp_model.INFEASIBLE, None, done)
    made = np.array(list(solver.response_proto.solution)[: len(programme.choices)], bool)
    # `best_objective_bound` is a float, which with large costs can come out above the true optimum.
    bound = solver.response_proto.inner_objective_lower_bound + model.constant
    return Answer(programme.choices.applied(programme.found.plan, made), status == cp_model.OPTIMAL, bound, done)


class _Model:
    """Written straight into the model's message, which is several times quicker than through expressions."""

    def __init__(self, model: Any, programme: Programme, limits: Mapping[str, int], weights: Mapping[str, int]) -> None:
        self.model, self.proto, self.hint = model, model.proto, list[int]()
        order = programme.goal.order
        for value in programme.start.tolist():
            self._variable(1, value)
        for first, end in pairwise(programme.choices.offsets.tolist()):
            self.proto.constraints.add().exactly_one.literals.extend(range(first, end))

        # Each objective's variables and their costs.
        sums = [{int(at): int(costs[at]) for at in np.flatnonzero(costs)} for costs in programme.costs]
        room = {at: limits[name] - programme.constants[at] for at, name in enumerate(order) if name in limits}
        firm = {MUST} | {at for at, left in room.items() if left <= 0 and not sums[at]}
        self._add_rows(programme, firm, sums)
        for position, left in room.items():
            self._row(list(sums[position]), list(sums[position].values()), -(2**62), left)

        total: dict[int, int] = {}
        for name, weight in weights.items():
            for variable, cost in sums[order.index(name)].items():
                total[variable] = total.get(variable, 0) + weight * cost
        if total:
            self.proto.objective.vars.extend(list(total))
            self.proto.objective.coeffs.extend(list(total.values()))
        self.constant = sum(weight * programme.constants[order.index(name)] for name, weight in weights.items())
        self.proto.solution_hint.vars.extend(range(len(self.hint)))
        self.proto.solution_hint.values.extend(self.hint)

    def _add_rows(self, programme: Programme, firm: set[int], sums: list[dict[int, int]]) -> None:
        """A row that need not hold gets variables for its distance: one, or if it is rising one for each step."""
        variables, coefficients = programme.variable.tolist(), programme.coefficient.tolist()
        columns = programme.low, programme.high, programme.objective, programme.rising, programme.sums, *programme.reach
        rows = zip(pairwise(programme.offsets.tolist()), *(each.tolist() for each in columns), strict=True)
        for (first, end), low, high, position, rising, now, least, most in rows:
            own, factors = variables[first:end], coefficients[first:end]
            for sign, farthest, distance in ((1, low - least, low - now), (-1, most - high, now - high)):
                if position in firm or farthest <= 0:
                    continue
                for step in range(1, farthest + 1) if rising else [1]:
                    slack = self._variable(*((1, int(distance >= step)) if rising else (farthest, max(distance, 0))))
                    sums[position][slack] = step
                    own.append(slack)
                    factors.append(sign)
            self._row(own, factors, low, high)

    def _variable(self, most: int, hint: int) -> int:
        self.proto.variables.add().domain.extend((0, most))
        self.hint.append(hint)
        return len(self.hint) - 1

    def _row(self, variables: list[int], coefficients: list[int], low: int, high: int) -> None:
        row = self.proto.constraints.add().linear
        row.vars.extend(variables)
        row.coeffs.extend(coefficients)
        row.domain.extend((low, high))
