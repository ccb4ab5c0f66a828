"""A user's costs as whole numbers that are small enough for the solvers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from stablerota.base.arrays import Int64s
from stablerota.matchings.costs import Costs, as_meant
from stablerota.preferences.instance import Instance
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.costs import CostTable, RotaCosts

# Any sum of prices is exact as a float, and leaves a flow room to scale it.
_LARGEST_SUM = 2**50


@dataclass(frozen=True, eq=False)
class Prices:
    given: RotaCosts
    table: CostTable
    exact: bool  # Whether they put any two rotas in the same order as the costs do.
    unit: float | None  # The cost of a price of 1, if prices are in proportion to costs.

    @classmethod
    def of(cls, instance: Instance, costs: RotaCosts, periods: int) -> "Prices":
        CostTable(instance, costs, periods)  # Refuses a bad table.
        terms = periods * len(instance.left)
        distinct = list(dict.fromkeys(costs.values()))
        meant = list(map(as_meant, distinct))
        unit = Fraction(math.gcd(*(each.numerator for each in meant)) or 1, math.lcm(*(e.denominator for e in meant)))
        whole = [int(each / unit) for each in meant]
        small = _compressed(whole, terms)
        excess = Fraction(_largest(small) * max(terms, len(instance.right)), _LARGEST_SUM)
        price = dict(zip(distinct, (round(each / max(excess, Fraction(1))) for each in small), strict=True))
        table = CostTable(instance, {key: price[cost] for key, cost in costs.items()}, periods)
        return cls(costs, table, excess <= 1, float(unit) if small == whole and excess <= 1 else None)

    def period_of(self, index: int) -> int | None:
        """The period's number if it has costs of its own."""
        return index + 1 if index + 1 in self.table.periods else None

    def of_pairs(self, pairs: Pairs, index: int) -> Int64s:
        return self.table.values(pairs.person, pairs.place, index + 1).astype("int64")

    def given_in(self, index: int) -> Costs:
        """A period's costs as they were given, for the methods that take numbers of any size."""
        people, places = self.table.instance.left, self.table.instance.right
        rows = sorted((row for row in self.given.items() if row[0][2:] in ((), (None,), (index + 1,))), key=_is_dated)
        return {(people.names[people.number(key[0])], places.names[places.number(key[1])]): cost for key, cost in rows}


def _is_dated(row: tuple[tuple[object, ...], float]) -> bool:
    return row[0][2:] not in ((), (None,))


def _largest(values: list[int]) -> int:
    return max(map(abs, values), default=0)


def _compressed(values: list[int], terms: int) -> list[int]:
    """Smaller numbers, whose sums of so many `terms` compare as these do.

    If each is a multiple of some base plus a small rest, any base that the rests cannot add up to will do as well.
    """
    for base in _bases(values, terms):
        multiples = [(2 * value + base) // (2 * base) for value in values]
        rests = [value - multiple * base for value, multiple in zip(values, multiples, strict=True)]
        if 2 * terms * _largest(rests) + 1 < base and any(multiples) and (divisor := math.gcd(*rests)):
            rests = _compressed([rest // divisor for rest in rests], terms)
            smaller = 2 * terms * _largest(rests) + 1
            return [multiple * smaller + rest for multiple, rest in zip(multiples, rests, strict=True)]
    return values


def _bases(values: list[int], terms: int) -> Iterator[int]:
    """The common divisors of the largest values, and then the powers of ten."""
    divisor = 0
    for size in sorted(set(map(abs, values)), reverse=True):
        if (common := math.gcd(divisor, size)) <= 2 * terms:
            break
        if common != divisor:
            yield (divisor := common)
    yield from (10**power for power in range(len(str(_largest(values))), len(str(2 * terms)) - 1, -1))
