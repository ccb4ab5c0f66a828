"""Lets the rules' constraints write their rows into a programme. Each type's rows are in its file in rules/kinds/."""

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Int64s, Ints
from stablerota.rota.rules.rows import NO_LIMIT, RowShape
from stablerota.rota.solvers.core.evaluation import RULES
from stablerota.rota.solvers.general.programme import ProgrammeBuilder


class ProgrammeRowWriter:
    """Implements `RowWriter` for a programme. See that protocol for the methods. Breaches count towards `objective`."""

    def __init__(self, builder: ProgrammeBuilder, objective: str) -> None:
        self._builder = builder
        self._objective = objective

        self.context = builder.problem.compiled
        self.plan = builder.incumbent.plan
        self.open_cells = builder.open_cells
        self.has_edits = builder.problem.has_edits
        self.constraints = builder.problem.constraints

        self.options = builder.options
        self.variable_at = builder.variable_at
        self.new_variables = builder.new_variables
        self.firm_rows = builder.firm_rows
        self.add_terms = builder.add_terms

    def movable(self, people: Ints) -> Ints:
        return np.extract(self._builder.is_movable[people], people)

    def breach_rows(self, shape: RowShape, low: ArrayLike = -NO_LIMIT, high: ArrayLike = NO_LIMIT) -> Int64s:
        return self._builder.penalty_rows(self._objective, shape, low, high)


def add_hard_rules(builder: ProgrammeBuilder) -> None:
    """Write the rows for the breach of the hard rules."""
    _add_constraints(builder, RULES, wishes=False)


def add_wishes(builder: ProgrammeBuilder) -> None:
    """Write the rows for the breach of the wishes."""
    _add_constraints(builder, "wishes_broken", wishes=True)


def _add_constraints(builder: ProgrammeBuilder, objective: str, *, wishes: bool) -> None:
    writer = ProgrammeRowWriter(builder, objective)
    for constraint in builder.problem.constraints:
        # If none of a constraint's people can move, its breach is a constant.
        if constraint.wish == wishes and builder.is_movable[constraint.people].any():
            constraint.add_rows(writer)
