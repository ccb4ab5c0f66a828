"""Lower bounds on the objectives. The methods add what they prove, and a rota's claims rest only on these bounds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Int64s, offsets_of, positions_of
from stablerota.rota.solvers.core.evaluation import SUMS, Evaluation, Goal, triangle
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.core.required import RequiredPlaces

# A bound that comes from floats is lowered by this share of the sums behind it, which is far more than their rounding.
ROUNDING = 1e-11


class _ConditionalBound(NamedTuple):
    """A lower bound on one objective, valid for plans that meet `limits` on the earlier ones."""

    objective: str
    least: int
    limits: Mapping[str, int]


@dataclass
class Bounds:
    """All that has been proved about the plans of one problem."""

    problem: RotaProblem
    # Whether a method proved its plan best by the user's own costs, and not only by their rounded prices.
    with_exact_costs: bool = False
    # By objective: a value that the search need not beat. These prove nothing.
    good_enough: Mapping[str, int] = field(default_factory=dict)
    _conditional: list[_ConditionalBound] = field(default_factory=list)
    # Lower bounds on weighted sums of objectives. A key lists each objective with its weight.
    _weighted: dict[tuple[tuple[str, float], ...], float] = field(default_factory=dict)

    def add(self, objective: str, least: int, limits: Mapping[str, int] | None = None) -> None:
        """Record that an objective is at least `least` in every plan that is within `limits` on other objectives."""
        self._conditional.append(_ConditionalBound(objective, least, dict(limits or {})))

    def add_in_order(self, least_values: Mapping[str, int]) -> None:
        """Record that each value is the least that a plan can have without doing worse on the values before it."""
        limits: dict[str, int] = {}
        for objective, least in least_values.items():
            self.add(objective, least, limits)
            limits[objective] = least

    def add_sum(self, weights: Mapping[str, float], least: float) -> None:
        """Record that a weighted sum of objectives is at least `least` in every plan."""
        key = tuple((objective, weight) for objective, weight in weights.items() if weight)
        self._weighted[key] = max(least, self._weighted.get(key, least))

    def forget(self, objective: str) -> None:
        """Drop the bounds that mention an objective, because its meaning is about to change with the goal."""
        self._conditional = [bound for bound in self._conditional if objective not in (bound.objective, *bound.limits)]

    def least(self, objective: str, incumbent: Evaluation, goal: Goal) -> int:
        """The best lower bound on an objective, for the plans that equal `incumbent` on the goal's earlier ones."""
        if not self.problem.periods or (self._required.settles(objective) and not incumbent.rules):
            return incumbent.value(objective, goal)
        earlier_values = {name: incumbent.value(name, goal) for name in goal.before(objective)}
        by_counting = self._bound_by_counting(objective, incumbent, fill_is_fixed="filled" in earlier_values)
        conditional = self._conditional_bounds(objective, earlier_values)
        weighted = self._weighted_bounds(objective, earlier_values)
        return max([by_counting, *conditional, *weighted])

    def is_met(self, objective: str, incumbent: Evaluation, goal: Goal) -> bool:
        """Whether the incumbent is proved best on an objective, or is good enough on it."""
        target = max(self.least(objective, incumbent, goal), self.good_enough.get(objective, -math.inf))
        return incumbent.value(objective, goal) <= target

    def first_above_bound(self, incumbent: Evaluation, goal: Goal) -> str | None:
        """The first objective whose bound the incumbent does not meet, or None if it meets them all."""
        return next((objective for objective in goal.order if not self.is_met(objective, incumbent, goal)), None)

    def least_worst_mean_rank(self, incumbent: Evaluation, goal: Goal) -> Fraction:
        """A bound on the worst mean rank, for the plans that equal `incumbent` on the objectives before people_rank.

        The worst mean is no less than the mean of all, nor than the best that the rules leave any one person.
        """
        up_to_fill = goal.up_to("filled").order
        least_rank = self.least("people_rank", incumbent, Goal((*up_to_fill, "people_rank")))
        if "people_rank" in goal.order:
            least_rank = max(least_rank, self.least("people_rank", incumbent, goal))

        # The worst mean is a whole number over someone's number of placements. So the mean of all can be rounded up
        # to the nearest fraction that has such a denominator.
        placements = (incumbent.ranks > 0).sum(axis=0)
        mean_of_all = Fraction(least_rank, int(placements.sum()) or 1)
        if incumbent.empty_cells:
            denominators = list(range(1, self.problem.shape[0] + 1))
        else:
            denominators = np.unique(placements.clip(min=1)).tolist()
        rounded_up = min(Fraction(math.ceil(mean_of_all * count), count) for count in denominators)
        return max(rounded_up, self._required.least_worst_mean_rank(fills_every_cell=not incumbent.empty_cells))

    @cached_property
    def _required(self) -> RequiredPlaces:
        return RequiredPlaces(self.problem)

    @cached_property
    def _empty_plan(self) -> Evaluation:
        return Evaluation(self.problem, self.problem.settled)

    def _conditional_bounds(self, objective: str, earlier_values: Mapping[str, int]) -> Iterator[int]:
        for bound in self._conditional:
            if bound.objective != objective:
                continue
            if all(earlier_values.get(name, math.inf) <= limit for name, limit in bound.limits.items()):
                yield bound.least

    def _weighted_bounds(self, objective: str, earlier_values: Mapping[str, int]) -> Iterator[int]:
        """A weighted sum bounds one of its objectives once the values of all its other objectives are known."""
        for key, least_sum in self._weighted.items():
            weights = dict(key)
            own_weight = weights.pop(objective, 0)
            if own_weight > 0 and weights.keys() <= earlier_values.keys():
                terms = [least_sum, *(-weight * earlier_values[name] for name, weight in weights.items())]
                margin = ROUNDING * sum(map(abs, terms))
                yield math.ceil((sum(terms) - margin) / own_weight)

    def _bound_by_counting(self, objective: str, incumbent: Evaluation, fill_is_fixed: bool) -> int:
        """A bound that needs no search. With `fill_is_fixed`, it is for plans that fill as many cells as this one."""
        problem = self.problem
        if objective == "filled":
            return int(problem.free.sum() - problem.most_filled.sum())
        if objective == "changes":
            return problem.forced_changes
        if objective == "repeats":
            return self._empty_plan.repeats
        if objective == "waiting" and fill_is_fixed:
            most_waits = problem.waited + problem.free.sum(axis=0)
            return _least_triangle_sum(most_waits - problem.most_turns, most_waits, incumbent.waits.sum())
        if objective == "evenness" and fill_is_fixed:
            settled_heads = self._empty_plan.heads
            return _least_triangle_sum(settled_heads, settled_heads + problem.most_filled, incumbent.heads.sum())
        if objective in SUMS:
            best_values = problem.best_choices(objective)
            if fill_is_fixed:
                filled_cells = problem.free.sum() - incumbent.empty_cells
                least_added = best_values[:filled_cells].sum()
            else:
                least_added = best_values.clip(max=0).sum()
            return int(least_added) + self._empty_plan.value(objective, Goal(()))
        return 0


def _least_triangle_sum(lows: Int64s, highs: Int64s, total: int) -> int:
    """The least sum of `triangle` over whole numbers that lie from `lows` to `highs` and add up to `total`."""
    # Raising a number from n to n + 1 adds n to its triangle, so the cheapest raises are taken.
    raises = np.repeat(lows, highs - lows) + positions_of(offsets_of(highs - lows))
    return int(triangle(lows).sum() + np.sort(raises)[: total - lows.sum()].sum())
