"""What holds in every stable matching of a period, however ties are broken. With strict lists: the GS-lists."""

from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, pair_keys
from stablerota.rota.period import WORST, PeriodMarket

# Pair visits. Stopping early leaves pairs that could have gone, which is safe.
_WORK = 30_000_000
_ROUND_WORK = 5_000


@dataclass(frozen=True, eq=False)
class Pruned:
    live: Bools  # By pair: no other is in a stable matching.
    placed: Bools  # By person: has a place in every stable matching.
    full: Bools  # By place: is full in every stable matching.


def prune(period: PeriodMarket, share: float = 1.0) -> Pruned:
    """Delete pairs until none can go, or `share` of the work allowed is done. The stable matchings stay the same."""
    pairs, people, places = period.pairs, len(period.free), len(period.seats)
    live = np.flatnonzero(period.open)
    live = live[np.lexsort((pairs.right_rank[live], pairs.place[live]))]
    floor, cutoff = np.full(people, WORST, np.int32), np.full(places, WORST, np.int32)
    work, before = 0, -1
    while len(live) != before and work < share * _WORK:
        before = len(live)
        work += before + _ROUND_WORK
        person, place, left, right = (
            pairs.person[live],
            pairs.place[live],
            pairs.left_rank[live],
            pairs.right_rank[live],
        )

        # Someone with too few rivals to fill a place would block there, so does at least as well.
        sure = _rank_with_ties(place, right) <= period.seats[place]
        np.minimum.at(floor, person[sure], left[sure])

        # People with a single best place would block there, so enough of them shut out anyone worse.
        best = np.full(people, WORST, np.int32)
        np.minimum.at(best, person, left)
        single_best = left == best[person]
        single_best &= (np.bincount(person[single_best], minlength=people) == 1)[person]
        shut = _rank_with_ties(place[single_best], right[single_best]) >= period.seats[place[single_best]]
        np.minimum.at(cutoff, place[single_best][shut], right[single_best][shut])

        live = live[(left <= floor[person]) & (right <= cutoff[place])]

    # A person with no place would block with any empty seat on their list.
    person, place = pairs.person[period.open], pairs.place[period.open]
    placed = np.bincount(person, period.seats[place], people) >= max(len(np.unique(person)), 1)
    full = np.bincount(place, minlength=places) >= max(period.seats[np.unique(place)].sum(), 1)
    return Pruned(np.bincount(live, minlength=len(pairs)) > 0, placed | (floor < WORST), full | (cutoff < WORST))


def _rank_with_ties(place: Ints, rank: Ints) -> Int64s:
    """For entries sorted by place and rank, how many of that place's entries are at least as good."""
    keys = pair_keys(place, rank)
    return np.searchsorted(keys, keys, side="right") - np.searchsorted(keys, keys - rank)
