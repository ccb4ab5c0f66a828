"""Periods that re-planning keeps. Each is a record by name, which no later list or rule changes."""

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
    ranks: Mapping[str, int] = field(default_factory=dict)  # The rank that each person who answered gave their place.
    places_rank: int = 0  # The sum of the ranks that places gave their people.
    blocking: Mapping[str, Sequence[str]] = field(default_factory=dict)  # By person: the places that they block with.
    unfilled_seats: int = 0
    unwanted: int = 0  # The number of people at a place that they did not want.
    seats: Mapping[str, int] = field(default_factory=dict)  # Each place's capacity.
    no_answer_from: Sequence[str] = ()  # Those who gave no answer, with a place or without.
    unwanted_by: Sequence[str] = ()  # The people whom `unwanted` counts. It is empty in plans stored by 0.2.0.

    @property
    def no_answer(self) -> int:
        """The number of people who gave no answer and had a place."""
        return sum(self.matching.get(person) is not None for person in self.no_answer_from)

    def figures(self) -> dict[str, Any]:
        """Every field but the matching, as JSON."""
        return {name: value for name, value in vars(self).items() if name != "matching"}

    def renamed(self, renames: Renames) -> "KeptPeriod":
        """The same record with the new names of its people and places."""
        blocking = {
            renames.person(person): [renames.place(place) for place in places]
            for person, places in self.blocking.items()
        }
        return replace(
            self,
            matching=renames.matching(self.matching),
            waiting=[renames.person(person) for person in self.waiting],
            ranks={renames.person(person): rank for person, rank in self.ranks.items()},
            blocking=blocking,
            seats={renames.place(place): seats for place, seats in self.seats.items()},
            no_answer_from=[renames.person(person) for person in self.no_answer_from],
            unwanted_by=[renames.person(person) for person in self.unwanted_by],
        )

    def for_other_lists(self, matching: NamedMatching) -> "KeptPeriod":
        """Adapt this record, which was made with today's lists, to a `matching` that was planned with other lists.

        The period's blocking pairs cannot be known, and people whom the matching does not name were not waiting.
        """
        waiting = [person for person in self.waiting if has_no_place(person, matching)]
        return replace(self, matching=dict(matching), waiting=waiting, blocking={})

    def without_ranks_of(self, people: Sequence[str]) -> "KeptPeriod":
        """Correct a record that 0.2.0 made, in which these `people`, who gave no answer, have rank 1."""
        # Someone who has another rank in the record did answer at the time.
        no_answer_from = [person for person in people if person in self.matching and self.ranks.get(person, 1) == 1]
        left_out = set(no_answer_from)
        ranks = {person: rank for person, rank in self.ranks.items() if person not in left_out}
        return replace(self, ranks=ranks, no_answer_from=no_answer_from)


def has_no_place(person: str, matching: NamedMatching) -> bool:
    """Whether the matching names the person and gives them no place. It does not name someone who joined later."""
    return person in matching and matching[person] is None
