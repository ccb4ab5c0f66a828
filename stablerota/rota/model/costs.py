"""A rota's costs: of a pair, or of a pair in one period."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stablerota.base.arrays import find_in, pair_keys
from stablerota.base.limits import MAX_PERIODS
from stablerota.base.report import counted
from stablerota.errors import InputError
from stablerota.preferences.instance import Instance

# A key is (person, place) or (person, place, period). A cost with a period replaces the pair's cost in that period.
RotaCosts = Mapping[tuple[Any, ...], float]

# Each cost must be smaller than this, so that the sum of a hundred million costs still fits in a float.
_COST_LIMIT = 1e300


def costs_of_rows(rows: Iterable[Sequence[Any]]) -> dict[tuple[Any, ...], float]:
    """Read costs from their JSON form, in which each row has a person, a place, a cost and optionally a period."""
    costs = {}
    for person, place, cost, *period in rows:
        key = (person, place, *period)
        if key in costs:
            raise InputError(f'The costs name a pair twice: "{person}" at "{place}".')
        costs[key] = cost
    return costs


def rows_of_costs(costs: RotaCosts) -> list[list[Any]]:
    """Write costs in the JSON form that `costs_of_rows` reads."""
    return [[person, place, cost, *period] for (person, place, *period), cost in costs.items()]


class CostTable:
    """Costs with their names resolved. Periods count from 1, and a pair that is not listed costs 0.

    >>> from stablerota.families import cyclic
    >>> table = CostTable(cyclic(2), {("M1", "w1"): 2, ("m1", "w1", 2): 5})
    >>> [table.values([0, 1], [0, 0], period).tolist() for period in (1, 2)]
    [[2.0, 0.0], [5.0, 0.0]]
    """

    def __init__(self, instance: Instance, costs: RotaCosts, periods: int = MAX_PERIODS) -> None:
        self.instance = instance
        # The costs that name no period are stored under None.
        self._by_period: dict[int | None, dict[tuple[int, int], float]] = {}
        for key, cost in costs.items():
            self._add(key, cost, periods)

    def _add(self, key: tuple[Any, ...], cost: float, periods: int) -> None:
        """Check one cost, and store it under the indices of its person and place."""
        if not isinstance(key, tuple) or len(key) not in (2, 3):
            raise InputError(f"A cost is for (person, place) or for (person, place, period), not for {key!r}.")
        person, place = key[:2]
        period = key[2] if len(key) == 3 else None
        subject = f'The cost of "{person}" at "{place}"'
        if period is not None:
            subject += f" in period {period}"
            if not (isinstance(period, Integral) and 1 <= int(period) <= periods):
                raise InputError(f"{subject}: the rota has {counted(periods, 'period')}, counted from 1.")
        if not isinstance(cost, Real) or not -_COST_LIMIT < cost < _COST_LIMIT:
            raise InputError(f"{subject} must be a number of size under {_COST_LIMIT}.")
        pair = (self.instance.left.number(person), self.instance.right.number(place))
        table = self._by_period.setdefault(period, {})
        if pair in table:
            raise InputError(f"{subject} is given twice, in two spellings.")
        table[pair] = cost

    @property
    def periods(self) -> frozenset[int]:
        """The periods that have costs of their own."""
        return frozenset(period for period in self._by_period if period is not None)

    def values(self, people: ArrayLike, places: ArrayLike, period: int | None = None) -> NDArray[np.float64]:
        """The costs of some pairs, given by index."""
        table = self._in_period(period)
        listed_pairs = np.array(list(table), np.int64).reshape(-1, 2)
        keys = pair_keys(listed_pairs[:, 0], listed_pairs[:, 1])
        positions = find_in(keys, np.argsort(keys), pair_keys(people, places))
        # A pair that is not listed has position -1, which picks the 0 at the end.
        return np.array([*table.values(), 0], float)[positions]

    def total(self, matchings: Sequence[Mapping[str, str | None]]) -> float:
        """The cost of a rota. A person or place that has left since a period was kept costs nothing."""
        people = self.instance.left.numbers
        places = self.instance.right.numbers
        costs = []
        for period, matching in enumerate(matchings, 1):
            table = self._in_period(period)
            for person, place in matching.items():
                if person in people and place is not None and place in places:
                    costs.append(table.get((people[person], places[place]), 0))
        return math.fsum(costs)

    def _in_period(self, period: int | None) -> dict[tuple[int, int], float]:
        general = self._by_period.get(None, {})
        return general | self._by_period[period] if period in self.periods else general
