"""Several stable matchings that share few pairs, as copies of one 2-SAT formula in CP-SAT."""

import time
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from stablerota.base.cpsat import new_solver
from stablerota.overlaps.formula import TRUE, Formula, Search

# A larger model takes gigabytes, and is not solved in any budget that people would wait for.
_MOST_CONSTRAINTS = 1_000_000


def search_copies(formula: Formula, size: int, most: int, seconds: float) -> Search:
    """Look for `size` solutions of which any two share at most `most` pairs.

    They are distinct if `most` is below the number of pairs in a matching.
    """
    from ortools.sat.python import cp_model

    deadline = time.monotonic() + seconds
    crossings = size * (size - 1) // 2 if most else 1
    if size * len(formula.clauses) + (size + crossings) * len(formula.held) > _MOST_CONSTRAINTS:
        return Search(None, False)
    model = cp_model.CpModel()
    values, helds = zip(*(add_copy(model, formula) for _ in range(size)), strict=True)
    # Any order of the copies would do, so only one is tried.
    for earlier, later in pairwise(values):
        model.add(cp_model.LinearExpr.sum(earlier) <= cp_model.LinearExpr.sum(later))
    if not most:
        for holders in zip(*helds, strict=True):
            model.add_at_most_one(holders)
    for first, second in combinations(helds if most else (), 2):
        if time.monotonic() > deadline:
            return Search(None, False)
        shared = [model.new_bool_var("") for _ in first]
        for one, other, both in zip(first, second, shared, strict=True):
            model.add_bool_or([~one, ~other, both])
        model.add(cp_model.LinearExpr.weighted_sum(shared, formula.weights.tolist()) <= most)

    solver = new_solver()
    solver.parameters.linearization_level = 0
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Search(None, status == cp_model.INFEASIBLE)
    return Search(np.array([[solver.boolean_value(value) for value in copy] for copy in values]), False)


def add_copy(model: Any, formula: Formula) -> tuple[list[Any], list[Any]]:
    """The variables of one more solution, and for each row of `held` one that says whether it is."""
    values = [model.new_bool_var("") for _ in range(formula.variables)]
    # Negative literals index from the end.
    literals = [None, *values, *(~value for value in reversed(values))]
    model.add_bool_or([literals[TRUE]])
    for first, second in formula.clauses.tolist():
        model.add_bool_or([literals[first], literals[second]])
    held = [model.new_bool_var("") for _ in formula.held]
    for (made, broken), holds in zip(formula.held.tolist(), held, strict=True):
        model.add_exactly_one([literals[-made], holds, literals[broken]])
    return values, held
