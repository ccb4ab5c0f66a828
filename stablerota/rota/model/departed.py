"""Placements in kept periods whose person or place has since been removed from the instance."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.rules.compiled import CompiledRules


@dataclass(frozen=True, eq=False)
class DepartedPlacements:
    """The placements that a rota's arrays cannot hold, because the person or the place has no index any more.

    They still count in the rota's figures, so this class handles them by name.
    """

    compiled: CompiledRules
    kept: Sequence[KeptPeriod]

    @cached_property
    def periods(self) -> dict[tuple[str, str], list[int]]:
        """By person and place: the kept periods, counted from 0, in which the person was at the place."""
        known_people = self.compiled.instance.left.numbers
        known_places = self.compiled.instance.right.numbers
        periods: dict[tuple[str, str], list[int]] = {}
        for index, period in enumerate(self.kept):
            for person, place in period.matching.items():
                if place and (person not in known_people or place not in known_places):
                    periods.setdefault((person, place), []).append(index)
        return periods

    @property
    def repeats(self) -> int:
        """The repeats among these placements. As for any pair, a stay repeats each earlier one, the history's too."""
        total = 0
        for (person, place), periods in self.periods.items():
            length = self._stay_length(person, place)
            stays = len(periods) // length
            stays_in_history = self._periods_in_history[person, place] // length
            total += stays * (stays - 1) // 2 + stays * stays_in_history
        return total

    def is_repeat(self, person: str, place: str, index: int) -> bool:
        """Whether the placement in period `index` is one of these, and follows a whole stay at the same place."""
        periods = self.periods.get((person, place), [])
        if index not in periods:
            return False
        earlier_in_rota = periods.index(index)
        earlier_in_history = self._periods_in_history[person, place]
        return max(earlier_in_rota, earlier_in_history) >= self._stay_length(person, place)

    @cached_property
    def _periods_in_history(self) -> Counter[tuple[str, str | None]]:
        return Counter(pair for matching in self.compiled.named_history for pair in matching.items())

    def _stay_length(self, person: str, place: str) -> int:
        """Return how many periods make one use of the pair.

        No rule can name a person or place that has been removed, but a rule for everyone, or for every place, still
        covers them.
        """
        person_index = self.compiled.instance.left.numbers.get(person)
        place_index = self.compiled.instance.right.numbers.get(place)
        for stay in reversed(self.compiled.stays):
            covers_person = stay.rule.person is None or (person_index is not None and person_index in stay.people)
            covers_place = stay.rule.place is None or (place_index is not None and place_index in stay.places)
            if covers_person and covers_place:
                return stay.length
        return 1
