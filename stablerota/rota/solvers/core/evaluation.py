"""The one score of a plan, by which the results of all methods are compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys
from stablerota.rota.period import PeriodMarket, placement_keys, repeats_of, values_at
from stablerota.rota.solvers.core.problem import RotaProblem

Score = tuple[int, ...]

# The solvers have three objectives besides those of the modes.

# How far the hard rules are broken. It comes first in every goal.
RULES = "rules"
# How far the people's rank exceeds `Goal.rank_cap`.
ABOVE_CAP = "above_cap"
# How far people's mean ranks exceed `Goal.target`. Driving it to 0 lowers the worst mean rank.
ABOVE_TARGET = "above_target"

# The objectives that add up a value of each placement.
SUMS = ("cost", "people_rank", "places_rank", "total_rank")
# The objectives that count blocking pairs.
BLOCKING = ("blocking_pairs", "unmet_blocking_pairs")


@dataclass(frozen=True)
class Goal:
    """Objectives to minimise, the most important first."""

    order: tuple[str, ...]
    rank_cap: int = 0  # For ABOVE_CAP: the most that the people's rank should be.
    target: Fraction = Fraction(0)  # For ABOVE_TARGET: the mean rank that nobody should exceed.

    @classmethod
    def of(cls, problem: RotaProblem) -> "Goal":
        """The problem's main goal: the hard rules, and then the mode's objectives.

        It stops short of the worst mean rank, for which general/fairness.py makes further goals.
        """
        goal = cls((RULES, *problem.objectives))
        if "worst_mean_rank" in goal.order:
            return cls(goal.before("worst_mean_rank"))
        return goal

    def before(self, objective: str) -> tuple[str, ...]:
        """The objectives that are more important than this one."""
        return self.order[: self.order.index(objective)]

    def up_to(self, objective: str) -> "Goal":
        """The goal that ends with this objective."""
        return replace(self, order=(*self.before(objective), objective))


def triangle(values: Ints) -> Int64s:
    """n(n - 1)/2 for each n. Among values with a given total, the most even ones have the least sum of triangles."""
    return np.asarray(values.astype(np.int64) * (values - 1) // 2)


class PairUses(NamedTuple):
    """How often each pair of a plan is used. A whole stay counts as one use."""

    pair_keys: Int64s
    in_plan: Int64s
    in_history: Int64s


@dataclass(frozen=True, eq=False)
class _PeriodScore:
    """One period's share of the score. Plans that have a period in common share this object, and its cached values."""

    market: PeriodMarket
    prices: Int64s  # By pair.
    held: Int64s  # By person: the pair that they hold, or NOBODY if they have none or their cell is not free.

    @cached_property
    def blocking(self) -> Int64s:
        """The `pair_keys` of the blocking pairs."""
        pairs = self.market.pairs
        blocking = np.flatnonzero(self.market.blocking(self.held))
        return pair_keys(pairs.person[blocking], pairs.place[blocking])

    @cached_property
    def ranks(self) -> Int64s:
        return values_at(self.market.pairs.left_rank, self.held, 0)

    @cached_property
    def places_rank(self) -> int:
        return int(values_at(self.market.pairs.right_rank, self.held, 0).sum())

    @cached_property
    def cost(self) -> int:
        return int(values_at(self.prices, self.held, 0).sum())


class Evaluation:
    """A plan and its objectives, each worked out when it is first asked for.

    Less is better in every objective, so "filled" is measured by `empty_cells`. Each other objective is the attribute
    of its name. A value may leave out a part that no plan can change, so it can differ from the rota's own figure.
    """

    def __init__(self, problem: RotaProblem, plan: Int32s, similar: "Evaluation | None" = None) -> None:
        """The work that a `similar` evaluation has done is reused for the periods in which the two plans agree."""
        self.problem = problem
        self.plan = plan
        self.periods: dict[int, _PeriodScore] = {}
        for index, market in problem.markets.items():
            if similar and np.array_equal(similar.plan[index], plan[index]):
                self.periods[index] = similar.periods[index]
            else:
                held = market.pairs.of(np.where(market.free, plan[index], NOBODY))
                self.periods[index] = _PeriodScore(market, problem.pair_prices(index), held)

    def with_plan(self, plan: Int32s) -> "Evaluation":
        """Evaluate another plan of the same problem."""
        return Evaluation(self.problem, plan, similar=self)

    def score(self, goal: Goal) -> Score:
        return tuple(self.value(objective, goal) for objective in goal.order)

    def beats(self, other: "Evaluation", goal: Goal) -> bool:
        """Whether this plan is strictly better. Later objectives are worked out only to break ties."""
        for objective in goal.order:
            difference = self.value(objective, goal) - other.value(objective, goal)
            if difference:
                return difference < 0
        return False

    def value(self, objective: str, goal: Goal) -> int:
        if objective == "filled":
            return self.empty_cells
        if objective == ABOVE_CAP:
            return max(self.people_rank - goal.rank_cap, 0)
        if objective == ABOVE_TARGET:
            return int(self.excess_over(goal.target).sum())
        return int(getattr(self, objective))

    @cached_property
    def breaches(self) -> list[int]:
        """By constraint of the problem: how far it is broken."""
        return [constraint.breach(self.plan, self.problem.compiled) for constraint in self.problem.constraints]

    @property
    def rules(self) -> int:
        """How far the hard rules are broken. It is 0 if the plan keeps them all."""
        return sum(self.breaches) - self.wishes_broken

    @property
    def wishes_broken(self) -> int:
        by_constraint = zip(self.problem.constraints, self.breaches, strict=True)
        return sum(breach for constraint, breach in by_constraint if constraint.wish)

    @cached_property
    def empty(self) -> Bools:
        """By cell: whether it is free and has no place."""
        return np.asarray(self.problem.free & (self.plan == NOBODY))

    @cached_property
    def empty_cells(self) -> int:
        return int(self.empty.sum())

    @cached_property
    def changes(self) -> int:
        """When re-planning: the number of free cells that differ from the earlier plan."""
        return int((self.problem.free & (self.plan != self.problem.previous)).sum())

    @cached_property
    def waits(self) -> Int64s:
        """By person: their periods without a place, those in the history included."""
        return np.asarray(self.problem.waited + self.empty.sum(axis=0))

    @property
    def waiting(self) -> int:
        """A measure of the waits that is least, for a given total, when people share them evenly."""
        return int(triangle(self.waits).sum())

    @property
    def heads(self) -> Int64s:
        """By period with a free cell: the number of people placed, less `RotaProblem.usual_heads`."""
        placed = (self.plan[self.problem.periods] != NOBODY).sum(axis=1)
        return np.asarray(placed - self.problem.usual_heads)

    @property
    def evenness(self) -> int:
        """A measure of the periods' head counts that is least, for a given total, when they are equal."""
        return int(triangle(self.heads).sum())

    @cached_property
    def uses(self) -> PairUses:
        problem = self.problem
        keys, periods_in_plan = np.unique(placement_keys(self.plan), return_counts=True)
        periods_in_history = problem.uses_in_history(keys)
        return PairUses(keys, problem.as_uses(keys, periods_in_plan), problem.as_uses(keys, periods_in_history))

    @cached_property
    def repeats(self) -> int:
        return repeats_of(self.uses.in_plan, self.uses.in_history)

    @property
    def blocking_pairs(self) -> int:
        return sum(len(period.blocking) for period in self.periods.values())

    def blocking_in(self, periods: Iterable[int]) -> Int64s:
        """The `pair_keys` of the pairs that block in any of these periods, or in a kept one."""
        in_periods = [self.periods[index].blocking for index in periods]
        return np.unique(np.concatenate([self.problem.blocked_before, *in_periods]))

    @cached_property
    def unmet(self) -> Int64s:
        """The `pair_keys` of the pairs that block in some period, and that meet neither in the plan nor before it."""
        keys = np.setdiff1d(self.blocking_in(self.periods), self.uses.pair_keys, assume_unique=True)
        return np.extract(self.problem.uses_in_history(keys) == 0, keys)

    @property
    def unmet_blocking_pairs(self) -> int:
        return len(self.unmet)

    @property
    def cost(self) -> int:
        return sum(period.cost for period in self.periods.values())

    @cached_property
    def ranks(self) -> Int64s:
        """By cell: the person's rank of their place. It is 0 for no place, or for one that is not on their list."""
        ranks = self.problem.start.ranks.copy()
        for index, period in self.periods.items():
            ranks[index] += period.ranks
        return ranks

    @cached_property
    def people_rank(self) -> int:
        return int(self.ranks.sum())

    @property
    def places_rank(self) -> int:
        return sum(period.places_rank for period in self.periods.values())

    @property
    def total_rank(self) -> int:
        return self.people_rank + self.places_rank

    @cached_property
    def worst_mean_rank(self) -> Fraction:
        """The highest of the people's mean ranks of their own places."""
        rank_sums = self.ranks.sum(axis=0)
        placements = (self.ranks > 0).sum(axis=0).clip(min=1)
        worst = np.argmax(rank_sums / placements)
        return Fraction(int(rank_sums[worst]), int(placements[worst]))

    def excess_over(self, target: Fraction) -> Int64s:
        """By person: how far their rank sum exceeds that of a mean of `target`, times the target's denominator."""
        rank_sums = self.ranks.sum(axis=0)
        placements = (self.ranks > 0).sum(axis=0)
        excess = target.denominator * rank_sums - target.numerator * placements
        return np.asarray(excess.clip(min=0))
