"""A user's table of costs per pair."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from stablerota.arrays import Int64s, find_in, pair_keys
from stablerota.chain import Chain
from stablerota.errors import InputError
from stablerota.instance import Instance

Costs = Mapping[tuple[str, str], float]

# Sums over ten million pairs must fit in 64 bits.
_SIGNIFICANT_DIGITS = 11


def pair_costs(instance: Instance, costs: Costs, people: ArrayLike, places: ArrayLike) -> Int64s:
    """The costs of some pairs, scaled to whole numbers by a factor that depends on the table alone.

    Unlisted pairs cost 0. Digits past the eleventh of the largest cost are rounded off.
    """
    for (person, place), cost in costs.items():
        if not isinstance(cost, Real) or not abs(cost) < 1e300:
            raise InputError(f'The cost of "{person}" at "{place}" must be a finite number.')
    keys = pair_keys([instance.left.number(m) for m, _ in costs], [instance.right.number(w) for _, w in costs])
    values = np.array(list(costs.values()), float)
    if (largest := np.abs(values).max(initial=0)) > 0:
        values = values / 10.0 ** max(math.floor(math.log10(largest)) + 1 - _SIGNIFICANT_DIGITS, -300)
    whole = np.append(np.rint(values).astype(np.int64), 0)
    whole //= max(np.gcd.reduce(whole), 1)
    # An unlisted pair is found at -1, the 0 appended above.
    return whole[find_in(keys, np.argsort(keys), pair_keys(people, places))]


def chain_cost(chain: Chain, costs: Costs) -> float:
    """The sum of the costs of every pair of every matching."""
    pairs = ((person, place) for matching in chain.matchings for person, place in matching.items() if place is not None)
    return math.fsum(costs.get(pair, 0) for pair in pairs)
