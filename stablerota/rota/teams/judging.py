"""A pool's teams held against the lists. Like the judge of two sides, it shares no state with the search."""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints, pair_keys, split_keys
from stablerota.rota.model.judging import Judged
from stablerota.rota.period import WORST, values_at


class PoolJudged(Judged):
    """`places[t, i]` is i's partner, or the next of a team of three. A blocking pair counts once."""

    @cached_property
    def _met_keys(self) -> Int64s:
        return np.unique(np.concatenate([meetings(row) for row in (*self.compiled.history_places, *self.places)]))

    @cached_property
    def ranks(self) -> Int64s:
        """In a team of three, that of the partner whom the person likes more."""
        ranks = np.array([self._best_and_worst(index)[0] for index in range(len(self.places))])
        for row, period in zip(ranks, self.kept, strict=False):
            row[:] = [period.ranks.get(person, 0) for person in self.compiled.instance.left.names]
        return ranks

    def places_rank_in(self, index: int) -> int:
        """What `ranks` leaves out: the rank of the other partner in a team of three."""
        if index < len(self.kept):
            return self.kept[index].places_rank
        people, ranks = self._ranks_given(index)
        return int(ranks[~self.no_answer[index, people]].sum() - self.answered_ranks[index].sum())

    def _placements_in(self, index: int) -> Int64s:
        return meetings(self.places[index])

    def unfilled_seats_in(self, index: int) -> int:
        return 0

    def rank_to_beat(self, index: int) -> Int64s:
        """Each person would give up the partner whom they like least, or one who is not on their list."""
        return self._best_and_worst(index)[1]

    def blocking_in(self, index: int) -> Int64s:
        if index < len(self.kept):
            return super().blocking_in(index)
        pairs, free, worst = self.pairs_in(index), self.compiled.free[index], self.rank_to_beat(index)
        wants = np.where(free, worst, 0)
        blocks = (pairs.left_rank < wants[pairs.person]) & (pairs.right_rank < wants[pairs.place])
        blocks &= self.compiled.allowed & (pairs.person < pairs.place)
        keys = pair_keys(pairs.person[blocks], pairs.place[blocks])
        return keys[~np.isin(keys, meetings(self.places[index]))]

    def _ranks_given(self, index: int) -> tuple[Ints, Ints]:
        """For each person and partner: the person, and their rank of the partner, or 0 if it is not acceptable."""
        pairs, (people, partners) = self.pairs_in(index), split_keys(meetings(self.places[index]))
        return people, values_at(pairs.left_rank, pairs.find(people, partners), 0)

    def _best_and_worst(self, index: int) -> tuple[Int64s, Int64s]:
        people, ranks = self._ranks_given(index)
        best, worst = np.full(self.places.shape[1], WORST, np.int64), np.zeros(self.places.shape[1], np.int64)
        np.minimum.at(best, people, np.where(ranks > 0, ranks, WORST))
        np.maximum.at(worst, people, np.where(ranks > 0, ranks, WORST))
        return np.where(best < WORST, best, 0), np.where(worst > 0, worst, WORST)


def meetings(places: Ints) -> Int64s:
    """The `pair_keys` of those who are together in one period, from both ends and sorted."""
    people = np.flatnonzero((places != NOBODY) & (places != np.arange(len(places))))
    return np.union1d(pair_keys(people, places[people]), pair_keys(places[people], people))
