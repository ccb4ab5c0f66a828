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
_ABSENCES = {"joins": "Not yet joined", "leaves": "Has left"}


class Cell(NamedTuple):
    place: str | None
    style: str = ""
    note: str = ""
    was: str = ""
    marks: tuple[str, ...] = ()


class Seats(NamedTuple):
    heads: int
    seats: int
    is_broken: bool


class _Standing(NamedTuple):
    """How one person fares in one period."""

    rank: int = 0
    no_answer: bool = False
    is_unwanted: bool = False
    waits: bool = False


@dataclass(frozen=True)
class Marks:
    rota: Rota
    edits: Sequence[Change] = ()
    faults: Sequence[Fault] = ()

    def cell(self, person: str, period: int, place: str | None) -> Cell:
        rota, index, who = self.rota, period - 1, self.rota.instance.left.numbers.get(person)
        rank, no_answer, is_unwanted, waits = self._standing(person, index)
        is_repeat = who is not None and self._repeats[index, who]
        applies = {
            "broken": (person, period) in self._broken,
            "fixed": (person, period) in self._fixed,
            "repeat": is_repeat or (place and rota.judged.departed.is_repeat(person, place, index)),
            "unwanted": is_unwanted,
            "waiting": waits,
        }
        if place:
            note = "no answer" if no_answer else ordinal(rank) if rank else ""
        else:
            note = "" if waits else self._absence(person, index)
        marks = tuple(mark for mark in MARKS if applies[mark])
        return Cell(place, rank_class(rank), note, self._before.get((person, period), ""), marks)

    def seats(self, place: str, period: int) -> Seats | None:
        return Seats(*self.rota.judged.occupancy(period, place), (place, period) in self._broken_places)

    def worst_off_first(self, people: Sequence[str]) -> list[int]:
        """By periods without a place, and then by mean rank. Those who gave no answer or have left come last."""
        names = self.rota.instance.left.names
        positions = {names[person]: at for at, person in enumerate(self.rota.judged.worst_off_first)}
        return sorted(range(len(people)), key=lambda row: positions.get(people[row], len(positions)))

    @cached_property
    def shows_ranks(self) -> bool:
        return True

    @property
    def used(self) -> list[str]:
        """The marks that some cell has."""
        rota = self.rota
        repeats = self._repeats.any() or rota.judged.departed.repeats
        unwanted = rota.judged.unwanted.any() or any(period.unwanted_by for period in rota.kept)
        counts = self._broken, self._fixed, repeats, unwanted, rota.unplaced
        return [mark for mark, count in zip(MARKS, counts, strict=True) if count]

    def _standing(self, person: str, index: int) -> _Standing:
        rota, who = self.rota, self.rota.instance.left.numbers.get(person)
        if index < len(rota.kept):
            no_answer, unwanted, waiting = self._kept_names[index]
            rank = rota.kept[index].ranks.get(person, 0)
            return _Standing(rank, person in no_answer, person in unwanted, person in waiting)
        if who is None:
            return _Standing()
        judged, cell = rota.judged, (index, who)
        rank = int(judged.answered_ranks[cell])
        return _Standing(rank, judged.no_answer[cell], judged.unwanted[cell], judged.sits_out[cell])

    def _absence(self, person: str, index: int) -> str:
        rota, who = self.rota, self.rota.instance.left.numbers.get(person)
        rules = [] if who is None else rota.judged.compiled.cells.settling(index, who)
        if rules and rules[0].kind in _ABSENCES:
            return _ABSENCES[rules[0].kind]
        if person in rota.matchings[index]:
            return "Away"
        return _ABSENCES["leaves" if any(person in earlier for earlier in rota.matchings[:index]) else "joins"]

    @cached_property
    def _repeats(self) -> Bools:
        """By period and person: a stay at a place after the first, counting the history."""
        compiled, places = self.rota.judged.compiled, self.rota.places
        lengths = compiled.stay_length(np.arange(places.shape[1]), places)
        rows = (
            (places[:index] == row).sum(axis=0) // length + (compiled.history_places == row).sum(axis=0) // length
            for index, (row, length) in enumerate(zip(places, lengths, strict=True))
        )
        return np.asarray((np.array(list(rows)) > 0) & (places != NOBODY))

    @cached_property
    def _kept_names(self) -> list[tuple[set[str], set[str], set[str]]]:
        return [(set(each.no_answer_from), set(each.unwanted_by), set(each.waiting)) for each in self.rota.kept]

    @cached_property
    def _before(self) -> dict[tuple[str, int], str]:
        return {(change.person, change.period): change.before or "no place" for change in self.rota.changes}

    @cached_property
    def _fixed(self) -> set[tuple[str, int]]:
        return {(edit.person, edit.period) for edit in self.edits}

    @cached_property
    def _broken(self) -> set[tuple[str, int]]:
        return {cell for fault in self.faults for cell in fault.cells(self.edits)}

    @cached_property
    def _broken_places(self) -> set[tuple[str, int]]:
        counts = (fault for fault in self.faults if fault.counts_heads)
        return {(place, period) for fault in counts for place in fault.places for period in fault.periods}
