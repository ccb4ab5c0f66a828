"""The exact model of a small rota for a pool, solved for one aim after another."""

from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from stablerota.base.arrays import NOBODY, Int32s, rows_of
from stablerota.base.cpsat import new_solver
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.bounds import bounds_given
from stablerota.rota.teams.solvers.problem import AIMS, ANYONE, IDLE, Problem, entries_of
from stablerota.rota.teams.solvers.scoring import score_of

# CP-SAT's own measure of work, at effort 1. One unit is a second or two.
_DETERMINISTIC_TIME = 1.0
_total = cp_model.LinearExpr.sum


def proved(problem: Problem, held: Int32s, fewest_idle: int, budget: Budget) -> tuple[Int32s, int]:
    """A plan that scores no worse, and how many of the aims, from the first on, it is proved to be best in."""
    rounds, left = _Rounds(problem), _DETERMINISTIC_TIME * budget.effort
    for aim in range(AIMS):
        score = score_of(problem, held)
        if score[aim] > (bounds_given(problem, score[IDLE])[aim] if aim else fewest_idle):
            rounds.model.minimize(rounds.aims[aim])
            rounds.hint(held)
            solver = new_solver()
            solver.parameters.max_deterministic_time, solver.parameters.linearization_level = max(left, 0), 2
            budget.interrupt = solver.stop_search
            budget.checkpoint(0.8 + 0.15 * aim / AIMS)
            status = solver.solve(rounds.model)
            left -= solver.deterministic_time
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                held = min(held, rounds.plan(solver), key=lambda plan: score_of(problem, plan))
            if status != cp_model.OPTIMAL:
                return held, aim
        rounds.model.add(rounds.aims[aim] <= score_of(problem, held)[aim])
    return held, AIMS


class _Rounds:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        table, model, free = problem.table, self.model, problem.free
        self.person = rows_of(table.offsets)
        self.runs = [range(*ends) for ends in pairwise(table.offsets.tolist())]
        self.pairs = np.flatnonzero(self.person < table.partner)
        # For each round, the variable of each entry whose two people are free then.
        self.meets: list[dict[int, Any]] = [{} for _ in free]
        for turn, entry in np.argwhere(free[:, self.person[self.pairs]] & free[:, table.partner[self.pairs]]).tolist():
            pair = int(self.pairs[entry])
            self.meets[turn][pair] = self.meets[turn][int(table.twin[pair])] = model.new_bool_var("")
        self.seats: list[tuple[int, int]] = [(turn, person) for turn, person in np.argwhere(free).tolist()]
        self.idle = {seat: model.new_bool_var("") for seat in self.seats}
        self.in_trio = {seat: model.new_bool_var("") for seat in self.seats if problem.trios}
        self._add_teams()
        ranks = table.rank.tolist()
        self.aims = [
            _total(list(self.idle.values())),
            self._changes(),
            self._squares(self.idle, problem.waited.tolist()),
            self._squares(self.in_trio, problem.tripled.tolist()),
            self._unmet(),
            _total([ranks[entry] * meets for each in self.meets for entry, meets in each.items()]),
        ]

    def hint(self, held: Int32s) -> None:
        self.model.clear_hints()
        for turn, meets in enumerate(self.meets):
            for entry in meets.keys() & set(self.pairs.tolist()):
                self.model.add_hint(meets[entry], entry in held[turn, self.person[entry]])

    def plan(self, solver: Any) -> Int32s:
        held = np.full_like(self.problem.previous, NOBODY)
        for turn, person in self.seats:
            meets = self.meets[turn]
            entries = [entry for entry in self.runs[person] if entry in meets and solver.boolean_value(meets[entry])]
            held[turn, person, : len(entries)] = entries
        return held

    def _add_teams(self) -> None:
        model, partner = self.model, self.problem.table.partner.tolist()
        for turn, person in self.seats:
            own = {entry: self.meets[turn][entry] for entry in self.runs[person] if entry in self.meets[turn]}
            if not self.problem.trios:
                model.add_exactly_one([*own.values(), self.idle[turn, person]])
                continue
            # Three people with two partners each, all among themselves, are a team of three.
            in_trio = self.in_trio[turn, person]
            model.add(_total(list(own.values())) + self.idle[turn, person] == 1 + in_trio)
            model.add_implication(in_trio, ~self.idle[turn, person])
            for entry, meets in own.items():
                model.add_bool_or([~meets, ~in_trio, self.in_trio[turn, partner[entry]]])
        for turn in range(len(self.meets) if self.problem.trios else 0):
            members = [variable for (when, _), variable in self.in_trio.items() if when == turn]
            model.add(_total(members) == 3 * model.new_bool_var(""))

    def _changes(self) -> Any:
        previous, changes = self.problem.previous, []
        entries = entries_of(self.problem.table, previous.transpose(0, 2, 1))
        for turn, person in self.seats:
            if previous[turn, person, 0] == ANYONE:
                continue
            kept = entries[turn, previous[turn, person] != NOBODY, person].tolist()
            needs = [self.meets[turn].get(entry, False) for entry in kept] or [self.idle[turn, person]]
            if len(kept) == 1 and self.problem.trios:
                needs.append(~self.in_trio[turn, person])
            changes.append(changed := self.model.new_bool_var(""))
            self.model.add_bool_and(needs).only_enforce_if(~changed)
        return _total(changes)

    def _squares(self, variables: dict[tuple[int, int], Any], before: list[int]) -> Any:
        """The sum over people of the square of their count, as the highest of its chords."""
        squares, rounds = [], len(self.meets)
        for person, start in enumerate(before):
            count = start + _total([variables[turn, person] for turn in range(rounds) if (turn, person) in variables])
            squares.append(square := self.model.new_int_var(start**2, (start + rounds) ** 2, ""))
            for value in range(start, start + rounds if variables else start):
                self.model.add(square >= (2 * value + 1) * count - value * (value + 1))
        return _total(squares)

    def _unmet(self) -> Any:
        model, table = self.model, self.problem.table
        starts, twins = table.tie_start.tolist(), table.twin.tolist()
        # By round and tie: the person has a partner from a later tie, or none.
        wants: dict[tuple[int, int], Any] = {}
        for turn, person in self.seats:
            worse = [self.idle[turn, person]]
            for entry in reversed(self.runs[person]):
                if (turn, starts[entry]) not in wants:
                    wants[turn, starts[entry]] = model.new_bool_var("")
                    for cause in worse:
                        model.add_implication(cause, wants[turn, starts[entry]])
                    worse = [wants[turn, starts[entry]]]
                worse += [self.meets[turn][entry]] if entry in self.meets[turn] else []
        unmet = []
        for pair in self.pairs.tolist():
            turns = [turn for turn, meets in enumerate(self.meets) if pair in meets]
            unmet.append(model.new_bool_var(""))
            settled = [unmet[-1], *(self.meets[turn][pair] for turn in turns)]
            model.add_at_most_one(settled)
            if self.problem.blocked[pair]:
                model.add_bool_or(settled)
            for turn in turns:
                model.add_bool_or([*settled, ~wants[turn, starts[pair]], ~wants[turn, starts[twins[pair]]]])
        return _total(unmet)
