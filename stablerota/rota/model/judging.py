"""The judge, which works out a rota's figures from its assignments, the lists and the rules.

It shares no state with the search that made the assignments. Throughout, an `index` is a period counted from 0.

*Today's* people, places and lists are those of the rota's instance. A kept period may have had others. The
*history* is the matchings of earlier rotas, which come with the rules.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from operator import countOf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys, split_keys
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.answers import wanted_keys, with_wishes, without_answer
from stablerota.rota.model.departed import DepartedPlacements
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.period import PeriodMarket, placement_keys, repeats_of, values_at
from stablerota.rota.rules.compiled import CompiledRules


class BlockingCounts(NamedTuple):
    """How many blocking pairs a rota has."""

    by_period: list[int]
    unmet: int  # The pairs that block in some period and are never together.


@dataclass(frozen=True, eq=False)
class RotaJudge:
    """A rota's assignments, and all that follows from them. Each result is computed when it is first needed."""

    compiled: CompiledRules
    places: Int32s  # For each period and person, the index of their place, or NOBODY.
    kept: Sequence[KeptPeriod] = ()  # The records of the first periods. Every figure of those periods comes from here.

    @property
    def planned_indices(self) -> range:
        """The periods that were not kept."""
        return range(len(self.kept), len(self.places))

    @property
    def has_wishes(self) -> bool:
        """Whether some wish asks anything of the rota."""
        return any(constraint.wish for constraint in self.compiled.constraints)

    @cached_property
    def departed(self) -> DepartedPlacements:
        """The placements in kept periods whose person or place has since been removed."""
        return DepartedPlacements(self.compiled, self.kept)

    # Pairs and repeats

    def pairs_in(self, index: int) -> Pairs:
        """The table of acceptable pairs by a period's lists."""
        return self.compiled.lists(index).pairs

    @cached_property
    def held_pairs(self) -> Int64s:
        """For each period and person, the index of their pair in that period's table of pairs, or NOBODY."""
        return np.array([self.pairs_in(index).of(row) for index, row in enumerate(self.places)])

    def ever_together(self, people: ArrayLike, places: ArrayLike) -> Bools:
        """Whether these pairs are together in some period, or in the history."""
        return np.isin(pair_keys(people, places), self._met_keys)

    @cached_property
    def _met_keys(self) -> Int64s:
        all_periods = np.vstack([self.compiled.history_places, self.places])
        return np.unique(self._together_keys(all_periods))

    def _together_keys(self, places: Ints) -> Int64s:
        """The `pair_keys` of the pairs that are together in some periods, once for each period."""
        return placement_keys(places)

    @cached_property
    def repeats(self) -> int:
        """The repeats among today's people and places."""
        # The table of pairs is of no use here, since a rota may repeat a pair that is on nobody's list.
        keys, uses = np.unique(placement_keys(self.places), return_counts=True)
        history_keys = np.sort(placement_keys(self.compiled.history_places))
        uses_before = np.searchsorted(history_keys, keys, "right") - np.searchsorted(history_keys, keys)
        stay_lengths = self.compiled.stay_length(*split_keys(keys))
        return repeats_of(uses // stay_lengths, uses_before // stay_lengths)

    # How people fare

    @cached_property
    def sits_out(self) -> Bools:
        """For each period and person, whether they have no place although they are not away."""
        sits_out = np.asarray((self.places == NOBODY) & ~self.compiled.away)
        for index, record in enumerate(self.kept):
            sits_out[index] = self._mask_of(record.waiting)
        return sits_out

    @cached_property
    def ranks(self) -> Int64s:
        """For each period and person, the rank that they give their place. It is 0 for none or an unacceptable one."""
        people = self.compiled.instance.left.names
        ranks = np.zeros(self.places.shape, np.int64)
        for index, record in enumerate(self.kept):
            ranks[index] = [record.ranks.get(person, 0) for person in people]
        for index in self.planned_indices:
            ranks[index] = self._ranks_in(index)
        return ranks

    def _ranks_in(self, index: int) -> Int64s:
        return values_at(self.pairs_in(index).left_rank, self.held_pairs[index], 0)

    @cached_property
    def no_answer(self) -> Bools:
        """For each period and person, whether they gave no answer for that period."""
        kept = [self._mask_of(record.no_answer_from) for record in self.kept]
        planned = [without_answer(self.compiled.lists(index)) for index in self.planned_indices]
        return np.array([*kept, *planned])

    @cached_property
    def answered_ranks(self) -> Int64s:
        """The `ranks` that the figures count, in which someone who gave no answer has 0."""
        return np.where(self.no_answer, 0, self.ranks)

    @cached_property
    def counted_ranks(self) -> Int64s:
        """A flat array of the `answered_ranks` that are not 0, with those of people who have since been removed."""
        kept = np.array([rank for record in self.kept for rank in record.ranks.values()], np.int64)
        planned = self.answered_ranks[len(self.kept) :]
        return np.concatenate([kept, planned[planned > 0]])

    @cached_property
    def mean_ranks(self) -> NDArray[np.float64]:
        """For each person, the mean of their `answered_ranks` that are not 0, or 0 if they have none."""
        ranks = self.answered_ranks
        ranked_periods = (ranks > 0).sum(axis=0)
        return np.asarray(ranks.sum(axis=0) / ranked_periods.clip(min=1))

    @cached_property
    def worst_off_first(self) -> Int64s:
        """The people who asked for some place, sorted by their periods without one and then by their mean rank."""
        asked_for_a_place = self.mean_ranks > 0
        for lists in {self.compiled.lists(index) for index in range(len(self.places))}:
            asked_for_a_place |= with_wishes(lists)
        order = np.lexsort((-self.mean_ranks, -self.sits_out.sum(axis=0)))
        return np.asarray(order[asked_for_a_place[order]], np.int64)

    @cached_property
    def unwanted(self) -> Bools:
        """For each period and person, whether they left their place off their list, or ranked all and put it last."""
        unwanted = np.zeros(self.places.shape, bool)
        for index, record in enumerate(self.kept):
            unwanted[index] = self._mask_of(record.unwanted_by)
        # Most periods share their lists.
        wanted_keys_of = cache(wanted_keys)
        for index in self.planned_indices:
            lists = self.compiled.lists(index)
            placements = self._together_keys(self.places[index : index + 1])
            people, _ = split_keys(placements[~np.isin(placements, wanted_keys_of(lists))])
            unwanted[index, people] = ~lists.left.accepts_all[people]
        return unwanted

    def unwanted_in(self, index: int) -> int:
        """The number of unwanted placements in a period."""
        if index < len(self.kept):
            return self.kept[index].unwanted
        return int(self.unwanted[index].sum())

    def _mask_of(self, names: Sequence[str]) -> Bools:
        """For each of today's people, whether they are among these names."""
        people = self.compiled.instance.left.numbers
        mask = np.zeros(len(people), bool)
        mask[[people[name] for name in names if name in people]] = True
        return mask

    # How places fare

    def places_rank_in(self, index: int) -> int:
        """The sum of the ranks that places give their people in a period."""
        if index < len(self.kept):
            return self.kept[index].places_rank
        return int(values_at(self.pairs_in(index).right_rank, self.held_pairs[index], 0).sum())

    def unfilled_seats_in(self, index: int) -> int:
        """The number of empty seats in a period."""
        if index < len(self.kept):
            return self.kept[index].unfilled_seats
        spare_seats = self.compiled.capacities[index] - self.head_counts[index]
        return int(spare_seats.clip(min=0).sum())

    @cached_property
    def head_counts(self) -> Int64s:
        """For each period and place, the number of today's people who are there."""
        place_count = len(self.compiled.instance.right)
        return np.array([np.bincount(row[row != NOBODY], minlength=place_count) for row in self.places])

    def is_full(self, index: int, place: int) -> bool:
        return bool(self.head_counts[index, place] >= self.compiled.capacities[index, place])

    def movable_holders(self, index: int, place: int) -> Int64s:
        """The people who are at a place in a period, other than those whose period a rule settles."""
        return np.flatnonzero((self.places[index] == place) & self.compiled.free[index])

    def occupancy(self, period: int, place: str) -> tuple[int, int]:
        """A place's people and seats in a period, counted from 1. A place that was not there then has no seats."""
        index = period - 1
        number = self.compiled.instance.right.numbers.get(place)
        seats_today = 0 if number is None else int(self.compiled.cells.capacities[index, number])
        if index < len(self.kept):
            record = self.kept[index]
            # If the record has no capacities at all, today's are used.
            seats = record.seats.get(place, 0) if record.seats else seats_today
            return countOf(record.matching.values(), place), seats
        people = 0 if number is None else int(self.head_counts[index, number])
        return people, seats_today

    # Stability

    def market(self, index: int) -> tuple[PeriodMarket, Int64s]:
        """A period's market among the people who are free to move, and the pair that each of them holds.

        The other people only take up seats. A place would give up anyone who is not on its list, so the seat of
        such a person counts as empty.
        """
        free = self.compiled.free[index]
        market = self.compiled.market(index, taken=np.where(free, NOBODY, self.places[index]))
        return market, np.where(free, self.held_pairs[index], NOBODY)

    def blocking_in(self, index: int) -> Int64s:
        """The `pair_keys` of a period's blocking pairs, without people and places that have left since it was kept."""
        if index < len(self.kept):
            return self._recorded_blocking_keys(self.kept[index])
        market, held = self.market(index)
        blocks = market.blocking(held)
        return pair_keys(market.pairs.person[blocks], market.pairs.place[blocks])

    def _recorded_blocking_keys(self, record: KeptPeriod) -> Int64s:
        people = self.compiled.instance.left.numbers
        places = self.compiled.instance.right.numbers
        known_pairs = []
        for person, blocking_places in record.blocking.items():
            if person in people:
                known_pairs += [(people[person], places[place]) for place in blocking_places if place in places]
        indices = np.array(known_pairs, np.int64).reshape(-1, 2)
        return pair_keys(indices[:, 0], indices[:, 1])

    @cached_property
    def blocking(self) -> BlockingCounts:
        counts = []
        ever_blocking = np.zeros(0, np.int64)
        for index in range(len(self.places)):
            keys = self.blocking_in(index)
            counts.append(len(keys))
            ever_blocking = np.union1d(ever_blocking, keys)
        # A record also counts the pairs of people and places that have left.
        for index, record in enumerate(self.kept):
            counts[index] = sum(len(places) for places in record.blocking.values())
        never_meet = ~self.ever_together(*split_keys(ever_blocking))
        return BlockingCounts(by_period=counts, unmet=int(never_meet.sum()))

    # The record that a re-plan keeps

    def record(self, index: int) -> KeptPeriod:
        """A record of a period as it stands, which stays true whatever becomes of the lists."""
        if index < len(self.kept):
            return self.kept[index]
        instance = self.compiled.instance
        people = instance.left.names
        ranks = self.answered_ranks[index].tolist()
        capacities = self.compiled.cells.capacities[index].tolist()
        blocking: dict[str, list[str]] = {}
        for person, place in instance.name_pairs(*split_keys(self.blocking_in(index))):
            blocking.setdefault(person, []).append(place)
        return KeptPeriod(
            matching=instance.name_matching(self.places[index]),
            waiting=list(compress(people, self.sits_out[index])),
            ranks={person: rank for person, rank in zip(people, ranks, strict=True) if rank},
            places_rank=self.places_rank_in(index),
            blocking=blocking,
            unfilled_seats=self.unfilled_seats_in(index),
            unwanted=self.unwanted_in(index),
            seats=dict(zip(instance.right.names, capacities, strict=True)),
            no_answer_from=list(compress(people, self.no_answer[index])),
            unwanted_by=list(compress(people, self.unwanted[index])),
        )
