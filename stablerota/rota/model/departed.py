"""Placements in kept periods whose person or place has since been removed. They have no index, so they go by name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.constraints import Stay


@dataclass(frozen=True, eq=False)
class Departed:
    compiled: CompiledRules
    kept: Sequence[KeptPeriod]

    @cached_property
    def periods(self) -> dict[tuple[str, str], list[int]]:
        """By person and place: the kept periods, from 0, in which they were together."""
        instance = self.compiled.instance
        people, places = instance.left.numbers, instance.right.numbers
        found: dict[tuple[str, str], list[int]] = {}
        for index, period in enumerate(self.kept):
            for person, place in period.matching.items():
                if place and not (person in people and place in places):
                    found.setdefault((person, place), []).append(index)
        return found

    @property
    def repeats(self) -> int:
        """Counted as for any other pair: each stay repeats every earlier one, with those in the history."""
        total = 0
        for pair, periods in self.periods.items():
            length = self._stay_length(*pair)
            stays, earlier = len(periods) // length, self._history[pair] // length
            total += stays * (stays - 1) // 2 + stays * earlier
        return total

    def is_repeat(self, person: str, place: str, index: int) -> bool:
        """Whether this is one of these placements, and follows a whole stay at the same place."""
        periods = self.periods.get((person, place), [])
        if index not in periods:
            return False
        return max(periods.index(index), self._history[person, place]) >= self._stay_length(person, place)

    @cached_property
    def _history(self) -> Counter[tuple[str, str | None]]:
        return Counter(pair for matching in self.compiled.named_history for pair in matching.items())

    def _stay_length(self, person: str, place: str) -> int:
        """Only a rule for everyone, or for every place, still speaks of one that has been removed."""
        instance = self.compiled.instance
        who, where = instance.left.numbers.get(person), instance.right.numbers.get(place)
        for stay in reversed(self._stays):
            has_person = stay.rule.person is None or (who is not None and who in stay.people)
            has_place = stay.rule.place is None or (where is not None and where in stay.places)
            if has_person and has_place:
                return stay.length
        return 1

    @cached_property
    def _stays(self) -> list[Stay]:
        return [each for each in self.compiled.constraints if isinstance(each, Stay)]
