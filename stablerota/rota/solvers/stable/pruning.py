"""What holds in every stable matching of a period, however ties are broken.

With strict lists, the pairs that are left are the Gale-Shapley lists (GS-lists).
"""

from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, pair_keys
from stablerota.rota.period import WORST, PeriodMarket

# The most work, counted in pairs looked at. Stopping early only leaves pairs that could have gone, which is safe.
_MOST_WORK = 30_000_000
# The fixed work of one round of deletions.
_WORK_OF_ROUND = 5_000


@dataclass(frozen=True, eq=False)
class Pruned:
    """What pruning has proved about the stable matchings of one market."""

    live: Bools  # By pair: whether it may be in a stable matching.
    placed: Bools  # By person: whether they are known to have a place in every stable matching.
    full: Bools  # By place: whether it is known to be full in every stable matching.

    @classmethod
    def nothing(cls, market: PeriodMarket) -> "Pruned":
        """What is known of a market that has not been pruned."""
        return cls(market.open, placed=np.zeros(len(market.free), bool), full=np.zeros(len(market.seats), bool))

    def fixes_size_of(self, market: PeriodMarket) -> bool:
        """Whether this shows that all the market's stable matchings place the same number of people."""
        pairs = market.pairs
        return bool(self.placed[pairs.person[market.open]].all() or self.full[pairs.place[market.open]].all())


def prune(market: PeriodMarket, share: float = 1.0) -> Pruned:
    """Delete pairs that are in no stable matching, until no more can go or a `share` of the allowed work is done.

    The pairs that are left have the same stable matchings as the whole market.
    """
    pairs = market.pairs
    people_count = len(market.free)
    place_count = len(market.seats)
    live = np.flatnonzero(market.open)
    live = live[np.lexsort((pairs.right_rank[live], pairs.place[live]))]
    floor = np.full(people_count, WORST, np.int32)  # No stable matching gives a person a worse rank than this.
    cutoff = np.full(place_count, WORST, np.int32)  # No stable matching gives a place a worse rank than this.
    work = 0
    count_before = -1
    while len(live) != count_before and work < share * _MOST_WORK:
        count_before = len(live)
        work += len(live) + _WORK_OF_ROUND
        person = pairs.person[live]
        place = pairs.place[live]
        left_rank = pairs.left_rank[live]
        right_rank = pairs.right_rank[live]

        # 1. Suppose that a place cannot be filled with other people whom it ranks at least as high as some person. That
        #    person would block with it if they had a worse place, so they do at least that well.
        is_sure_of_seat = _count_at_least_as_good(place, right_rank) <= market.seats[place]
        np.minimum.at(floor, person[is_sure_of_seat], left_rank[is_sure_of_seat])

        # 2. A person who has one best place, with no tie, would block with it if it took someone worse instead. So if
        #    there are enough such people to fill a place, it takes nobody worse than them.
        best_rank = np.full(people_count, WORST, np.int32)
        np.minimum.at(best_rank, person, left_rank)
        is_best = left_rank == best_rank[person]
        is_single_best = is_best & (np.bincount(person[is_best], minlength=people_count) == 1)[person]
        best_place = place[is_single_best]
        rank_there = right_rank[is_single_best]
        fills_place = _count_at_least_as_good(best_place, rank_there) >= market.seats[best_place]
        np.minimum.at(cutoff, best_place[fills_place], rank_there[fills_place])

        live = live[(left_rank <= floor[person]) & (right_rank <= cutoff[place])]

    # A person with no place would block with any empty seat on their list. So someone is placed if their list has a
    # seat for everyone, and a place is full if it lists someone for every seat.
    person = pairs.person[market.open]
    place = pairs.place[market.open]
    lists_enough_seats = np.bincount(person, market.seats[place], people_count) >= max(len(np.unique(person)), 1)
    lists_enough_people = np.bincount(place, minlength=place_count) >= max(market.seats[np.unique(place)].sum(), 1)
    return Pruned(
        live=np.bincount(live, minlength=len(pairs)) > 0,
        placed=lists_enough_seats | (floor < WORST),
        full=lists_enough_people | (cutoff < WORST),
    )


def _count_at_least_as_good(place: Ints, rank: Ints) -> Int64s:
    """For entries that are sorted by place and rank: how many of the place's entries rank as well, itself included."""
    keys = pair_keys(place, rank)
    return np.searchsorted(keys, keys, side="right") - np.searchsorted(keys, keys - rank)
