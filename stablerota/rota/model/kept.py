"""Periods that re-planning keeps. They are a record, by name, and no later list or rule changes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stablerota.preferences.instance import NamedMatching
from stablerota.preferences.renames import Renames


@dataclass(frozen=True)
class KeptPeriod:
    """Who was where, and how the period stood by the lists of its time. Someone who joined later is not in it."""

    matching: NamedMatching
    waiting: Sequence[str] = ()  # Those who had no place and were not away.
    ranks: Mapping[str, int] = field(default_factory=dict)  # What each person who answered gave their place.
    places_rank: int = 0  # The sum of the ranks that places gave their people.
    blocking: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Each person's places.
    unfilled_seats: int = 0
    unwanted: int = 0
    seats: Mapping[str, int] = field(default_factory=dict)  # Each place's capacity.
    no_answer_from: Sequence[str] = ()  # Those who gave no answer, with a place or without.
    unwanted_by: Sequence[str] = ()  # Those whom `unwanted` counts. Plans stored by 0.2.0 have only the number.

    @property
    def no_answer(self) -> int:
        """The placements of those who gave no answer."""
        return sum(self.matching.get(person) is not None for person in self.no_answer_from)

    def figures(self) -> dict[str, Any]:
        """All but the matching, as JSON."""
        return {name: value for name, value in vars(self).items() if name != "matching"}

    def renamed(self, renames: Renames) -> "KeptPeriod":
        person, place = renames.person, renames.place
        return KeptPeriod(
            renames.matching(self.matching),
            list(map(person, self.waiting)),
            {person(name): rank for name, rank in self.ranks.items()},
            self.places_rank,
            {person(name): list(map(place, places)) for name, places in self.blocking.items()},
            self.unfilled_seats,
            self.unwanted,
            {place(name): seats for name, seats in self.seats.items()},
            list(map(person, self.no_answer_from)),
            list(map(person, self.unwanted_by)),
        )

    def without_ranks_of(self, people: Sequence[str]) -> "KeptPeriod":
        """For a record that 0.2.0 made, in which those who gave no answer have rank 1."""
        # Someone who has another rank here did answer at the time.
        silent = [person for person in people if person in self.matching and self.ranks.get(person, 1) == 1]
        left_out = set(silent)
        ranks = {person: rank for person, rank in self.ranks.items() if person not in left_out}
        return replace(self, ranks=ranks, no_answer_from=silent)
