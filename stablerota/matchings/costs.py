"""A user's table of costs per pair."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import BigInts, Int64s, find_in, pair_keys
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.preferences.instance import Instance

Costs = Mapping[tuple[str, str], float]

# Every cost is smaller than this in size, so that a sum of a hundred million costs still fits in a float.
_COST_LIMIT = np.float64(1e300)


def exact_costs(instance: Instance, costs: Costs, people: ArrayLike, places: ArrayLike) -> BigInts:
    """Return the costs of some pairs scaled by the least factor that makes them all whole. Nothing is rounded.

    >>> from stablerota.families import cyclic
    >>> exact_costs(cyclic(2), {("m1", "w1"): 1e20, ("m2", "w2"): 0.3, ("m1", "w2"): 0.2}, [0, 1, 0, 1], [0, 1, 1, 0])
    array([1000000000000000000000, 3, 2, 0], dtype=object)
    """
    values, value_of_pair = _distinct_costs(instance, costs, people, places)
    denominator = math.lcm(*(value.denominator for value in values))
    whole_values = [value.numerator * (denominator // value.denominator) for value in values]
    common_factor = math.gcd(*whole_values) or 1
    reduced: BigInts = np.array(whole_values, object) // common_factor
    return reduced[value_of_pair]


def chain_cost(chain: Chain, costs: Costs) -> float:
    """Add up the costs of every pair of every matching exactly, and round only the sum."""
    people = np.arange(chain.places.shape[1])
    values, value_of_pair = _distinct_costs(chain.instance, costs, people, chain.places)
    uses = np.bincount(value_of_pair).tolist()
    return float(sum(value * times for value, times in zip(values, uses, strict=True)))


def _distinct_costs(
    instance: Instance, costs: Costs, people: ArrayLike, places: ArrayLike
) -> tuple[list[Fraction], Int64s]:
    """Return the distinct costs of some pairs, and for each pair the index of its cost among them."""
    keys = _checked_keys(instance, costs)
    rows = find_in(keys, np.argsort(keys), pair_keys(people, places).ravel())
    # A pair that the table leaves out has row -1, which picks the 0 at the end.
    pair_costs = np.array([*costs.values(), 0], object)[rows].tolist()
    index_of = {cost: index for index, cost in enumerate(dict.fromkeys(pair_costs))}
    values = [exact_fraction(cost) for cost in index_of]
    return values, np.array([index_of[cost] for cost in pair_costs], np.int64)


def exact_fraction(cost: float) -> Fraction:
    """Convert a cost to an exact fraction.

    A float that prints as a short decimal is taken as that decimal, so that 0.1 and 0.2 together cost as much as 0.3.
    """
    if isinstance(cost, int | np.integer):
        return Fraction(int(cost))
    decimal = f"{cost:.{sys.float_info.dig}g}"
    return Fraction(decimal) if float(decimal) == cost else Fraction(float(cost))


def _checked_keys(instance: Instance, costs: Costs) -> Int64s:
    """Check a table's names and numbers, and return the `pair_keys` of its pairs."""
    if any(isinstance(key, tuple) and len(key) == 3 for key in costs):
        raise InputError("Costs by period are for a rota. Give each pair one cost.")
    for (person, place), cost in costs.items():
        if not isinstance(cost, int | float | np.integer | np.floating) or not abs(cost) < _COST_LIMIT:
            raise InputError(f'The cost of "{person}" at "{place}" must be a number of size under {_COST_LIMIT}.')
    people = [instance.left.number(person) for person, _ in costs]
    places = [instance.right.number(place) for _, place in costs]
    keys = pair_keys(people, places)

    order = np.argsort(keys)
    repeated_rows = order[1:][np.diff(keys[order]) == 0]
    if len(repeated_rows):
        person = instance.left.names[people[repeated_rows[0]]]
        place = instance.right.names[places[repeated_rows[0]]]
        raise InputError(f'The cost of "{person}" at "{place}" is given twice, in two spellings.')
    return keys
