"""The exact model of a small rota for a pool, which CP-SAT solves for one objective after another."""

from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from stablerota.base.arrays import NOBODY, Int32s, rows_of
from stablerota.base.cpsat import new_solver
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.bounds import bounds_given_idle
from stablerota.rota.teams.solvers.problem import ANYONE, IDLE, OBJECTIVE_COUNT, PoolProblem
from stablerota.rota.teams.solvers.scoring import score_of
from stablerota.rota.teams.solvers.table import entries_of

# CP-SAT's work at effort 1, by its own count. One unit is a second or two.
_DETERMINISTIC_TIME = 1.0
# The progress when CP-SAT starts.
_PROGRESS_AT_START = 0.8
# The progress that CP-SAT adds.
_PROGRESS_SHARE = 0.15

_sum = cp_model.LinearExpr.sum

Seat = tuple[int, int]  # A round and a person.


def prove(problem: PoolProblem, held: Int32s, fewest_idle: int, budget: Budget) -> tuple[Int32s, int]:
    """A plan that scores no worse, and the number of objectives, from the first on, in which it is proved best."""
    pool_model = _PoolModel(problem)
    model = pool_model.model
    time_left = _DETERMINISTIC_TIME * budget.effort
    for objective, expression in enumerate(pool_model.objectives):
        score = score_of(problem, held)
        bound = fewest_idle if objective == IDLE else bounds_given_idle(problem, score[IDLE])[objective]
        if score[objective] > bound:
            model.minimize(expression)
            pool_model.set_hint(held)
            solver = new_solver()
            solver.parameters.max_deterministic_time = max(time_left, 0)
            solver.parameters.linearization_level = 2
            budget.interrupt = solver.stop_search
            budget.checkpoint(_PROGRESS_AT_START + _PROGRESS_SHARE * objective / OBJECTIVE_COUNT)
            status = solver.solve(model)
            time_left -= solver.deterministic_time
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                held = min(held, pool_model.plan_in(solver), key=lambda plan: score_of(problem, plan))
            if status != cp_model.OPTIMAL:
                return held, objective
        model.add(expression <= score_of(problem, held)[objective])
    return held, OBJECTIVE_COUNT


class _PoolModel:
    """A variable for each round and pair says whether the pair meets then. A pair is named by its lower entry."""

    def __init__(self, problem: PoolProblem) -> None:
        table = problem.table
        free = problem.free
        self.problem = problem
        self.model = cp_model.CpModel()
        self._person = rows_of(table.offsets)
        self._entries_by_person = [range(start, end) for start, end in pairwise(table.offsets.tolist())]
        self._pairs = np.flatnonzero(self._person < table.partner)

        # By round, and by each entry whose two people are free then: whether they meet. Twins share the variable.
        self._meets: list[dict[int, Any]] = [{} for _ in free]
        both_free = free[:, self._person[self._pairs]] & free[:, table.partner[self._pairs]]
        for round_, position in np.argwhere(both_free).tolist():
            pair = int(self._pairs[position])
            variable = self.model.new_bool_var("")
            self._meets[round_][pair] = variable
            self._meets[round_][int(table.twin[pair])] = variable

        self._seats: list[Seat] = [(round_, person) for round_, person in np.argwhere(free).tolist()]
        self._is_idle = {seat: self.model.new_bool_var("") for seat in self._seats}
        self._in_trio: dict[Seat, Any] = {}
        if problem.allows_trios:
            self._in_trio = {seat: self.model.new_bool_var("") for seat in self._seats}
            self._require_pairs_or_one_trio()
        else:
            self._require_pairs()

        # In the order of a score.
        self.objectives = [
            _sum(list(self._is_idle.values())),
            self._changes(),
            self._sum_of_squares(self._is_idle, problem.earlier_waits.tolist()),
            self._sum_of_squares(self._in_trio, problem.earlier_trios.tolist()),
            self._unmet_blocking_pairs(),
            self._total_rank(),
        ]

    def set_hint(self, held: Int32s) -> None:
        self.model.clear_hints()
        for round_, meets in enumerate(self._meets):
            for pair in meets.keys() & set(self._pairs.tolist()):
                self.model.add_hint(meets[pair], pair in held[round_, self._person[pair]])

    def plan_in(self, solver: Any) -> Int32s:
        held = np.full_like(self.problem.previous, NOBODY)
        for round_, person in self._seats:
            entries = [entry for entry, meets in self._options(round_, person).items() if solver.boolean_value(meets)]
            held[round_, person, : len(entries)] = entries
        return held

    def _options(self, round_: int, person: int) -> dict[int, Any]:
        """The variable of each entry that a person may hold in a round."""
        meets = self._meets[round_]
        return {entry: meets[entry] for entry in self._entries_by_person[person] if entry in meets}

    def _require_pairs(self) -> None:
        for seat in self._seats:
            self.model.add_exactly_one([*self._options(*seat).values(), self._is_idle[seat]])

    def _require_pairs_or_one_trio(self) -> None:
        """Allow each round one team of three, as three people who have two partners each, all among themselves."""
        model = self.model
        partner = self.problem.table.partner.tolist()
        for round_, person in self._seats:
            options = self._options(round_, person)
            in_trio = self._in_trio[round_, person]
            is_idle = self._is_idle[round_, person]
            model.add(_sum(list(options.values())) + is_idle == 1 + in_trio)
            model.add_implication(in_trio, ~is_idle)
            for entry, meets in options.items():
                model.add_bool_or([~meets, ~in_trio, self._in_trio[round_, partner[entry]]])
        for round_ in range(len(self._meets)):
            members = [in_trio for (seat_round, _), in_trio in self._in_trio.items() if seat_round == round_]
            model.add(_sum(members) == 3 * model.new_bool_var(""))

    def _changes(self) -> Any:
        """The number of seats whose partners differ from the earlier plan's."""
        previous = self.problem.previous
        previous_entries = entries_of(self.problem.table, previous.transpose(0, 2, 1))
        changes = []
        for round_, person in self._seats:
            if previous[round_, person, 0] == ANYONE:
                continue
            entries = previous_entries[round_, previous[round_, person] != NOBODY, person].tolist()
            if entries:
                unchanged_if = [self._meets[round_].get(entry, False) for entry in entries]
            else:
                unchanged_if = [self._is_idle[round_, person]]
            if len(entries) == 1 and self.problem.allows_trios:
                unchanged_if.append(~self._in_trio[round_, person])
            is_changed = self.model.new_bool_var("")
            self.model.add_bool_and(unchanged_if).only_enforce_if(~is_changed)
            changes.append(is_changed)
        return _sum(changes)

    def _sum_of_squares(self, variables: dict[Seat, Any], earlier_counts: list[int]) -> Any:
        """The sum over people of the square of their count. A square is convex, so it is the highest of its chords."""
        rounds = len(self._meets)
        squares = []
        for person, earlier in enumerate(earlier_counts):
            own_variables = [variables[round_, person] for round_ in range(rounds) if (round_, person) in variables]
            count = earlier + _sum(own_variables)
            square = self.model.new_int_var(earlier**2, (earlier + rounds) ** 2, "")
            squares.append(square)
            if not variables:
                continue
            for value in range(earlier, earlier + rounds):
                self.model.add(square >= (2 * value + 1) * count - value * (value + 1))
        return _sum(squares)

    def _envy_variables(self) -> dict[tuple[int, int], Any]:
        """By round and a tie's first entry: a variable that is 1 if the person has a worse partner, or none."""
        tie_start = self.problem.table.tie_start.tolist()
        envies: dict[tuple[int, int], Any] = {}
        for round_, person in self._seats:
            # Go up the list from its end. Any of `causes` makes the person envy the next better tie.
            causes = [self._is_idle[round_, person]]
            for entry in reversed(self._entries_by_person[person]):
                tie = round_, tie_start[entry]
                if tie not in envies:
                    envies[tie] = self.model.new_bool_var("")
                    for cause in causes:
                        self.model.add_implication(cause, envies[tie])
                    causes = [envies[tie]]
                if entry in self._meets[round_]:
                    causes.append(self._meets[round_][entry])
        return envies

    def _unmet_blocking_pairs(self) -> Any:
        """Each pair that blocks must meet or be counted. This also adds the rule that no pair meets twice."""
        model = self.model
        tie_start = self.problem.table.tie_start.tolist()
        twin = self.problem.table.twin.tolist()
        envies = self._envy_variables()
        unmet = []
        for pair in self._pairs.tolist():
            rounds = [round_ for round_, meets in enumerate(self._meets) if pair in meets]
            is_unmet = model.new_bool_var("")
            unmet.append(is_unmet)
            counted_or_met = [is_unmet, *(self._meets[round_][pair] for round_ in rounds)]
            model.add_at_most_one(counted_or_met)
            if self.problem.blocked_earlier[pair]:
                model.add_bool_or(counted_or_met)
            for round_ in rounds:
                one_is_content = [~envies[round_, tie_start[pair]], ~envies[round_, tie_start[twin[pair]]]]
                model.add_bool_or([*counted_or_met, *one_is_content])
        return _sum(unmet)

    def _total_rank(self) -> Any:
        rank = self.problem.table.rank.tolist()
        return _sum([rank[entry] * meets for in_round in self._meets for entry, meets in in_round.items()])
