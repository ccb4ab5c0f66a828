"""What is known of every plan. The solvers add what they prove, and claims are made from this alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from stablerota.base.arrays import Int64s, offsets_of, positions_of
from stablerota.rota.solvers.core.evaluation import SUMS, Evaluation, Goal, triangle
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.core.required import Required

# A bound from floats is lowered by this share of the sums behind it, which is far more than their rounding.
ROUNDING = 1e-11


@dataclass
class Bounds:
    problem: Problem
    with_exact_costs: bool = False  # Whether a method proved its plan best by costs that the prices round.
    # Values that the search need not beat. They prove nothing.
    enough: Mapping[str, int] = field(default_factory=dict)
    # A plan that is at most the given values on some objectives is at least so much on another.
    _facts: list[tuple[Mapping[str, int], str, int]] = field(default_factory=list)
    # A weighted sum of objectives is at least so much.
    _sums: dict[tuple[tuple[str, float], ...], float] = field(default_factory=dict)

    def add(self, name: str, least: int, given: Mapping[str, int] | None = None) -> None:
        self._facts.append((dict(given or {}), name, least))

    def add_in_order(self, least: Mapping[str, int], given: Mapping[str, int] | None = None) -> None:
        """Each is the least that is possible without doing worse on those before it."""
        known = dict(given or {})
        for name, value in least.items():
            self.add(name, value, known)
            known[name] = value

    def add_sum(self, weights: Mapping[str, float], least: float) -> None:
        key = tuple((name, weight) for name, weight in weights.items() if weight)
        self._sums[key] = max(least, self._sums.get(key, least))

    def forget(self, name: str) -> None:
        """For an objective whose meaning changes with the goal."""
        self._facts = [(given, about, least) for given, about, least in self._facts if name not in (about, *given)]

    def least_worst_mean_rank(self, found: Evaluation, goal: Goal) -> Fraction:
        """For the plans that equal `found` before the people's rank.

        The worst mean is no less than the mean of all, nor than the best that the rules leave any one person.
        """
        counts = (found.ranks > 0).sum(axis=0)
        total = self.least("people_rank", found, Goal((*goal.order[: goal.order.index("filled") + 1], "people_rank")))
        total = max(total, self.least("people_rank", found, goal)) if "people_rank" in goal.order else total
        possible = range(1, self.problem.shape[0] + 1) if found.filled else np.unique(counts.clip(min=1)).tolist()
        of_all = min(Fraction(math.ceil(Fraction(total * count, int(counts.sum()) or 1)), count) for count in possible)
        return max(of_all, self._required.least_worst_mean_rank(fills_every_cell=not found.filled))

    def least(self, name: str, found: Evaluation, goal: Goal) -> int:
        """A bound on an objective, for the plans that equal `found` on the goal's earlier ones."""
        if not self.problem.periods or (self._required.settles(name) and not found.rules):
            return found.value(name, goal)
        earlier = {each: found.value(each, goal) for each in goal.order[: goal.order.index(name)]}
        bounds = [self._plain(name, found, "filled" in earlier)]
        for given, about, least in self._facts:
            if about == name and all(earlier.get(each, math.inf) <= most for each, most in given.items()):
                bounds.append(least)
        for weights, total in zip(map(dict, self._sums), self._sums.values(), strict=True):
            if weights.get(name, 0) > 0 and weights.keys() <= {name, *earlier}:
                terms = [total, *(-weight * earlier[each] for each, weight in weights.items() if each != name)]
                bounds.append(math.ceil((sum(terms) - ROUNDING * sum(map(abs, terms))) / weights[name]))
        return max(bounds)

    def is_met(self, name: str, found: Evaluation, goal: Goal) -> bool:
        return found.value(name, goal) <= max(self.least(name, found, goal), self.enough.get(name, -math.inf))

    def first_open(self, found: Evaluation, goal: Goal) -> str | None:
        """The first objective on which a plan is not proved best."""
        return next((name for name in goal.order if not self.is_met(name, found, goal)), None)

    @cached_property
    def _required(self) -> Required:
        return Required(self.problem)

    @cached_property
    def _empty(self) -> Evaluation:
        return Evaluation(self.problem, self.problem.settled)

    def _plain(self, name: str, found: Evaluation, knows_filled: bool) -> int:
        """What counting shows, with no search."""
        problem = self.problem
        if name == "filled":
            return int(problem.free.sum() - problem.room.sum())
        if name == "changes":
            return problem.forced_changes
        if name == "repeats":
            return self._empty.repeats
        if name == "waiting" and knows_filled:
            free = problem.free.sum(axis=0)
            return _most_even(problem.waited + free - problem.most_turns, problem.waited + free, found.waits.sum())
        if name == "evenness" and knows_filled:
            settled = self._empty.heads
            return _most_even(settled, settled + problem.room, found.heads.sum())
        if name in SUMS:
            own = problem.best_choices(name)
            own = own[: problem.free.sum() - found.filled] if knows_filled else own.clip(max=0)
            return int(own.sum()) + self._empty.value(name, Goal(()))
        return 0


def _most_even(lows: Int64s, highs: Int64s, total: int) -> int:
    """The least sum of the triangles of some numbers that lie between bounds and have this total."""
    steps = np.repeat(lows, highs - lows) + positions_of(offsets_of(highs - lows))
    return int(triangle(lows).sum() + np.sort(steps)[: total - lows.sum()].sum())
