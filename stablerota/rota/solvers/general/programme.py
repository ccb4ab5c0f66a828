"""An integer programme over the choices of some cells, with the rest of a plan held still. It suits any solver.

Variables are 0 or 1. The cells that are being planned are *open*, and each makes exactly one choice. A row is a sum of
*terms*, each a variable times a whole number, which should lie between two bounds. Either the row must hold, or its
distance from the bounds is added to an objective. A *rising* row adds 1 + 2 + ... up to that distance instead.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Bools, Int64s, Ints, offsets_of, ranges
from stablerota.rota.rules.rows import NO_LIMIT, ONE, ZERO, CellOptions, RowShape
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.general.choices import Choices, choice_keys

# A *firm* row is one that must hold. It has this in place of the position of an objective.
FIRM = -1


@dataclass(frozen=True, eq=False)
class Programme:
    """A finished programme. Its matrix is in compressed sparse row form."""

    incumbent: Evaluation  # The plan from which the programme starts.
    goal: Goal
    choices: Choices  # The first variables stand for these.
    start: Int64s  # By variable: its value in the starting plan.
    costs: Int64s  # By objective and variable.
    offsets: Int64s  # Where each row's terms begin, and at the end the number of terms.
    variable: Int64s  # By term.
    coefficient: Int64s  # By term.
    low: Int64s  # By row.
    high: Int64s  # By row.
    objective: Int64s  # By row: the position of its objective in the goal, or FIRM.
    rising: Bools  # By row.
    reach: Int64s  # Two arrays by row: a lower and an upper limit on what its sum can be.

    @cached_property
    def row(self) -> Int64s:
        """The row of each term."""
        return np.repeat(np.arange(len(self.low)), np.diff(self.offsets))

    @cached_property
    def sums(self) -> Int64s:
        """The sum of each row in the starting plan."""
        return _sum_by(self.row, self.coefficient * self.start[self.variable], len(self.low))

    @cached_property
    def constants(self) -> list[int]:
        """By objective: what to add to the programme's costs and rows to get the value that `Evaluation` gives."""
        distances = np.maximum(self.low - self.sums, self.sums - self.high).clip(min=0)
        penalties = np.where(self.rising, distances * (distances + 1) // 2, distances)
        constants = []
        for position, value in enumerate(self.incumbent.score(self.goal)):
            from_costs = int(self.costs[position] @ self.start)
            from_rows = int(penalties[self.objective == position].sum())
            constants.append(value - from_costs - from_rows)
        return constants


class _RowTerms(NamedTuple):
    """Terms of rows, as parallel arrays."""

    row: Int64s
    variable: Int64s
    coefficient: Int64s


class ProgrammeBuilder:
    """Collects the variables, rows and costs of a programme.

    The cells that have `choices` are open. An *option* is a choice of an open cell, or the place that any other cell
    holds in the `incumbent` plan. An option of the second kind has the constant ONE for its variable. `build` folds
    such terms into the bounds, so whoever writes a row need not tell the two kinds apart.
    """

    def __init__(self, incumbent: Evaluation, goal: Goal, choices: Choices) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.goal = goal
        self.choices = choices

        self.open_cells = np.zeros(incumbent.plan.shape, bool)
        self.open_cells[choices.period, choices.person] = True
        # By person: whether they have an open cell.
        self.is_movable = np.asarray(self.open_cells.any(axis=0))
        # The periods that have an open cell.
        self.open_periods = np.flatnonzero(self.open_cells.any(axis=1))

        held_period, held_person = np.nonzero(~self.open_cells)
        held_place = incumbent.plan[held_period, held_person]
        keys = np.concatenate([choices.key, choice_keys(self.problem, held_person, held_period, held_place)])
        order = np.argsort(keys, kind="stable")
        self._option_keys = keys[order]
        self.all_options = CellOptions(
            person=np.concatenate([choices.person, held_person])[order],
            period=np.concatenate([choices.period, held_period])[order],
            place=np.concatenate([choices.place, held_place])[order],
            variable=np.where(order < len(choices), order, ONE),
        )
        # By option: the person's rank of the place, or 0.
        self.option_ranks = np.concatenate([choices.left_rank, incumbent.ranks[held_period, held_person]])[order]
        self._person_offsets = offsets_of(np.bincount(self.all_options.person, minlength=len(self.is_movable)))

        self._variable_count = len(choices)
        self._start_values = [choices.made_in(incumbent.plan).astype(np.int64)]
        self._costs: list[tuple[int, Ints, ArrayLike]] = []
        self._row_count = 0
        # Each block has a column for each row: its low, its high, its objective and whether it is rising.
        self._row_blocks = [np.zeros((4, 0), np.int64)]
        # Each block has a column for each term: its row, its variable and its coefficient.
        self._term_blocks = [np.zeros((3, 0), np.int64)]

    def option_indices(self, people: Ints, places: Ints | None = None) -> Int64s:
        """Return the indices in `all_options` of these people's options, at some places or by default anywhere."""
        indices, _ = ranges(self._person_offsets[people], self._person_offsets[people + 1])
        if places is None:
            return indices
        # The mask has one more element than there are places, which is the one that NOBODY (-1) indexes.
        is_wanted = np.zeros(self.problem.shape[2] + 1, bool)
        is_wanted[places] = True
        return np.extract(is_wanted[self.all_options.place[indices]], indices)

    def options(self, people: Ints, places: Ints | None = None) -> CellOptions:
        """Return these people's options, at some places or by default anywhere."""
        return self.all_options[self.option_indices(people, places)]

    def variable_at(self, person: ArrayLike, period: ArrayLike, place: ArrayLike) -> Int64s:
        """Return the variable, ONE or ZERO that says whether the person is there then. The arguments broadcast."""
        keys = choice_keys(self.problem, person, period, place)
        nearest = np.searchsorted(self._option_keys, keys).clip(max=len(self._option_keys) - 1)
        return np.where(self._option_keys[nearest] == keys, self.all_options.variable[nearest], ZERO)

    def new_variables(self, start: Bools) -> Int64s:
        """Make a variable for each element of `start`, which holds the values that suit the incumbent plan best."""
        variables = self._variable_count + np.arange(start.size).reshape(start.shape)
        self._start_values.append(start.ravel().astype(np.int64))
        self._variable_count += start.size
        return variables

    def add_costs(self, objective: str, variables: Ints, costs: ArrayLike = 1) -> None:
        """Add each variable, times its cost, to an objective."""
        self._costs.append((self.goal.order.index(objective), variables, costs))

    def firm_rows(self, shape: RowShape, low: ArrayLike = -NO_LIMIT, high: ArrayLike = NO_LIMIT) -> Int64s:
        """Make empty rows that must hold. The bounds broadcast to `shape`."""
        return self._new_rows(shape, low, high, position=FIRM, rising=False)

    def penalty_rows(
        self,
        objective: str,
        shape: RowShape,
        low: ArrayLike = -NO_LIMIT,
        high: ArrayLike = NO_LIMIT,
        *,
        rising: bool = False,
    ) -> Int64s:
        """Make empty rows whose distance from their bounds is added to an objective."""
        return self._new_rows(shape, low, high, position=self.goal.order.index(objective), rising=rising)

    def _new_rows(self, shape: RowShape, low: ArrayLike, high: ArrayLike, *, position: int, rising: bool) -> Int64s:
        rows = self._row_count + np.arange(np.prod(shape, dtype=np.int64)).reshape(shape)
        *settings, _ = np.broadcast_arrays(low, high, position, rising, rows)
        self._row_blocks.append(np.array(settings, np.int64).reshape(4, -1))
        self._row_count += rows.size
        return rows

    def add_terms(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """Add a variable, ONE or ZERO, times a coefficient, to each row. The arguments broadcast."""
        terms = np.broadcast_arrays(rows, variables, coefficients)
        self._term_blocks.append(np.array(terms, np.int64).reshape(3, -1))

    def build(self) -> Programme:
        """Return the programme, with like terms summed, and without the rows that are constant or always hold."""
        low, high, objective, rising = np.hstack(self._row_blocks)
        raw_terms = _RowTerms(*np.hstack(self._term_blocks))

        is_constant = raw_terms.variable == ONE
        constants = _sum_by(raw_terms.row[is_constant], raw_terms.coefficient[is_constant], self._row_count)
        low = low - constants
        high = high - constants

        terms = self._sum_like_terms(raw_terms)
        least, most = self._reach(terms)
        term_counts = np.bincount(terms.row, minlength=self._row_count)
        is_needed = (term_counts > 0) & ((least < low) | (most > high))
        is_needed_term = is_needed[terms.row]

        costs = np.zeros((len(self.goal.order), self._variable_count), np.int64)
        for position, variables, amounts in self._costs:
            np.add.at(costs[position], variables, amounts)

        return Programme(
            incumbent=self.incumbent,
            goal=self.goal,
            choices=self.choices,
            start=np.concatenate(self._start_values),
            costs=costs,
            offsets=offsets_of(term_counts[is_needed]),
            variable=terms.variable[is_needed_term],
            coefficient=terms.coefficient[is_needed_term],
            low=low[is_needed],
            high=high[is_needed],
            objective=objective[is_needed],
            rising=rising[is_needed] > 0,
            reach=np.array([least[is_needed], most[is_needed]]),
        )

    def _sum_like_terms(self, terms: _RowTerms) -> _RowTerms:
        """Return one term for each row and variable, in that order. ONE, ZERO and terms that cancel are dropped."""
        has_variable = terms.variable >= 0
        keys = (terms.row * self._variable_count + terms.variable)[has_variable]
        distinct_keys, key_index = np.unique(keys, return_inverse=True)
        coefficients = _sum_by(key_index, terms.coefficient[has_variable], len(distinct_keys))
        is_nonzero = coefficients != 0
        rows, variables = np.divmod(distinct_keys[is_nonzero], self._variable_count)
        return _RowTerms(rows, variables, coefficients[is_nonzero])

    def _reach(self, terms: _RowTerms) -> tuple[Int64s, Int64s]:
        """Return a lower and an upper limit on the sum of each row.

        Only one choice of a cell can be made, so the choices of a cell form a group that adds at most its extreme
        coefficient. Every other variable is a group by itself.
        """
        group_of_variable = np.concatenate([self.choices.cell, np.arange(len(self.choices), self._variable_count)])
        group_keys = terms.row * self._variable_count + group_of_variable[terms.variable]
        group_starts = np.flatnonzero(np.diff(group_keys, prepend=-1))
        group_rows = terms.row[group_starts]
        least = np.minimum.reduceat(terms.coefficient.clip(max=0), group_starts)
        most = np.maximum.reduceat(terms.coefficient.clip(min=0), group_starts)
        return _sum_by(group_rows, least, self._row_count), _sum_by(group_rows, most, self._row_count)


def _sum_by(groups: Ints, values: Ints, group_count: int) -> Int64s:
    """Return the sum of the values in each group."""
    return np.bincount(groups, values, group_count).astype(np.int64)
