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

# By (person, place), or by (person, place, period), which replaces the pair's cost in that period.
RotaCosts = Mapping[tuple[Any, ...], float]

# The sum of a hundred million costs is still a float.
_LARGEST = 1e300


def costs_of_rows(rows: Iterable[Sequence[Any]]) -> dict[tuple[Any, ...], float]:
    """Read the JSON form: rows of person, place, cost and optionally period."""
    costs = {}
    for person, place, cost, *period in rows:
        if (key := (person, place, *period)) in costs:
            raise InputError(f'The costs name a pair twice: "{person}" at "{place}".')
        costs[key] = cost
    return costs


def rows_of_costs(costs: RotaCosts) -> list[list[Any]]:
    return [[*key[:2], cost, *key[2:]] for key, cost in costs.items()]


class CostTable:
    """Costs with their names resolved. Periods count from 1, and what is not listed costs 0.

    >>> from stablerota.families import cyclic
    >>> table = CostTable(cyclic(2), {("M1", "w1"): 2, ("m1", "w1", 2): 5})
    >>> [table.values([0, 1], [0, 0], period).tolist() for period in (1, 2)]
    [[2.0, 0.0], [5.0, 0.0]]
    """

    def __init__(self, instance: Instance, costs: RotaCosts, periods: int = MAX_PERIODS) -> None:
        self.instance = instance
        # The costs without a period are under None.
        self._by_period: dict[int | None, dict[tuple[int, int], float]] = {}
        for key, cost in costs.items():
            if not isinstance(key, tuple) or len(key) not in (2, 3):
                raise InputError(f"A cost is for (person, place) or for (person, place, period), not for {key!r}.")
            person, place, period = (*key, None)[:3]
            what = f'The cost of "{person}" at "{place}"' + ("" if period is None else f" in period {period}")
            if period is not None and not (isinstance(period, Integral) and 1 <= int(period) <= periods):
                raise InputError(f"{what}: the rota has {counted(periods, 'period')}, counted from 1.")
            if not isinstance(cost, Real) or not -_LARGEST < cost < _LARGEST:
                raise InputError(f"{what} must be a number of size under {_LARGEST}.")
            pair = instance.left.number(person), instance.right.number(place)
            if pair in (table := self._by_period.setdefault(period, {})):
                raise InputError(f"{what} is given twice, in two spellings.")
            table[pair] = cost

    @property
    def periods(self) -> frozenset[int]:
        """Those with costs of their own."""
        return frozenset(period for period in self._by_period if period is not None)

    def values(self, people: ArrayLike, places: ArrayLike, period: int | None = None) -> NDArray[np.float64]:
        """The costs of some pairs, given by index."""
        table = self._in_period(period)
        keys = pair_keys(*np.array(list(table), np.int64).reshape(-1, 2).T)
        # An unlisted pair is found at -1, the final 0.
        return np.array([*table.values(), 0], float)[find_in(keys, np.argsort(keys), pair_keys(people, places))]

    def total(self, matchings: Sequence[Mapping[str, str | None]]) -> float:
        """The cost of a rota. Those who have left since a period was kept cost nothing."""
        people, places = self.instance.left.numbers, self.instance.right.numbers
        tables = (self._in_period(number) for number in range(1, len(matchings) + 1))
        return math.fsum(
            table.get((people[person], places[place]), 0)
            for table, matching in zip(tables, matchings, strict=True)
            for person, place in matching.items()
            if person in people and place is not None and place in places
        )

    def _in_period(self, period: int | None) -> dict[tuple[int, int], float]:
        general = self._by_period.get(None, {})
        return general | self._by_period[period] if period in self.periods else general
