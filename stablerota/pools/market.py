"""A pool with its ties broken, in the form that the kernels read."""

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

# The lotteries that are tried. More find a stable matching more often, and take longer where there is none.
_MOST_LOTTERIES = 100
# The list entries that all of those lotteries may order between them, so that a large pool gets fewer lotteries.
_MOST_ENTRIES_DRAWN = 20_000_000


class PoolMarket(Market):
    """A pool with its ties broken once, by a lottery in which each person draws one ticket.

    As a `Market` it has the pool on both sides. The pool's stable matchings are those of this market that are
    *mutual*: whenever p is at q, q is at p.
    """

    instance: Pool

    def __init__(self, pool: Pool, people: Side, seed: int) -> None:
        self.instance = pool
        self.seed = seed
        self.had_ties = people.tied_ranks is not None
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
        """Whether there is a stable matching, which is so if the partition has no odd cycle."""
        return not unrequited(self.partition).any()

    @property
    def odd_cycles(self) -> list[list[str]]:
        """The names of the people in each odd cycle, with the shortest cycle first."""
        cycles = sorted(cycles_of(self.partition), key=len)
        return [[self.left.names[person] for person in cycle] for cycle in cycles]

    def chain(self, places: Int32s) -> Chain:
        # The right side is the same people again, so their ranks are counted only on the left.
        return replace(super().chain(places), right_rank=0)


def pool_market(pool: Pool, seed: int = 0) -> PoolMarket:
    """Break a pool's ties with the first lottery, from `seed` on, that has a stable matching.

    If no lottery that is tried has one, the lottery of `seed` is used.
    """
    people = checked_pool(pool).spelled_out()
    seed = checked_seed(seed)
    first = PoolMarket(pool, people, seed)
    if not first.had_ties or first.solvable:
        return first
    lotteries = min(_MOST_LOTTERIES, _MOST_ENTRIES_DRAWN // len(people.choices))
    for later_seed in range(seed + 1, seed + lotteries):
        market = PoolMarket(pool, people, later_seed)
        if market.solvable:
            return market
    return first
