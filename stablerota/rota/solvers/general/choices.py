"""The choices of some cells: each is a place, or none, for one person in one period."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, ranges
from stablerota.rota.solvers.core.problem import Problem


def choice_keys(problem: Problem, person: ArrayLike, period: ArrayLike, place: ArrayLike) -> Int64s:
    periods, _, places = problem.shape
    cells = np.asarray(person, np.int64) * periods + np.asarray(period)
    return np.asarray(cells * (places + 1) + np.asarray(place) + 1)


@dataclass(frozen=True, eq=False)
class Choices:
    """In order of person, period and place, so a cell's choices are together and begin with no place."""

    key: Int64s
    person: Int64s
    period: Int64s
    place: Int64s
    left_rank: Int64s
    right_rank: Int64s
    price: Int64s

    @classmethod
    def of(cls, problem: Problem, cells: Bools) -> "Choices":
        """All that the lists, the bans and the seats leave to these free cells."""
        periods, people = np.nonzero(cells)
        blocks = [np.array([people, periods, people * 0 + NOBODY, *np.zeros((3, len(people)), np.int64)])]
        for index in np.unique(periods).tolist():
            market, who = problem.markets[index], people[periods == index]
            pairs = market.pairs
            own = ranges(pairs.offsets[who], pairs.offsets[who + 1])[0]
            own = own[market.open[own]]
            rest = (each[own] for each in (pairs.place, pairs.left_rank, pairs.right_rank, problem.pair_prices(index)))
            blocks.append(np.array([pairs.person[own], np.full(len(own), index), *rest]))
        table = np.hstack(blocks)
        keys = choice_keys(problem, *table[:3])
        order = np.argsort(keys)
        return cls(keys[order], *np.ascontiguousarray(table[:, order]))

    def __len__(self) -> int:
        return len(self.key)

    def among(self, kept: Bools) -> "Choices":
        """Some of them. A cell that keeps any must keep that of no place."""
        return Choices(*(getattr(self, each.name)[kept] for each in fields(self)))

    @cached_property
    def offsets(self) -> Int64s:
        """Where each cell's choices begin, and where the last end."""
        return np.append(np.flatnonzero(self.place == NOBODY), len(self))

    @cached_property
    def cell(self) -> Int64s:
        return np.cumsum(self.place == NOBODY) - 1

    def made_in(self, plan: Int32s) -> Bools:
        return np.asarray(plan[self.period, self.person] == self.place)

    def applied(self, plan: Int32s, made: Bools | Ints) -> Int32s:
        result = plan.copy()
        result[self.period[made], self.person[made]] = self.place[made]
        return result
