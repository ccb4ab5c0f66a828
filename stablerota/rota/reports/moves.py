"""Which rules stand in the way of one move, with the rest of the rota as it is."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Ints, int32s
from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.rules.constraint import Constraint
from stablerota.rota.rules.rule import Rule

# The cells that one checker may read over all its questions, at about 20 ns each. More cells settle more questions.
_CELL_BUDGET = 100_000_000
# The fixed cost of measuring one constraint's breach, as a number of cells.
_CELLS_PER_BREACH = 10_000
# The fixed cost of testing whether one constraint covers a person, as a number of cells.
_CELLS_PER_LOOKUP = 100

# The new place of each person who moves, by index. NOBODY is no place.
_NewPlaces = dict[int, int]


class _BudgetSpentError(Exception):
    pass


class MoveChecker:
    """Tries moves on a copy of a rota, to see which rules they break.

    It names a rule only when it is certain. Once its budget is spent it stops measuring constraints, and so may
    name too few rules.
    """

    def __init__(self, judged: RotaJudge) -> None:
        self._compiled = judged.compiled
        self._places = judged.places.copy()
        self._cells_left = _CELL_BUDGET
        self._constraints_by_person: dict[int, list[Constraint]] = {}

    def rules_against(
        self, index: int, person: int, place: int, displaceable: Ints | None, *, wishes: bool
    ) -> list[Rule]:
        """The hard rules that stand in the way of a person's move to a place. Every way to move breaks one of them.

        With `wishes`, it looks at the wishes instead. `displaceable` is None if the place has room. Otherwise one of
        those people leaves it, and takes either the person's old place or no place. The result is empty if some way
        breaks nothing.
        """
        others = [] if displaceable is None else displaceable.tolist()
        try:
            return self._unavoidable(index, person, place, others, wishes)
        except _BudgetSpentError:
            return []

    def broken_by(self, index: int, moves: _NewPlaces) -> list[Rule]:
        """The rules and wishes that are further from being met once some people have new places in one period."""
        cells = self._compiled.cells
        rules: list[Rule] = []
        for person, place in moves.items():
            if place != NOBODY:
                rules += cells.rules_excluding(index, person, place)
            elif not self._compiled.away[index, person]:
                rules += cells.rules_settling(index, person)
        with suppress(_BudgetSpentError):
            rules += self._worsened(self._constraints_on_any(moves), index, moves)
        return list(dict.fromkeys(rules))

    def _unavoidable(self, index: int, person: int, place: int, others: Sequence[int], wishes: bool) -> list[Rule]:
        # 1. Try the constraints whose breach is the same whichever of the others is displaced.
        independent = [
            constraint
            for constraint in self._constraints_on(person)
            if constraint.wish == wishes and (constraint.by_person or not np.isin(others, constraint.people).any())
        ]
        broken = self._worsened(independent, index, {person: place})
        if broken or not others:
            return broken
        # 2. Try each way to make room, and keep the first rule that it breaks.
        rules = []
        for moves in self._ways_to_make_room(index, person, place, others):
            constraints = [constraint for constraint in self._constraints_on_any(moves) if constraint.wish == wishes]
            broken = self._worsened(constraints, index, moves)
            if not broken:
                return []
            rules.append(broken[0])
        return list(dict.fromkeys(rules))

    def _ways_to_make_room(self, index: int, person: int, place: int, others: Sequence[int]) -> Iterator[_NewPlaces]:
        """Each of the others swaps with the person, if the lists and bans allow that, or else goes without a place."""
        vacated = int(self._places[index, person])
        pairs = self._compiled.lists(index).pairs
        can_swap = (pairs.find(others, vacated) != NOBODY) & ~self._compiled.banned(others, vacated)
        for other, swaps in zip(others, can_swap.tolist(), strict=True):
            if swaps:
                yield {person: place, other: vacated}
            yield {person: place, other: NOBODY}

    def _constraints_on_any(self, people: Iterable[int]) -> list[Constraint]:
        """The constraints that cover any of these people, each once."""
        return list(dict.fromkeys(constraint for person in people for constraint in self._constraints_on(person)))

    def _constraints_on(self, person: int) -> list[Constraint]:
        """The constraints that cover a person. One that holds for each person separately is narrowed to this one."""
        if person not in self._constraints_by_person:
            all_constraints = self._compiled.constraints
            self._spend(sum(len(constraint.people) + _CELLS_PER_LOOKUP for constraint in all_constraints))
            covering = [constraint for constraint in all_constraints if person in constraint.people]
            self._constraints_by_person[person] = [
                replace(constraint, people=int32s([person])) if constraint.by_person else constraint
                for constraint in covering
            ]
        return self._constraints_by_person[person]

    def _worsened(self, constraints: Sequence[Constraint], index: int, moves: _NewPlaces) -> list[Rule]:
        """The rules of the constraints whose breach the moves make larger."""
        periods = len(self._places)
        cells_per_pass = sum(len(constraint.people) * periods + _CELLS_PER_BREACH for constraint in constraints)
        # There is one pass before the moves and one after.
        self._spend(2 * cells_per_pass)
        row = self._places[index]
        people = list(moves)
        old_places = row[people]
        breaches_before = self._breaches(constraints)
        row[people] = list(moves.values())
        breaches_after = self._breaches(constraints)
        row[people] = old_places
        outcomes = zip(constraints, breaches_before, breaches_after, strict=True)
        return list(dict.fromkeys(constraint.rule for constraint, before, after in outcomes if after > before))

    def _breaches(self, constraints: Sequence[Constraint]) -> list[int]:
        return [constraint.breach(self._places, self._compiled) for constraint in constraints]

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise _BudgetSpentError
