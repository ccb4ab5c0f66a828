"""Which rules stand in the way of one move, with the rest of the rota as it is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Ints, int32s
from stablerota.rota.model.judging import Judged
from stablerota.rota.rules.constraints import Constraint
from stablerota.rota.rules.rule import Rule

# The cells of the rota that may be read, over all questions. More settles more of them, at about 20 ns each.
_BUDGET = 100_000_000
# What holding a rota against one constraint costs at the least, in cells.
_OVERHEAD = 10_000


class _BudgetSpentError(Exception):
    pass


class MoveChecker:
    """It names a rule only when that is certain, so it names none once its budget is spent."""

    def __init__(self, judged: Judged) -> None:
        self._compiled, self._places = judged.compiled, judged.places.copy()
        self._budget = _BUDGET
        self._concerning: dict[int, list[Constraint]] = {}

    def against(self, index: int, person: int, place: int, makers_of_room: Ints | None, *, wishes: bool) -> list[Rule]:
        """The wishes, or else the hard rules, of which the move breaks one however it is made.

        If the place is full, one of `makers_of_room` leaves it, for no place or for the one that the person had.
        """
        others = [] if makers_of_room is None else makers_of_room.tolist()
        try:
            own = [each for each in self._constraints_on(person) if each.wish == wishes]
            # Whoever makes room, these come out the same.
            certain = [each for each in own if each.by_person or not np.isin(others, each.people).any()]
            if (broken := self._broken(certain, index, {person: place})) or not others:
                return broken
            found: dict[Rule, None] = {}
            for moves in self._ways(index, person, place, others):
                concerned = {each: None for mover in moves for each in self._constraints_on(mover)}
                if not (broken := self._broken([each for each in concerned if each.wish == wishes], index, moves)):
                    return []
                found[broken[0]] = None
            return list(found)
        except _BudgetSpentError:
            return []

    def broken_by(self, index: int, moves: dict[int, int]) -> list[Rule]:
        """The rules and wishes that giving some people these places in one period leaves further from being met."""
        cells, found = self._compiled.cells, list[Rule]()
        for person, place in moves.items():
            if place != NOBODY:
                found += cells.excluding(index, person, place)
            elif not self._compiled.away[index, person]:
                found += cells.settling(index, person)
        with suppress(_BudgetSpentError):
            concerned = {each: None for mover in moves for each in self._constraints_on(mover)}
            found += self._broken(list(concerned), index, moves)
        return list(dict.fromkeys(found))

    def _ways(self, index: int, person: int, place: int, others: Sequence[int]) -> Iterator[dict[int, int]]:
        vacated, pairs = int(self._places[index, person]), self._compiled.lists(index).pairs
        can_swap = (pairs.find(others, vacated) != NOBODY) & ~self._compiled.banned(others, vacated)
        for other, swaps in zip(others, can_swap.tolist(), strict=True):
            yield from ({person: place, other: instead} for instead in [vacated] * swaps + [NOBODY])

    def _constraints_on(self, person: int) -> list[Constraint]:
        if person not in self._concerning:
            self._spend(sum(len(each.people) + _OVERHEAD // 100 for each in self._compiled.constraints))
            found = (each for each in self._compiled.constraints if person in each.people)
            self._concerning[person] = [replace(c, people=int32s([person])) if c.by_person else c for c in found]
        return self._concerning[person]

    def _broken(self, constraints: Sequence[Constraint], index: int, moves: dict[int, int]) -> list[Rule]:
        """The rules that the moves leave further from being met."""
        self._spend(sum(2 * (len(each.people) * len(self._places) + _OVERHEAD) for each in constraints))
        row, people = self._places[index], list(moves)
        before, old = [each.breach(self._places, self._compiled) for each in constraints], row[people]
        row[people] = list(moves.values())
        after = [each.breach(self._places, self._compiled) for each in constraints]
        row[people] = old
        return list({each.rule: None for each, was, now in zip(constraints, before, after, strict=True) if now > was})

    def _spend(self, cells: int) -> None:
        self._budget -= cells
        if self._budget < 0:
            raise _BudgetSpentError
