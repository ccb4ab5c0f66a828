"""The judge of a pool's rota. It overrides only what differs when a person's "place" is their partner."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints, pair_keys, split_keys
from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.period import WORST, values_at


class PoolJudge(RotaJudge):
    """`places[t, i]` is person i's partner, or the next member of their team of three.

    A blocking pair counts once, and not once for each of its two people.
    """

    def _together_keys(self, places: Ints) -> Int64s:
        return np.concatenate([meetings(row) for row in places])

    def _ranks_in(self, index: int) -> Int64s:
        """The rank that each person gives their partner. In a team of three it is that of the partner liked more."""
        people, ranks = self._partner_ranks(index)
        best = np.full(self.places.shape[1], WORST, np.int64)
        np.minimum.at(best, people, np.where(ranks > 0, ranks, WORST))
        return np.where(best < WORST, best, 0)

    def places_rank_in(self, index: int) -> int:
        """The sum of the ranks that `ranks` leaves out, which are those of the second partners in a team of three."""
        if index < len(self.kept):
            return self.kept[index].places_rank
        people, ranks = self._partner_ranks(index)
        of_all_partners = ranks[~self.no_answer[index, people]].sum()
        return int(of_all_partners - self.answered_ranks[index].sum())

    def unfilled_seats_in(self, index: int) -> int:
        """A pool has no seats."""
        return 0

    def rank_to_beat(self, index: int) -> Int64s:
        """For each person, the rank of the partner whom they would give up, which is the one whom they like least.

        It is WORST for someone who has no partner, or has a partner who is not on their list.
        """
        people, ranks = self._partner_ranks(index)
        worst = np.zeros(self.places.shape[1], np.int64)
        np.maximum.at(worst, people, np.where(ranks > 0, ranks, WORST))
        return np.where(worst > 0, worst, WORST)

    def blocking_in(self, index: int) -> Int64s:
        if index < len(self.kept):
            return super().blocking_in(index)
        pairs = self.pairs_in(index)
        # No rank beats 0, so someone who is not free to move blocks with nobody.
        to_beat = np.where(self.compiled.free[index], self.rank_to_beat(index), 0)
        both_would_rather = (pairs.left_rank < to_beat[pairs.person]) & (pairs.right_rank < to_beat[pairs.place])
        blocks = both_would_rather & self.compiled.allowed & (pairs.person < pairs.place)
        keys = pair_keys(pairs.person[blocks], pairs.place[blocks])
        # Two members of a team of three may both like each other more than the third, but they are together already.
        return keys[~np.isin(keys, meetings(self.places[index]))]

    def _partner_ranks(self, index: int) -> tuple[Ints, Ints]:
        """Two arrays with an item for each person and each of their partners in a period.

        The first has the person. The second has their rank of the partner, or 0 if the pair is not acceptable.
        """
        pairs = self.pairs_in(index)
        people, partners = split_keys(meetings(self.places[index]))
        return people, values_at(pairs.left_rank, pairs.find(people, partners), 0)


def meetings(places: Ints) -> Int64s:
    """The sorted `pair_keys` of the people who are together in one period. Each pair is there in both orders."""
    has_partner = (places != NOBODY) & (places != np.arange(len(places)))
    people = np.flatnonzero(has_partner)
    partners = places[people]
    return np.union1d(pair_keys(people, partners), pair_keys(partners, people))
