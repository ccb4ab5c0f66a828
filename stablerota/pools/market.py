"""A pool made strict, in the form that the kernels read."""

from dataclasses import replace
from functools import cached_property

from stablerota.base.arrays import Int32s
from stablerota.kernels.roommates import stable_partition
from stablerota.matchings.chain import Chain
from stablerota.matchings.market import Market, checked_seed, lottery
from stablerota.matchings.teams import cycles_of, unrequited
from stablerota.preferences.pool import Pool as Pool
from stablerota.preferences.pool import checked_pool
from stablerota.preferences.side import Side

# More lotteries find a stable matching more often, and take longer where there is none.
_MOST_LOTTERIES, _MOST_ENTRIES_DRAWN = 100, 20_000_000


class PoolMarket(Market):
    """A pool with its ties broken once, by a lottery in which each person draws one ticket.

    As a `Market` it has the pool on both sides. The pool's stable matchings are those of this market that are mutual.
    """

    instance: Pool

    def __init__(self, pool: Pool, people: Side, seed: int) -> None:
        self.instance, self.seed, self.had_ties = pool, seed, people.tied_ranks is not None
        self.left = self.right = people.with_ties_broken(lottery(len(people), seed))

    @cached_property
    def right_twins(self) -> Int32s:
        return self.left_twins

    @cached_property
    def partition(self) -> Int32s:
        """Each person's successor in a stable partition: their partner, the next of their odd cycle, or -1."""
        return stable_partition(self.left_lists.offsets, self.left_lists.choices, self.left_twins)

    @property
    def solvable(self) -> bool:
        return not unrequited(self.partition).any()

    @property
    def odd_cycles(self) -> list[list[str]]:
        return [[self.left.names[person] for person in cycle] for cycle in sorted(cycles_of(self.partition), key=len)]

    def chain(self, places: Int32s) -> Chain:
        return replace(super().chain(places), right_rank=0)


def pool_market(pool: Pool, seed: int = 0) -> PoolMarket:
    """With the first lottery from `seed` on that has a stable matching, or with that of `seed` if none tried has."""
    people, seed = checked_pool(pool).spelled_out(), checked_seed(seed)
    first = PoolMarket(pool, people, seed)
    if not first.had_ties or first.solvable:
        return first
    lotteries = min(_MOST_LOTTERIES, _MOST_ENTRIES_DRAWN // len(people.choices))
    others = (PoolMarket(pool, people, seed + step) for step in range(1, lotteries))
    return next((market for market in others if market.solvable), first)
