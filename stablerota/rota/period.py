"""One period's market: the matching problem that is left once rules have placed some people or sent them away.

Planning stores a matching as an array called `held`. For each person it has the index of their pair in the table of
acceptable pairs, or NOBODY if they have no place.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys
from stablerota.preferences.pairs import Pairs

# The rank of having no place, and of an empty seat.
WORST = np.iinfo(np.int32).max


def values_at(values: Ints, held: Ints, missing: int) -> Int64s:
    """Look up each held pair in `values`, which has a value for every pair. NOBODY gets `missing`."""
    result = np.full(held.shape, missing, np.int64)
    placed = held != NOBODY
    result[placed] = values[held[placed]]
    return result


def uses_of(pairs: Pairs, held: Ints) -> Int64s:
    """How often each pair is held."""
    return np.bincount(held[held != NOBODY], minlength=len(pairs))


def placement_keys(places: Ints) -> Int64s:
    """The `pair_keys` of every placement in some periods. `places` is by period and person."""
    people = np.arange(places.shape[1])
    return np.extract(places != NOBODY, pair_keys(people, places))


def repeats_of(uses: Int64s, before: Int64s) -> int:
    """The repeats that arise when each pair is used `uses` more times, having been used `before` times already."""
    among_new_uses = (uses @ uses - uses.sum()) // 2
    return int(among_new_uses + uses @ before)


@dataclass(frozen=True, eq=False)
class PeriodMarket:
    """The pairs, people and seats that the rules leave to be matched in one period."""

    pairs: Pairs
    allowed: Bools  # For each pair, whether the rules allow it.
    free: Bools  # For each person, whether they are free to move, being neither pinned nor away.
    seats: Int64s  # For each place, the seats that are left for the people who are free.

    @cached_property
    def open(self) -> Bools:
        """For each pair, whether it may be held. Only such a pair can block."""
        return self.allowed & self.free[self.pairs.person] & (self.seats > 0)[self.pairs.place]

    def present_ranks(self, held: Ints) -> Int32s:
        """The rank that each person gives their place, or WORST if they have none."""
        return values_at(self.pairs.left_rank, held, WORST).astype(np.int32)

    def head_counts(self, held: Ints) -> Int64s:
        """The number of people at each place."""
        return np.bincount(self.pairs.place[held[held != NOBODY]], minlength=len(self.seats))

    def cutoffs(self, held: Ints) -> Int32s:
        """The rank that a person must beat to displace someone at each place. It is WORST where a seat is empty."""
        taken = held[held != NOBODY]
        cutoffs = np.where(self.head_counts(held) < self.seats, WORST, 0).astype(np.int32)
        np.maximum.at(cutoffs, self.pairs.place[taken], self.pairs.right_rank[taken])
        return cutoffs

    def envy(self, held: Ints) -> Bools:
        """For each pair, whether it is open and its person would rather be at its place."""
        return self.open & (self.pairs.left_rank < self.present_ranks(held)[self.pairs.person])

    def blocking(self, held: Ints) -> Bools:
        """For each pair, whether its person and its place would both rather have each other."""
        return self.envy(held) & (self.pairs.right_rank < self.cutoffs(held)[self.pairs.place])
