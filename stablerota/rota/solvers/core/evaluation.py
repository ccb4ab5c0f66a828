"""The one score of a plan, by which every solver's result is compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys
from stablerota.rota.period import PeriodMarket, repeats_of, values_at
from stablerota.rota.solvers.core.problem import Problem, keys_of

Score = tuple[int, ...]

# Besides a mode's objectives: the breach of hard rules, and the two by which the worst mean rank is lowered.
RULES, ABOVE_CAP, ABOVE_TARGET = "rules", "above_cap", "above_target"
# The objectives that add up a value of each placement.
SUMS = ("cost", "people_rank", "places_rank", "total_rank")
BLOCKING = ("blocking_pairs", "unmet_blocking_pairs")


@dataclass(frozen=True)
class Goal:
    """Objectives to make least, in order."""

    order: tuple[str, ...]
    rank_cap: int = 0  # For ABOVE_CAP: the people's rank that may be spent.
    target: Fraction = Fraction(0)  # For ABOVE_TARGET: the mean rank that nobody should pass.

    @classmethod
    def of(cls, problem: Problem) -> "Goal":
        """Up to the worst mean rank, which takes goals of its own."""
        order = problem.objectives
        return cls((RULES, *order[: order.index("worst_mean_rank") if "worst_mean_rank" in order else None]))

    def up_to(self, name: str) -> "Goal":
        return replace(self, order=self.order[: self.order.index(name) + 1])


def triangle(values: Ints) -> Int64s:
    """With a given sum, the sum of these is least when the values are as even as can be."""
    return np.asarray(values.astype(np.int64) * (values - 1) // 2)


@dataclass(frozen=True, eq=False)
class _Period:
    """A period's share of the score. Plans that have the period in common share the object."""

    market: PeriodMarket
    prices: Int64s
    held: Int64s  # The free people's pairs.

    @cached_property
    def blocking(self) -> Int64s:
        pairs, blocks = self.market.pairs, np.flatnonzero(self.market.blocking(self.held))
        return pair_keys(pairs.person[blocks], pairs.place[blocks])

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
    """A plan and its objectives, each worked out when first asked for.

    Less is better in all, so "filled" is the number of empty cells. What no plan can change may be left out.
    """

    def __init__(self, problem: Problem, plan: Int32s, like: "Evaluation | None" = None) -> None:
        self.problem, self.plan = problem, plan
        self.periods: dict[int, _Period] = {}
        for index, market in problem.markets.items():
            if like and np.array_equal(like.plan[index], plan[index]):
                self.periods[index] = like.periods[index]
            else:
                held = market.pairs.of(np.where(market.free, plan[index], NOBODY))
                self.periods[index] = _Period(market, problem.pair_prices(index), held)

    def after(self, plan: Int32s) -> "Evaluation":
        return Evaluation(self.problem, plan, self)

    def score(self, goal: Goal) -> Score:
        return tuple(self.value(name, goal) for name in goal.order)

    def beats(self, other: "Evaluation", goal: Goal) -> bool:
        """Whether the score is less. Later objectives are worked out only to break ties."""
        differences = (self.value(name, goal) - other.value(name, goal) for name in goal.order)
        return next(filter(None, differences), 0) < 0

    def value(self, name: str, goal: Goal) -> int:
        if name == ABOVE_CAP:
            return max(self.people_rank - goal.rank_cap, 0)
        if name == ABOVE_TARGET:
            return int(self.above(goal.target).sum())
        return int(getattr(self, name))

    @cached_property
    def breaches(self) -> list[int]:
        """By constraint of the problem."""
        return [each.breach(self.plan, self.problem.compiled) for each in self.problem.constraints]

    @property
    def rules(self) -> int:
        return sum(self.breaches) - self.wishes_broken

    @property
    def wishes_broken(self) -> int:
        return sum(breach for breach, each in zip(self.breaches, self.problem.constraints, strict=True) if each.wish)

    @cached_property
    def empty(self) -> Bools:
        return np.asarray(self.problem.free & (self.plan == NOBODY))

    @cached_property
    def filled(self) -> int:
        return int(self.empty.sum())

    @cached_property
    def changes(self) -> int:
        return int((self.problem.free & (self.plan != self.problem.previous)).sum())

    @cached_property
    def waits(self) -> Int64s:
        return np.asarray(self.problem.waited + self.empty.sum(axis=0))

    @property
    def waiting(self) -> int:
        return int(triangle(self.waits).sum())

    @property
    def heads(self) -> Int64s:
        """By period with a free cell, from the usual number."""
        return np.asarray((self.plan[self.problem.periods] != NOBODY).sum(axis=1) - self.problem.usual_heads)

    @property
    def evenness(self) -> int:
        return int(triangle(self.heads).sum())

    @cached_property
    def uses(self) -> tuple[Int64s, Int64s, Int64s]:
        """The `pair_keys` of the pairs held, their uses, and their uses in the history."""
        problem, (keys, periods) = self.problem, np.unique(keys_of(self.plan), return_counts=True)
        return keys, problem.turns(keys, periods), problem.turns(keys, problem.uses_in_history(keys))

    @cached_property
    def repeats(self) -> int:
        return repeats_of(*self.uses[1:])

    @property
    def blocking_pairs(self) -> int:
        return sum(len(period.blocking) for period in self.periods.values())

    def blocking_in(self, periods: Iterable[int]) -> Int64s:
        """The `pair_keys` of the pairs that block in any of these periods, or in a kept one."""
        return np.unique(np.concatenate([self.problem.blocked_before, *(self.periods[at].blocking for at in periods)]))

    @cached_property
    def unmet(self) -> Int64s:
        keys = np.setdiff1d(self.blocking_in(self.periods), self.uses[0], assume_unique=True)
        return np.extract(self.problem.uses_in_history(keys) == 0, keys)

    @property
    def unmet_blocking_pairs(self) -> int:
        return len(self.unmet)

    @property
    def cost(self) -> int:
        return sum(period.cost for period in self.periods.values())

    @cached_property
    def ranks(self) -> Int64s:
        """By cell; 0 for no place, or one that is not on the person's list."""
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
        sums, counts = self.ranks.sum(axis=0), (self.ranks > 0).sum(axis=0).clip(min=1)
        worst = np.argmax(sums / counts)
        return Fraction(int(sums[worst]), int(counts[worst]))

    def above(self, target: Fraction) -> Int64s:
        """By person: how far their ranks pass a mean of `target`, times its denominator."""
        excess = target.denominator * self.ranks.sum(axis=0) - target.numerator * (self.ranks > 0).sum(axis=0)
        return np.asarray(excess.clip(min=0))
