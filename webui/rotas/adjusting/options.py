"""Where one person could go in one period, and with whom they could swap."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.publishing.timetable import alphabetical, plain_letters
from stablerota.rota import Rota, Rule
from stablerota.rota.reports.choices import stated_ranks
from stablerota.rota.reports.moves import MoveChecker

# Places that the page offers. More make it longer and slower, and a search by name reaches the rest.
_MOST_PLACES = 60
# People at each place who are offered for a swap. More make the page longer and slower.
_MOST_PARTNERS = 30


class SwapPartner(NamedTuple):
    """Someone to swap with, and their rank of the place that they would get."""

    name: str
    rank: int
    is_flawed: bool


class Destination(NamedTuple):
    """A place that the person could go to. `place` is None for having no place.

    A move or a swap is flawed if it is sure to break a rule or to go against a list.
    """

    place: str | None
    rank: int
    heads: int  # How many people are there now.
    seats: int
    is_own: bool  # Whether the person is there already.
    is_flawed: bool
    partners: list[SwapPartner]
    others: int  # How many more people there are to swap with, beyond `partners`.


class Destinations(NamedTuple):
    """The destinations in the order of the person's own list, with the rules that some of them would break."""

    shown: list[Destination]
    is_all: bool  # False if there are more places than the page offers.
    at_stake: list[Rule]


def destinations_for(rota: Rota, person: int, period: int, find: str = "") -> Destinations:
    """List where a person could go in a period. `find` narrows the list to names that contain all its words."""
    finder = _DestinationFinder(rota, person, period, find)
    # One more than is shown tells whether any are left out.
    places = list(islice(finder.destinations_among(finder.places_by_rank()), _MOST_PLACES + 1))
    shown = [*places[:_MOST_PLACES], *finder.destinations_among([NOBODY])]
    return Destinations(shown, is_all=len(places) <= _MOST_PLACES, at_stake=list(finder.rules_at_stake))


class _DestinationFinder:
    """Judges the moves and swaps of one person in one period, and collects the rules that they would break."""

    def __init__(self, rota: Rota, person: int, period: int, find: str) -> None:
        self._rota = rota
        self._person = person
        self._period = period
        self._search_words = plain_letters(find).split()
        self._instance = rota.instance.in_period(period)
        self._ranks = stated_ranks(self._instance, person)
        self._own_place = int(rota.places[period - 1, person])
        self._checker = MoveChecker(rota.judged)
        # The keys are an ordered set.
        self.rules_at_stake: dict[Rule, None] = {}

    def places_by_rank(self) -> list[int]:
        """Order the places by the person's list. Those that it leaves out have the rank 0, and come last."""
        places = alphabetical(self._instance.right.names)
        return sorted(places, key=lambda place: (not self._ranks[place], self._ranks[place]))

    def destinations_among(self, places: list[int]) -> Iterator[Destination]:
        """Describe each of the places whose name, or the name of someone who is there, matches the search."""
        people = self._instance.left.names
        for place in places:
            occupants = self._occupants(place)
            if place != NOBODY and self._matches(self._instance.right.names[place]):
                yield self._destination(place, occupants)
                continue
            occupants = [other for other in occupants if self._matches(people[other])]
            if occupants or place == NOBODY:
                yield self._destination(place, occupants)

    def _matches(self, name: str) -> bool:
        return all(word in plain_letters(name) for word in self._search_words)

    def _occupants(self, place: int) -> list[int]:
        """Return the people at a place whom the person could swap with, in alphabetical order."""
        if place == self._own_place:
            return []
        index = self._period - 1
        is_there = self._rota.judged.sits_out[index] if place == NOBODY else self._rota.places[index] == place
        occupants = np.flatnonzero(is_there).tolist()
        names = [self._instance.left.names[other] for other in occupants]
        return [occupants[position] for position in alphabetical(names)]

    def _destination(self, place: int, occupants: list[int]) -> Destination:
        name = None
        rank = 0
        heads = 0
        seats = 0
        if place != NOBODY:
            name = self._instance.right.names[place]
            rank = int(self._ranks[place])
            heads, seats = self._rota.judged.occupancy(self._period, name)
        partners = [self._swap_partner(other, place) for other in occupants[:_MOST_PARTNERS]]
        partners.sort(key=lambda partner: (partner.is_flawed, not partner.rank, partner.rank))
        is_own = place == self._own_place
        return Destination(
            place=name,
            rank=rank,
            heads=heads,
            seats=seats,
            is_own=is_own,
            is_flawed=not is_own and self._is_flawed({self._person: place}),
            partners=partners,
            others=len(occupants) - len(partners),
        )

    def _swap_partner(self, other: int, place: int) -> SwapPartner:
        rank = 0 if self._own_place == NOBODY else int(stated_ranks(self._instance, other)[self._own_place])
        is_flawed = self._is_flawed({self._person: place, other: self._own_place})
        return SwapPartner(self._instance.left.names[other], rank, is_flawed)

    def _is_flawed(self, moves: dict[int, int]) -> bool:
        """Judge some moves, given as each mover's new place. The rules that they break join `rules_at_stake`."""
        pairs = self._instance.pairs
        is_unlisted = any(
            place != NOBODY and pairs.find([person], [place])[0] == NOBODY for person, place in moves.items()
        )
        broken = [rule for rule in self._checker.broken_by(self._period - 1, moves) if not rule.wish]
        self.rules_at_stake.update(dict.fromkeys(broken))
        return is_unlisted or bool(broken)
