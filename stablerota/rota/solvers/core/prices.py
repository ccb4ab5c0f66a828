"""A user's costs as *prices*: whole numbers that are small enough for the solvers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from stablerota.base.arrays import Int64s
from stablerota.matchings.costs import Costs, exact_fraction
from stablerota.preferences.instance import Instance
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.costs import CostTable, RotaCosts

# The limit on any sum of prices. Such a sum is exact as a float, and leaves a flow solver room to scale it.
_LARGEST_SUM = 2**50


@dataclass(frozen=True, eq=False)
class Prices:
    """The user's costs, with the prices that stand in for them."""

    costs: RotaCosts  # As the user gave them.
    table: CostTable  # Of the prices.
    exact: bool  # Whether the prices put any two rotas in the same order as the costs do.
    unit: float | None  # The cost of a price of 1, if the prices are in proportion to the costs.

    @classmethod
    def of(cls, instance: Instance, costs: RotaCosts, periods: int) -> "Prices":
        CostTable(instance, costs, periods)  # Refuses a bad table.
        cells = periods * len(instance.left)
        distinct_costs = list(dict.fromkeys(costs.values()))

        # 1. Write each cost as a whole multiple of the largest unit that divides them all.
        fractions = [exact_fraction(cost) for cost in distinct_costs]
        common_numerator = math.gcd(*(fraction.numerator for fraction in fractions)) or 1
        common_denominator = math.lcm(*(fraction.denominator for fraction in fractions))
        unit = Fraction(common_numerator, common_denominator)
        multiples = [int(fraction / unit) for fraction in fractions]

        # 2. Close up wide gaps between the multiples, without changing the order of any two rotas.
        compressed = _compressed(multiples, cells)

        # 3. If a sum could still be too large, scale the numbers down and round them.
        largest_sum = _largest_magnitude(compressed) * max(cells, len(instance.right))
        exact = largest_sum <= _LARGEST_SUM
        divisor = Fraction(max(largest_sum, _LARGEST_SUM), _LARGEST_SUM)
        price_of = {cost: round(value / divisor) for cost, value in zip(distinct_costs, compressed, strict=True)}

        table = CostTable(instance, {key: price_of[cost] for key, cost in costs.items()}, periods)
        is_proportional = exact and compressed == multiples
        return cls(costs, table, exact, unit=float(unit) if is_proportional else None)

    def period_of(self, index: int) -> int | None:
        """The number of the period with this index if it has costs of its own, and otherwise None."""
        return index + 1 if index + 1 in self.table.periods else None

    def of_pairs(self, pairs: Pairs, index: int) -> Int64s:
        """The price of each pair in the period with this index."""
        return self.table.values(pairs.person, pairs.place, index + 1).astype("int64")

    def costs_in(self, index: int) -> Costs:
        """A period's costs as the user gave them, for the methods that take numbers of any size."""
        people = self.table.instance.left
        places = self.table.instance.right
        general = {}
        of_period = {}
        for key, cost in self.costs.items():
            person, place, period = (*key, None)[:3]
            pair = people.names[people.number(person)], places.names[places.number(place)]
            if period is None:
                general[pair] = cost
            elif period == index + 1:
                of_period[pair] = cost
        return general | of_period


def _largest_magnitude(values: list[int]) -> int:
    return max(map(abs, values), default=0)


def _compressed(values: list[int], terms: int) -> list[int]:
    """Smaller numbers, such that any two sums of up to `terms` of them compare as the same sums of `values` do.

    Suppose that each value is a multiple of some base plus a small remainder, and that the remainders of two sums can
    never differ by as much as the base. Then any other such base keeps the order too, so the least is used.
    """
    for base in _candidate_bases(values, terms):
        nearest_multiples = [(2 * value + base) // (2 * base) for value in values]
        remainders = [value - multiple * base for value, multiple in zip(values, nearest_multiples, strict=True)]
        if _least_base(remainders, terms) >= base or not any(nearest_multiples) or not any(remainders):
            continue
        divisor = math.gcd(*remainders)
        remainders = _compressed([remainder // divisor for remainder in remainders], terms)
        new_base = _least_base(remainders, terms)
        parts = zip(nearest_multiples, remainders, strict=True)
        return [multiple * new_base + remainder for multiple, remainder in parts]
    return values


def _least_base(remainders: list[int], terms: int) -> int:
    """The least number that exceeds the difference of any two sums of so many remainders."""
    return 2 * terms * _largest_magnitude(remainders) + 1


def _candidate_bases(values: list[int], terms: int) -> Iterator[int]:
    """The common divisors of the largest values, and then the powers of ten, each in falling order."""
    divisor = 0
    for magnitude in sorted(set(map(abs, values)), reverse=True):
        common = math.gcd(divisor, magnitude)
        if common <= 2 * terms:
            break
        if common != divisor:
            divisor = common
            yield divisor
    highest_power = len(str(_largest_magnitude(values)))
    lowest_power = len(str(2 * terms))
    for power in range(highest_power, lowest_power - 1, -1):
        yield 10**power
