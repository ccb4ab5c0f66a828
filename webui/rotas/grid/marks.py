"""What the grid of a plan shows besides who is where: ranks, seats, and marks on the cells to look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools
from stablerota.rota import Change, Rota
from stablerota.rota.reports.faults import Fault
from webui.display import ordinal, rank_class

# Each mark's icon and meaning.
MARKS = {
    "broken": ("exclamation-triangle-fill", "Breaks a rule"),
    "fixed": ("pin-angle-fill", "Set by hand"),
    "repeat": ("arrow-repeat", "A repeat"),
    "unwanted": ("emoji-frown", "Unwanted"),
    "waiting": ("dash-circle", "Without a place"),
}
# The note in the cell of someone who is absent, by the kind of rule that makes them so.
_ABSENCES = {"joins": "Not yet joined", "leaves": "Has left"}


class MarkedCell(NamedTuple):
    """One person in one period.

    `style` is a CSS class, `was` is the place before a change, and `marks` are keys of MARKS.
    """

    place: str | None
    style: str = ""
    note: str = ""
    was: str = ""
    marks: tuple[str, ...] = ()


class Seats(NamedTuple):
    """How full one place is in one period."""

    heads: int  # How many people are there.
    seats: int
    is_broken: bool  # Whether that is too many or too few for its capacity, a rule or a wish.


class _Standing(NamedTuple):
    """How one person fares in one period."""

    rank: int = 0
    no_answer: bool = False
    is_unwanted: bool = False
    waits: bool = False  # Whether they have no place although they are not away.


@dataclass(frozen=True)
class Marks:
    """The ranks and marks of a plan for two sides. A `period` is counted from 1, and an `index` from 0."""

    rota: Rota
    edits: Sequence[Change] = ()
    faults: Sequence[Fault] = ()

    def cell(self, person: str, period: int, place: str | None) -> MarkedCell:
        rota = self.rota
        index = period - 1
        number = rota.instance.left.numbers.get(person)
        standing = self._standing(person, index)
        is_repeat = number is not None and self._repeats[index, number]
        applies = {
            "broken": (person, period) in self._broken,
            "fixed": (person, period) in self._fixed,
            "repeat": is_repeat or (place and rota.judged.departed.is_repeat(person, place, index)),
            "unwanted": standing.is_unwanted,
            "waiting": standing.waits,
        }
        if not place:
            note = "" if standing.waits else self._absence(person, index)
        elif standing.no_answer:
            note = "no answer"
        else:
            note = ordinal(standing.rank) if standing.rank else ""
        return MarkedCell(
            place,
            style=rank_class(standing.rank),
            note=note,
            was=self._before.get((person, period), ""),
            marks=tuple(mark for mark in MARKS if applies[mark]),
        )

    def seats(self, place: str, period: int) -> Seats | None:
        heads, seats = self.rota.judged.occupancy(period, place)
        return Seats(heads, seats, is_broken=(place, period) in self._broken_places)

    def worst_off_first(self, people: Sequence[str]) -> list[int]:
        """Order the positions in `people` by periods without a place, and then by mean rank.

        Those who gave no answer or have left come last.
        """
        names = self.rota.instance.left.names
        positions = {names[person]: position for position, person in enumerate(self.rota.judged.worst_off_first)}
        return sorted(range(len(people)), key=lambda row: positions.get(people[row], len(positions)))

    @cached_property
    def shows_ranks(self) -> bool:
        """Whether cells show their ranks. Only the grid of a pool may leave them out."""
        return True

    @property
    def used(self) -> list[str]:
        """The marks that some cell has."""
        rota = self.rota
        is_used = {
            "broken": self._broken,
            "fixed": self._fixed,
            "repeat": self._repeats.any() or rota.judged.departed.repeats,
            "unwanted": rota.judged.unwanted.any() or any(period.unwanted_by for period in rota.kept),
            "waiting": rota.unplaced,
        }
        return [mark for mark in MARKS if is_used[mark]]

    def _standing(self, person: str, index: int) -> _Standing:
        """Say how a person fares in a period. If a re-plan kept the period, the answer comes from its record."""
        rota = self.rota
        number = rota.instance.left.numbers.get(person)
        if index < len(rota.kept):
            no_answer, unwanted, waiting = self._kept_names[index]
            rank = rota.kept[index].ranks.get(person, 0)
            return _Standing(
                rank=rank, no_answer=person in no_answer, is_unwanted=person in unwanted, waits=person in waiting
            )
        if number is None:
            return _Standing()
        judged = rota.judged
        cell = (index, number)
        rank = int(judged.answered_ranks[cell])
        return _Standing(
            rank=rank, no_answer=judged.no_answer[cell], is_unwanted=judged.unwanted[cell], waits=judged.sits_out[cell]
        )

    def _absence(self, person: str, index: int) -> str:
        """Say why a person is not in a period at all."""
        rota = self.rota
        number = rota.instance.left.numbers.get(person)
        rules = [] if number is None else rota.judged.compiled.cells.rules_settling(index, number)
        if rules and rules[0].kind in _ABSENCES:
            return _ABSENCES[rules[0].kind]
        if person in rota.matchings[index]:
            return "Away"
        was_in_earlier = any(person in matching for matching in rota.matchings[:index])
        return _ABSENCES["leaves" if was_in_earlier else "joins"]

    @cached_property
    def _repeats(self) -> Bools:
        """By period and person, whether they have had a whole stay at that place before, counting the history."""
        compiled = self.rota.judged.compiled
        places = self.rota.places
        stay_lengths = compiled.stay_length(np.arange(places.shape[1]), places)
        repeats = np.zeros(places.shape, bool)
        for index, (row, stay_length) in enumerate(zip(places, stay_lengths, strict=True)):
            stays_in_rota = (places[:index] == row).sum(axis=0) // stay_length
            stays_in_history = (compiled.history_places == row).sum(axis=0) // stay_length
            repeats[index] = (stays_in_rota + stays_in_history > 0) & (row != NOBODY)
        return repeats

    @cached_property
    def _kept_names(self) -> list[tuple[set[str], set[str], set[str]]]:
        """For each kept period: who gave no answer, who had an unwanted place, and who had none."""
        return [(set(period.no_answer_from), set(period.unwanted_by), set(period.waiting)) for period in self.rota.kept]

    @cached_property
    def _before(self) -> dict[tuple[str, int], str]:
        """By person and period: the place that each changed cell had before."""
        return {(change.person, change.period): change.before or "no place" for change in self.rota.changes}

    @cached_property
    def _fixed(self) -> set[tuple[str, int]]:
        """The person and period of each cell that was set by hand."""
        return {(edit.person, edit.period) for edit in self.edits}

    @cached_property
    def _broken(self) -> set[tuple[str, int]]:
        """The person and period of each cell that is marked for a fault."""
        return {cell for fault in self.faults for cell in fault.cells(self.edits)}

    @cached_property
    def _broken_places(self) -> set[tuple[str, int]]:
        """The place and period wherever there are too many people, or too few."""
        head_count_faults = (fault for fault in self.faults if fault.counts_heads)
        return {(place, period) for fault in head_count_faults for place in fault.places for period in fault.periods}
