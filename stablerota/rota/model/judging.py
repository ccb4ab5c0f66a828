"""Assignments held against the lists and the rules. It shares no state with the search that made them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from operator import countOf

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys, split_keys
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.answers import wanted_keys, with_wishes, without_answer
from stablerota.rota.model.departed import Departed
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.period import PeriodMarket, repeats_of, values_at
from stablerota.rota.rules.compiled import CompiledRules


@dataclass(frozen=True, eq=False)
class Judged:
    compiled: CompiledRules
    places: Int32s
    kept: Sequence[KeptPeriod] = ()  # The first periods. What is said of them comes from this record.

    @cached_property
    def held(self) -> Int64s:
        """Each person's pair in each period, by the lists of that period."""
        return np.array([self.pairs_in(index).of(row) for index, row in enumerate(self.places)])

    def pairs_in(self, index: int) -> Pairs:
        return self.compiled.lists(index).pairs

    @cached_property
    def _met_keys(self) -> Int64s:
        return np.unique(_keys_of(np.vstack([self.compiled.history_places, self.places])))

    def met(self, people: ArrayLike, places: ArrayLike) -> Bools:
        """Whether these pairs are together in some period, or in the history."""
        return np.isin(pair_keys(people, places), self._met_keys)

    @cached_property
    def repeats(self) -> int:
        """Counted by index, since a rota may repeat a pair that is on nobody's list."""
        keys, uses = np.unique(_keys_of(self.places), return_counts=True)
        earlier = np.sort(_keys_of(self.compiled.history_places))
        before = np.searchsorted(earlier, keys, "right") - np.searchsorted(earlier, keys)
        lengths = self.compiled.stay_length(*split_keys(keys))
        return repeats_of(uses // lengths, before // lengths)

    @cached_property
    def sits_out(self) -> Bools:
        waits = np.asarray((self.places == NOBODY) & ~self.compiled.away)
        for row, period in zip(waits, self.kept, strict=False):
            row[:] = self._among(period.waiting)
        return waits

    @cached_property
    def departed(self) -> Departed:
        return Departed(self.compiled, self.kept)

    def _among(self, names: Sequence[str]) -> Bools:
        """By person: whether they are one of these."""
        people = self.compiled.instance.left.numbers
        found = np.zeros(len(people), bool)
        found[[people[name] for name in names if name in people]] = True
        return found

    @cached_property
    def ranks(self) -> Int64s:
        instance = self.compiled.instance
        ranks = np.array([values_at(self.pairs_in(index).left_rank, held, 0) for index, held in enumerate(self.held)])
        for row, period in zip(ranks, self.kept, strict=False):
            row[:] = [period.ranks.get(person, 0) for person in instance.left.names]
        return ranks

    @cached_property
    def no_answer(self) -> Bools:
        """By period and person: who gave no answer for that period."""
        kept = [self._among(period.no_answer_from) for period in self.kept]
        planned = [without_answer(self.compiled.lists(index)) for index in range(len(kept), len(self.places))]
        return np.array([*kept, *planned])

    @cached_property
    def answered_ranks(self) -> Int64s:
        """The `ranks` that the figures count: 0 for someone who gave no answer."""
        return np.where(self.no_answer, 0, self.ranks)

    @cached_property
    def counted_ranks(self) -> Int64s:
        """Every one of the `answered_ranks` that is not 0, and those of kept periods whose person has been removed."""
        kept = np.array([rank for period in self.kept for rank in period.ranks.values()], np.int64)
        planned = self.answered_ranks[len(self.kept) :]
        return np.concatenate([kept, planned[planned > 0]])

    @cached_property
    def mean_ranks(self) -> NDArray[np.float64]:
        """By person: the mean of their `answered_ranks`, or 0 if they have none."""
        ranks = self.answered_ranks
        return np.asarray(ranks.sum(axis=0) / (ranks > 0).sum(axis=0).clip(min=1))

    @cached_property
    def worst_off_first(self) -> Int64s:
        """The people who asked for some place, by their periods without one and then by their mean rank."""
        every_list = set(map(self.compiled.lists, range(len(self.places))))
        asked = np.logical_or.reduce([self.mean_ranks > 0, *map(with_wishes, every_list)])
        order = np.lexsort((-self.mean_ranks, -self.sits_out.sum(axis=0)))
        return np.asarray(order[asked[order]], np.int64)

    def places_rank_in(self, index: int) -> int:
        if index < len(self.kept):
            return self.kept[index].places_rank
        return int(values_at(self.pairs_in(index).right_rank, self.held[index], 0).sum())

    def unwanted_in(self, index: int) -> int:
        if index < len(self.kept):
            return self.kept[index].unwanted
        return int(self.unwanted[index].sum())

    @cached_property
    def unwanted(self) -> Bools:
        """By period and person: at a place that they left off their list or, if they ranked all, put last."""
        unwanted, wanted = np.zeros(self.places.shape, bool), cache(wanted_keys)
        for row, period in zip(unwanted, self.kept, strict=False):
            row[:] = self._among(period.unwanted_by)
        for index in range(len(self.kept), len(self.places)):
            lists, placements = self.compiled.lists(index), self._placements_in(index)
            people = split_keys(placements[~np.isin(placements, wanted(lists))])[0]
            unwanted[index, people] = ~lists.left.accepts_all[people]
        return unwanted

    def _placements_in(self, index: int) -> Int64s:
        return _keys_of(self.places[index : index + 1])

    def unfilled_seats_in(self, index: int) -> int:
        if index < len(self.kept):
            return self.kept[index].unfilled_seats
        return int((self.compiled.capacities[index] - self.head_counts[index]).clip(min=0).sum())

    @cached_property
    def head_counts(self) -> Int64s:
        places = len(self.compiled.instance.right)
        return np.array([np.bincount(row[row != NOBODY], minlength=places) for row in self.places])

    def occupancy(self, period: int, place: str) -> tuple[int, int]:
        """A place's people and seats in a period, counted from 1. A place that was not there then has no seats."""
        index, number = period - 1, self.compiled.instance.right.numbers.get(place)
        seats = 0 if number is None else int(self.compiled.cells.capacities[index, number])
        if index < len(self.kept):
            record = self.kept[index]
            return countOf(record.matching.values(), place), record.seats.get(place, 0 if record.seats else seats)
        return 0 if number is None else int(self.head_counts[index, number]), seats

    def market(self, index: int) -> tuple[PeriodMarket, Int64s]:
        """A period among those who are free to move, and their pairs. The others only take up seats.

        A place would give up anyone who is not on its list, so their seat counts as empty.
        """
        free = self.compiled.free[index]
        period = self.compiled.period(index, taken=np.where(free, NOBODY, self.places[index]))
        return period, np.where(free, self.held[index], NOBODY)

    def blocking_in(self, index: int) -> Int64s:
        """The `pair_keys` of a period's blocking pairs, without those who have left since it was kept."""
        if index < len(self.kept):
            people, places = self.compiled.instance.left.numbers, self.compiled.instance.right.numbers
            named = ((person, place) for person, others in self.kept[index].blocking.items() for place in others)
            known = [(people[person], places[place]) for person, place in named if person in people and place in places]
            return pair_keys(*np.array(known, np.int64).reshape(-1, 2).T)
        period, held = self.market(index)
        blocks = period.blocking(held)
        return pair_keys(period.pairs.person[blocks], period.pairs.place[blocks])

    @cached_property
    def blocking(self) -> tuple[list[int], int]:
        """The number of blocking pairs in each period, and of the pairs that ever block and never meet."""
        counts, ever = [], np.zeros(0, np.int64)
        for index in range(len(self.places)):
            counts.append(len(blocking := self.blocking_in(index)))
            ever = np.union1d(ever, blocking)
        counts[: len(self.kept)] = [sum(map(len, period.blocking.values())) for period in self.kept]
        return counts, int((~self.met(*split_keys(ever))).sum())

    def record(self, index: int) -> KeptPeriod:
        """A period as it stands, to be kept whatever becomes of the lists."""
        if index < len(self.kept):
            return self.kept[index]
        instance, blocks = self.compiled.instance, self.blocking_in(index)
        ranks = self.answered_ranks[index].tolist()
        people, blocking = instance.left.names, dict[str, list[str]]()
        for person, place in instance.name_pairs(*split_keys(blocks)):
            blocking.setdefault(person, []).append(place)
        return KeptPeriod(
            instance.name_matching(self.places[index]),
            [people[person] for person in np.flatnonzero(self.sits_out[index])],
            {person: rank for person, rank in zip(people, ranks, strict=True) if rank},
            self.places_rank_in(index),
            blocking,
            self.unfilled_seats_in(index),
            self.unwanted_in(index),
            dict(zip(instance.right.names, self.compiled.cells.capacities[index].tolist(), strict=True)),
            list(compress(people, self.no_answer[index])),
            list(compress(people, self.unwanted[index])),
        )


def _keys_of(places: Ints) -> Int64s:
    """The `pair_keys` of all placements."""
    return np.extract(places != NOBODY, pair_keys(np.arange(places.shape[1]), places))
