"""Some periods of a problem, as the fast methods see them: one table of pairs, and no constraints."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import NOBODY, Bools, Int64s, Ints, offsets_of, pair_keys
from stablerota.matchings.costs import Costs
from stablerota.preferences.instance import Instance
from stablerota.preferences.pairs import Pairs
from stablerota.rota.period import PeriodMarket, uses_of, values_at
from stablerota.rota.solvers.core.evaluation import RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import ANYWHERE, pair_values

Floats = NDArray[np.float64]
Plan = list[Int64s]  # What is held in each period.


class RankIndex:
    """One side's lists over a table of pairs, for sums over the pairs that a list ranks strictly higher."""

    def __init__(self, owner: Ints, rank: Ints) -> None:
        keys = pair_keys(owner, rank)
        self.order = np.argsort(keys, kind="stable")
        in_order = keys[self.order]
        self.list_start, self.tie_start = np.empty((2, len(keys)), np.int64)
        self.list_start[self.order] = np.searchsorted(in_order, in_order - rank[self.order])
        self.tie_start[self.order] = np.searchsorted(in_order, in_order)
        self.tied = int((in_order[1:] == in_order[:-1]).sum())

    def sum_above(self, values: Floats | Bools, pairs: Ints) -> Floats:
        sums = np.concatenate([[0.0], np.cumsum(values[self.order])])
        return np.asarray(sums[self.tie_start[pairs]] - sums[self.list_start[pairs]])


@dataclass(frozen=True, eq=False)
class PairProblem:
    rest: Evaluation  # The whole plan, with the free cells of these periods empty.
    indices: list[int]  # Of these periods, in the whole.
    pairs: Pairs
    periods: tuple[PeriodMarket, ...]  # Periods with the same market are the same object.
    before: Int64s  # By pair: its uses in the history and in the rest.
    pair_prices: Int64s
    previous_plan: Int64s | None  # When re-planning: what each person held in each period, or ANYWHERE.

    @classmethod
    def of(cls, found: Evaluation, indices: list[int]) -> "PairProblem":
        """The periods must have the same lists and costs."""
        whole, previous = found.problem, None
        rest, periods = (
            found.after(whole.with_periods(found.plan, indices, NOBODY)),
            [whole.markets[i] for i in indices],
        )
        pairs = periods[0].pairs
        before = uses_of(pairs, pairs.of(np.vstack([whole.compiled.history_places, rest.plan])))
        if whole.previous is not None:
            held = pairs.of(whole.previous[indices].clip(min=NOBODY))
            possible = whole.free[indices] & ((held != NOBODY) | (whole.previous[indices] == NOBODY))
            previous = np.where(possible, held, ANYWHERE)
        return cls(rest, indices, pairs, tuple(periods), before, whole.pair_prices(indices[0]), previous)

    @property
    def instance(self) -> Instance:
        return self.rest.problem.compiled.lists(self.indices[0])

    @property
    def is_whole(self) -> bool:
        return self.indices == self.rest.problem.periods

    @cached_property
    def waited(self) -> Int64s:
        """By person, outside these periods."""
        return np.asarray(self.rest.waits - self.rest.problem.free[self.indices].sum(axis=0))

    @property
    def costs(self) -> Costs | None:
        prices = self.rest.problem.prices
        return prices.given_in(self.indices[0]) if prices else None

    def evaluate(self, plan: Plan, like: Evaluation | None = None) -> Evaluation:
        places = values_at(self.pairs.place, np.array(plan), NOBODY)
        return (like or self.rest).after(self.rest.problem.with_periods(self.rest.plan, self.indices, places))

    @cached_property
    def goal(self) -> Goal:
        """The objectives that have nothing to do with constraints."""
        return Goal(tuple(name for name in Goal.of(self.rest.problem).order if name not in (RULES, "wishes_broken")))

    def best(self, *plans: Plan) -> Plan:
        return min(plans, key=lambda plan: self.evaluate(plan).score(self.goal))

    def base(self, objective: str) -> int:
        return self.rest.value(objective, self.goal)

    def pair_values(self, objective: str) -> Int64s:
        return pair_values(objective, self.pairs, self.pair_prices)

    @cached_property
    def most_pairs(self) -> tuple[Int64s, Int64s]:
        """Over all periods, how many pairs each person and each place could hold."""
        pairs, people, places = self.pairs, len(self.waited), len(self.instance.right)
        turns, seats = np.zeros(people, np.int64), np.zeros(places, np.int64)
        for period, indices in self.groups.items():
            turns += len(indices) * (np.bincount(pairs.person[period.open], minlength=people) > 0)
            seats += len(indices) * np.bincount(pairs.place[period.open], minlength=places).clip(max=period.seats)
        return turns, seats

    @cached_property
    def groups(self) -> dict[PeriodMarket, list[int]]:
        """The indices of the periods that share each market."""
        groups: dict[PeriodMarket, list[int]] = {}
        for index, period in enumerate(self.periods):
            groups.setdefault(period, []).append(index)
        return groups

    @cached_property
    def left(self) -> RankIndex:
        return RankIndex(self.pairs.person, self.pairs.left_rank)

    @cached_property
    def right(self) -> RankIndex:
        return RankIndex(self.pairs.place, self.pairs.right_rank)

    @cached_property
    def prices(self) -> list[Int64s]:
        """What each pair adds to the last objectives: the user's cost, if there is one, and then the rank."""
        return [self.pair_values(name) for name in self.goal.order if name in ("cost", "people_rank", "total_rank")]

    @cached_property
    def normalised_cost(self) -> Floats:
        """The prices blended into one figure from 0 to about 1, to guide a search."""
        scaled = [(price - price.min()) / max(np.ptp(price), 1) for price in self.prices]
        return np.asarray(sum(price / 50**position for position, price in enumerate(scaled)))

    @cached_property
    def periods_owed(self) -> Int64s:
        """The periods that each person would wait, with no place in any that are left."""
        return self.waited + self.total(lambda period: period.free)

    def total(self, of: Callable[[PeriodMarket], Bools | Int64s], among: Sequence[int] | None = None) -> Int64s:
        """A sum over the periods, or over some of them."""
        counts = Counter(self.periods if among is None else (self.periods[index] for index in among))
        return np.asarray(sum(count * of(period).astype(np.int64) for period, count in counts.items()))

    def uses(self, plan: Sequence[Int64s]) -> Int64s:
        return uses_of(self.pairs, np.asarray(plan, np.int64))

    def change_costs(self, index: int, pairs: Ints) -> Int64s:
        """What holding each of these pairs adds to the changes."""
        if self.previous_plan is None:
            return np.zeros(len(pairs), np.int64)
        previous_plan = self.previous_plan[index, self.pairs.person[pairs]]
        return np.asarray((previous_plan == NOBODY).astype(np.int64) - (previous_plan == pairs))

    def holding(self, pairs: Ints) -> Int64s:
        held = np.full(len(self.waited), NOBODY, np.int64)
        held[self.pairs.person[pairs]] = pairs
        return held

    def narrowed(self, live: dict[PeriodMarket, Bools]) -> "PairProblem":
        """The problem with only some pairs of each market, in a smaller table."""
        kept, old = np.flatnonzero(np.logical_or.reduce(list(live.values()))), self.pairs
        offsets = offsets_of(np.bincount(old.person[kept], minlength=len(self.waited)))
        pairs = Pairs(offsets, old.person[kept], old.place[kept], old.left_rank[kept], old.right_rank[kept])
        markets = {period: PeriodMarket(pairs, mask[kept], period.free, period.seats) for period, mask in live.items()}
        previous_plan = self.previous_plan
        if previous_plan is not None:
            numbers = np.full(len(old), ANYWHERE)
            numbers[kept] = np.arange(len(kept))
            previous_plan = np.where(
                previous_plan < 0, previous_plan, values_at(numbers, previous_plan.clip(min=NOBODY), NOBODY)
            )
        periods = tuple(markets[period] for period in self.periods)
        by_pair = self.before[kept], self.pair_prices[kept]
        return PairProblem(self.rest, self.indices, pairs, periods, *by_pair, previous_plan)


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    problem: PairProblem  # Whose pairs the plan holds.
    # In each, no plan is less on an objective without being more on one before it.
    least: list[dict[str, int]] = field(default_factory=list)
    exact_costs: bool = False  # Whether that holds of the costs as given, and not only of their prices.

    @classmethod
    def empty(cls, problem: PairProblem) -> "Outcome":
        """The only outcome when no pair is open."""
        return cls.best([np.full(len(problem.waited), NOBODY)] * len(problem.periods), problem)

    @classmethod
    def best(cls, plan: Plan, problem: PairProblem) -> "Outcome":
        score = problem.evaluate(plan).score(problem.goal)
        return cls(plan, problem, [dict(zip(problem.goal.order, score, strict=True))], exact_costs=True)

    @property
    def found(self) -> Evaluation:
        return self.problem.evaluate(self.plan)
