"""An exact search for small overlaps, which gives CP-SAT one copy of the 2-SAT formula for each matching."""

import time
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.cpsat import new_solver
from stablerota.overlaps.formula import TRUE, Formula, SearchOutcome

# A larger model takes gigabytes, and is not solved in any budget that people would wait for.
_MOST_CONSTRAINTS = 1_000_000


class FormulaCopy(NamedTuple):
    """The CP-SAT variables of one solution."""

    values: list[Any]  # One for each variable of the formula.
    held: list[Any]  # One for each row of the formula's `held`. It is true if those pairs are held.


def search_copies(formula: Formula, size: int, most: int, seconds: float) -> SearchOutcome:
    """Look for `size` solutions of which any two share at most `most` pairs.

    They are distinct if `most` is below the number of pairs in a matching.
    """
    from ortools.sat.python import cp_model

    deadline = time.monotonic() + seconds
    # Each row of `held` needs a constraint for every two copies, or just one if nothing may be shared.
    comparisons = size * (size - 1) // 2 if most else 1
    if size * len(formula.clauses) + (size + comparisons) * len(formula.held) > _MOST_CONSTRAINTS:
        return SearchOutcome(None, refuted=False)

    model = cp_model.CpModel()
    copies = [add_copy(model, formula) for _ in range(size)]
    order_copies(model, copies)
    if most == 0:
        make_disjoint(model, copies)
    else:
        for first, second in combinations(copies, 2):
            if time.monotonic() > deadline:
                return SearchOutcome(None, refuted=False)
            shared = [model.new_bool_var("") for _ in first.held]
            for in_first, in_second, in_both in zip(first.held, second.held, shared, strict=True):
                model.add_bool_or([~in_first, ~in_second, in_both])
            model.add(cp_model.LinearExpr.weighted_sum(shared, formula.weights.tolist()) <= most)

    solver = new_solver()
    solver.parameters.linearization_level = 0
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return SearchOutcome(None, refuted=status == cp_model.INFEASIBLE)
    return SearchOutcome(solutions_of(solver, copies), refuted=False)


def add_copy(model: Any, formula: Formula) -> FormulaCopy:
    """Add the variables and the clauses of one more solution to a model."""
    values = [model.new_bool_var("") for _ in range(formula.variables)]
    # The list is indexed by literal: variables count from 1, and negative literals index from the end.
    literals = [None, *values, *(~value for value in reversed(values))]
    model.add_bool_or([literals[TRUE]])
    for first, second in formula.clauses.tolist():
        model.add_bool_or([literals[first], literals[second]])
    held = [model.new_bool_var("") for _ in formula.held]
    for (made, broken), is_held in zip(formula.held.tolist(), held, strict=True):
        # A pair is not yet made, or is held, or has been broken.
        model.add_exactly_one([literals[-made], is_held, literals[broken]])
    return FormulaCopy(values, held)


def order_copies(model: Any, copies: Sequence[FormulaCopy]) -> None:
    """Order interchangeable copies by their numbers of true variables, so that the solver tries fewer permutations."""
    from ortools.sat.python import cp_model

    for earlier, later in pairwise(copies):
        model.add(cp_model.LinearExpr.sum(earlier.values) <= cp_model.LinearExpr.sum(later.values))


def make_disjoint(model: Any, copies: Sequence[FormulaCopy]) -> None:
    """Let at most one copy hold each pair."""
    for holders in zip(*(copy.held for copy in copies), strict=True):
        model.add_at_most_one(holders)


def solutions_of(solver: Any, copies: Sequence[FormulaCopy]) -> Bools:
    """Read a row for each copy from a solver that has found a solution."""
    return np.array([[solver.boolean_value(value) for value in copy.values] for copy in copies])
