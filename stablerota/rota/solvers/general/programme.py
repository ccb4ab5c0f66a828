"""An integer programme over the choices of some cells, with the rest of a plan held still. It suits any solver.

Variables are 0 or 1, and each cell makes exactly one choice. A row is a sum that should lie between two bounds. It
either must, or adds its distance from them to an objective. A *rising* row adds 1 + 2 + ... up to that distance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Bools, Int64s, Ints, offsets_of, ranges
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.general.choices import Choices, choice_keys

# In place of a variable.
ONE, ZERO = -1, -2
# In place of a bound.
NO_LIMIT = 2**40
# In place of an objective's position: a row that must hold.
MUST = -1


@dataclass(frozen=True, eq=False)
class Programme:
    found: Evaluation
    goal: Goal
    choices: Choices  # The first variables.
    start: Int64s  # The variables as they are in `found`.
    costs: Int64s  # By objective and variable.
    offsets: Int64s  # Each row's terms.
    variable: Int64s
    coefficient: Int64s
    low: Int64s
    high: Int64s
    objective: Int64s  # By row: its position in the goal.
    rising: Bools
    reach: Int64s  # By row: the least and the most that its sum can be.

    @cached_property
    def row(self) -> Int64s:
        return np.repeat(np.arange(len(self.low)), np.diff(self.offsets))

    @cached_property
    def sums(self) -> Int64s:
        """By row, at the start."""
        return np.bincount(self.row, self.coefficient * self.start[self.variable], len(self.low)).astype(np.int64)

    @cached_property
    def constants(self) -> list[int]:
        """By objective: what the evaluator counts besides the costs and the rows."""
        distance = np.maximum(self.low - self.sums, self.sums - self.high).clip(min=0)
        penalties = np.where(self.rising, distance * (distance + 1) // 2, distance)
        return [
            value - int(self.costs[position] @ self.start) - int(penalties[self.objective == position].sum())
            for position, value in enumerate(self.found.score(self.goal))
        ]


class Builder:
    """Collects a programme. Its *entries* are the choices and the places of all other cells, in the choices' order."""

    def __init__(self, found: Evaluation, goal: Goal, choices: Choices) -> None:
        self.found, self.goal, self.choices, self.problem = found, goal, choices, found.problem
        self.cells = np.zeros(found.plan.shape, bool)
        self.cells[choices.period, choices.person] = True
        self.active, self.touched = (np.asarray(self.cells.any(axis=axis)) for axis in (0, 1))
        period, person = np.nonzero(~self.cells)
        place = found.plan[period, person]
        keys = np.concatenate([choices.key, choice_keys(self.problem, person, period, place)])
        order = np.argsort(keys, kind="stable")
        self._keys, self.variable = keys[order], np.where(order < len(choices), order, ONE)
        self.person = np.concatenate([choices.person, person])[order]
        self.period = np.concatenate([choices.period, period])[order]
        self.place = np.concatenate([choices.place, place])[order]
        self.rank = np.concatenate([choices.left_rank, found.ranks[period, person]])[order]
        self._first_entries = offsets_of(np.bincount(self.person, minlength=len(self.active)))
        self._start = [choices.made_in(found.plan).astype(np.int64)]
        self._costs: list[tuple[int, Ints, ArrayLike]] = []
        self._terms, self._rows = [np.zeros((3, 0), np.int64)], [np.zeros((4, 0), np.int64)]
        self._variable_count, self._row_count = len(choices), 0

    def entries(self, people: Ints, places: Ints | None = None) -> Int64s:
        """Those of some people, at some places or anywhere."""
        own = ranges(self._first_entries[people], self._first_entries[people + 1])[0]
        if places is None:
            return own
        # No place indexes the final False.
        among = np.zeros(self.problem.shape[2] + 1, bool)
        among[places] = True
        return np.extract(among[self.place[own]], own)

    def at(self, person: ArrayLike, period: ArrayLike, place: ArrayLike) -> Int64s:
        """The variable, ONE or ZERO that says whether someone is there then. The arguments broadcast."""
        keys = choice_keys(self.problem, person, period, place)
        found = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[found] == keys, self.variable[found], ZERO)

    def variables(self, start: Bools) -> Int64s:
        """New ones, given the values that suit the plan best."""
        self._start.append(start.ravel().astype(np.int64))
        self._variable_count += start.size
        return np.arange(self._variable_count - start.size, self._variable_count).reshape(start.shape)

    def cost(self, objective: str, variables: Ints, costs: ArrayLike = 1) -> None:
        self._costs.append((self.goal.order.index(objective), variables, costs))

    def rows(
        self,
        objective: str | None,
        shape: int | tuple[int, ...],
        low: ArrayLike = -NO_LIMIT,
        high: ArrayLike = NO_LIMIT,
        rising: bool = False,
    ) -> Int64s:
        """New ones, as yet empty. Without an objective they must hold."""
        rows = self._row_count + np.arange(np.prod(shape, dtype=np.int64)).reshape(shape)
        position = MUST if objective is None else self.goal.order.index(objective)
        self._rows.append(np.array(np.broadcast_arrays(low, high, position, rising, rows)[:4], np.int64).reshape(4, -1))
        self._row_count += rows.size
        return rows

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """Terms of rows. The arguments broadcast."""
        self._terms.append(np.array(np.broadcast_arrays(rows, variables, coefficients), np.int64).reshape(3, -1))

    def programme(self) -> Programme:
        """With like terms summed, and without the rows that are constant or always hold."""
        row, variable, coefficient = np.hstack(self._terms)
        low, high, objective, rising = np.hstack(self._rows)
        count, fixed = self._variable_count, variable == ONE
        constant = np.bincount(row[fixed], coefficient[fixed], len(low)).astype(np.int64)
        keys, which = np.unique((row * count + variable)[variable >= 0], return_inverse=True)
        coefficient = np.bincount(which, coefficient[variable >= 0], len(keys)).astype(np.int64)
        row, variable = np.divmod(keys[coefficient != 0], count)
        coefficient, low, high = coefficient[coefficient != 0], low - constant, high - constant

        cells = np.concatenate([self.choices.cell, np.arange(len(self.choices), count)])
        firsts = np.flatnonzero(np.diff(row * count + cells[variable], prepend=-1))
        extremes = (
            np.minimum.reduceat(coefficient.clip(max=0), firsts),
            np.maximum.reduceat(coefficient.clip(min=0), firsts),
        )
        reach = np.array([np.bincount(row[firsts], each, len(low)) for each in extremes], np.int64)
        lengths = np.bincount(row, minlength=len(low))
        kept = (lengths > 0) & ((reach[0] < low) | (reach[1] > high))

        costs = np.zeros((len(self.goal.order), count), np.int64)
        for position, variables, values in self._costs:
            np.add.at(costs[position], variables, values)
        terms = offsets_of(lengths[kept]), variable[kept[row]], coefficient[kept[row]]
        rows = low[kept], high[kept], objective[kept], rising[kept] > 0, reach[:, kept]
        return Programme(self.found, self.goal, self.choices, np.concatenate(self._start), costs, *terms, *rows)
