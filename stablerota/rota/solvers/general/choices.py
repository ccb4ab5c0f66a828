"""The choices of some cells. A *choice* is one place, or no place, for one person in one period."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, ranges
from stablerota.rota.solvers.core.problem import RotaProblem


def choice_keys(problem: RotaProblem, person: ArrayLike, period: ArrayLike, place: ArrayLike) -> Int64s:
    """Return one number for each choice, which sorts by person, period and place. The arguments broadcast."""
    period_count, _, place_count = problem.shape
    cell = np.asarray(person, np.int64) * period_count + np.asarray(period)
    # Adding 1 makes room for NOBODY (-1).
    return np.asarray(cell * (place_count + 1) + np.asarray(place) + 1)


@dataclass(frozen=True, eq=False)
class Choices:
    """Some choices, as parallel arrays in order of person, period and place.

    So the choices of a cell are adjacent, and the first of them is no place, whose ranks and price are 0.
    """

    key: Int64s  # See `choice_keys`.
    person: Int64s
    period: Int64s
    place: Int64s
    left_rank: Int64s  # The person's rank of the place.
    right_rank: Int64s  # The place's rank of the person.
    price: Int64s

    @classmethod
    def of(cls, problem: RotaProblem, cells: Bools) -> "Choices":
        """List every choice that the lists, the bans and the seats leave to these cells, which must be free."""
        periods, people = np.nonzero(cells)
        # Each block has a column for each choice, and a row for each field from `person` on.
        zeros = np.zeros(len(people), np.int64)
        blocks = [np.array([people, periods, np.full(len(people), NOBODY), zeros, zeros, zeros])]
        for period in np.unique(periods).tolist():
            blocks.append(_placement_block(problem, period, people[periods == period]))
        table = np.hstack(blocks)
        keys = choice_keys(problem, person=table[0], period=table[1], place=table[2])
        order = np.argsort(keys)
        return cls(keys[order], *np.ascontiguousarray(table[:, order]))

    def __len__(self) -> int:
        return len(self.key)

    def among(self, kept: Bools) -> "Choices":
        """Return the choices that the mask keeps. A cell that keeps any choice must keep that of no place."""
        return Choices(*(getattr(self, field.name)[kept] for field in fields(self)))

    @cached_property
    def offsets(self) -> Int64s:
        """The index at which each cell's choices begin, and at the end the number of choices."""
        return np.append(np.flatnonzero(self.place == NOBODY), len(self))

    @property
    def of_no_place(self) -> Int64s:
        """The index of each cell's choice of no place."""
        return self.offsets[:-1]

    @cached_property
    def cell(self) -> Int64s:
        """By choice: the number of its cell, among the cells that have choices."""
        return np.cumsum(self.place == NOBODY) - 1

    def made_in(self, plan: Int32s) -> Bools:
        """Return whether the plan makes each choice."""
        return np.asarray(plan[self.period, self.person] == self.place)

    def applied_to(self, plan: Int32s, made: Bools | Ints) -> Int32s:
        """Return a copy of the plan in which some choices, given by a mask or by indices, are made."""
        new_plan = plan.copy()
        new_plan[self.period[made], self.person[made]] = self.place[made]
        return new_plan


def _placement_block(problem: RotaProblem, period: int, people: Ints) -> Int64s:
    """Return the block of `Choices.of` for the places that are open to these people in one period."""
    market = problem.markets[period]
    pairs = market.pairs
    listed_pairs, _ = ranges(pairs.offsets[people], pairs.offsets[people + 1])
    open_pairs = listed_pairs[market.open[listed_pairs]]
    return np.array(
        [
            pairs.person[open_pairs],
            np.full(len(open_pairs), period),
            pairs.place[open_pairs],
            pairs.left_rank[open_pairs],
            pairs.right_rank[open_pairs],
            problem.pair_prices(period)[open_pairs],
        ]
    )
