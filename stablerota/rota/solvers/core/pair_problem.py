"""A group of periods as the fast methods see it: one table of pairs, and no constraints.

These methods write a period's matching as `held`. It gives, for each person, the index in the table of the pair that
they hold, or NOBODY.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import NOBODY, Bools, Int64s, Ints, offsets_of, pair_keys
from stablerota.matchings.costs import Costs
from stablerota.preferences.instance import Instance
from stablerota.preferences.pairs import Pairs
from stablerota.rota.period import PeriodMarket, uses_of, values_at
from stablerota.rota.solvers.core.evaluation import RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import ANYWHERE, RotaProblem, pair_values

Floats = NDArray[np.float64]
PairPlan = list[Int64s]  # The `held` array of each period.

# Where the cost and the rank are blended to guide a search, the cost weighs this many times as much.
_COST_OVER_RANK = 50


class RankIndex:
    """One side's lists over a table of pairs. It gives sums over the pairs that a list ranks strictly higher."""

    def __init__(self, owner: Ints, rank: Ints) -> None:
        """For each pair, `owner` is its member on this side, and `rank` is the rank that the owner gives it."""
        keys = pair_keys(owner, rank)
        self.order = np.argsort(keys, kind="stable")  # The pairs, by owner and then by rank.
        sorted_keys = keys[self.order]
        # By pair: the position in `order` where its owner's list starts.
        self.list_start = np.empty(len(keys), np.int64)
        self.list_start[self.order] = np.searchsorted(sorted_keys, sorted_keys - rank[self.order])
        # By pair: the position in `order` of the first pair that is tied with it.
        self.tie_start = np.empty(len(keys), np.int64)
        self.tie_start[self.order] = np.searchsorted(sorted_keys, sorted_keys)
        # The number of pairs that are tied with the one before them.
        self.tied_pairs = int((sorted_keys[1:] == sorted_keys[:-1]).sum())

    def sum_above(self, values: Floats | Bools, pairs: Ints) -> Floats:
        """For each of `pairs`, the sum of `values` over the pairs that its owner strictly prefers."""
        sums = np.concatenate([[0.0], np.cumsum(values[self.order])])
        return np.asarray(sums[self.tie_start[pairs]] - sums[self.list_start[pairs]])


@dataclass(frozen=True, eq=False)
class PairProblem:
    """Some periods of a problem that have the same lists and costs, while the rest of a plan is held fixed."""

    rest: Evaluation  # The whole plan, with the free cells of these periods empty.
    indices: list[int]  # The index of each of these periods in the whole problem.
    pairs: Pairs
    markets: tuple[PeriodMarket, ...]  # By period. Periods with equal markets share one object.
    uses_elsewhere: Int64s  # By pair: its uses in the history and in `rest`.
    pair_prices: Int64s  # By pair.
    previous_plan: Int64s | None  # When re-planning: the pair that each cell held before, NOBODY or ANYWHERE.

    @classmethod
    def of(cls, incumbent: Evaluation, indices: list[int]) -> "PairProblem":
        """Pose the problem of the periods with these indices. The other periods stay as they are in `incumbent`."""
        whole = incumbent.problem
        rest = incumbent.with_plan(whole.with_periods(incumbent.plan, indices, NOBODY))
        markets = tuple(whole.markets[index] for index in indices)
        pairs = markets[0].pairs
        places_elsewhere = np.vstack([whole.compiled.history_places, rest.plan])
        previous_plan = None
        if whole.previous is not None:
            previous_places = whole.previous[indices]
            held = pairs.of(previous_places.clip(min=NOBODY))
            can_be_kept = whole.free[indices] & ((held != NOBODY) | (previous_places == NOBODY))
            previous_plan = np.where(can_be_kept, held, ANYWHERE)
        return cls(
            rest=rest,
            indices=indices,
            pairs=pairs,
            markets=markets,
            uses_elsewhere=uses_of(pairs, pairs.of(places_elsewhere)),
            pair_prices=whole.pair_prices(indices[0]),
            previous_plan=previous_plan,
        )

    @property
    def whole(self) -> RotaProblem:
        """The problem of which these periods are a part."""
        return self.rest.problem

    @property
    def instance(self) -> Instance:
        return self.whole.compiled.lists(self.indices[0])

    @property
    def is_whole(self) -> bool:
        """Whether these are all the periods that are to be planned."""
        return self.indices == self.whole.periods

    @property
    def is_replan(self) -> bool:
        return self.previous_plan is not None

    @property
    def has_ties(self) -> bool:
        return bool(self.people_lists.tied_pairs or self.place_lists.tied_pairs)

    @property
    def people_count(self) -> int:
        return self.whole.shape[1]

    @cached_property
    def waited(self) -> Int64s:
        """By person: their periods without a place, outside these periods."""
        return np.asarray(self.rest.waits - self.whole.free[self.indices].sum(axis=0))

    @cached_property
    def most_waits(self) -> Int64s:
        """By person: their periods without a place, if they get none in these periods."""
        return self.waited + self.total(lambda market: market.free)

    @property
    def costs(self) -> Costs | None:
        """The user's own costs for these periods."""
        prices = self.whole.prices
        return prices.costs_in(self.indices[0]) if prices else None

    @cached_property
    def goal(self) -> Goal:
        """The whole problem's goal, without the objectives that come from constraints."""
        return Goal(tuple(name for name in Goal.of(self.whole).order if name not in (RULES, "wishes_broken")))

    def evaluate(self, plan: PairPlan, similar: Evaluation | None = None) -> Evaluation:
        """Evaluate the whole plan with these periods filled in. A `similar` evaluation saves work."""
        places = values_at(self.pairs.place, np.array(plan), NOBODY)
        whole_plan = self.whole.with_periods(self.rest.plan, self.indices, places)
        return (similar or self.rest).with_plan(whole_plan)

    def best(self, *plans: PairPlan) -> PairPlan:
        """The best of some plans. Of equally good ones, it is the first."""
        return min(plans, key=lambda plan: self.evaluate(plan).score(self.goal))

    def value_when_empty(self, objective: str) -> int:
        """An objective's value if nobody is placed in these periods."""
        return self.rest.value(objective, self.goal)

    def pair_values(self, objective: str) -> Int64s:
        return pair_values(objective, self.pairs, self.pair_prices)

    @cached_property
    def most_pairs(self) -> tuple[Int64s, Int64s]:
        """How many pairs each person (their *turns*) and each place (its seats) could hold over all these periods."""
        pairs = self.pairs
        turns = np.zeros(self.people_count, np.int64)
        seats = np.zeros(len(self.instance.right), np.int64)
        for market, indices in self.periods_by_market.items():
            can_be_placed = np.bincount(pairs.person[market.open], minlength=len(turns)) > 0
            turns[can_be_placed] += len(indices)
            candidates = np.bincount(pairs.place[market.open], minlength=len(seats))
            seats += len(indices) * candidates.clip(max=market.seats)
        return turns, seats

    @cached_property
    def periods_by_market(self) -> dict[PeriodMarket, list[int]]:
        """For each distinct market, its positions in `markets`."""
        periods: dict[PeriodMarket, list[int]] = {}
        for index, market in enumerate(self.markets):
            periods.setdefault(market, []).append(index)
        return periods

    @cached_property
    def people_lists(self) -> RankIndex:
        return RankIndex(self.pairs.person, self.pairs.left_rank)

    @cached_property
    def place_lists(self) -> RankIndex:
        return RankIndex(self.pairs.place, self.pairs.right_rank)

    @cached_property
    def cost_and_rank(self) -> list[Int64s]:
        """What each pair adds to the user's cost, if there is one, and then to the mode's main rank."""
        return [self.pair_values(name) for name in self.goal.order if name in ("cost", "people_rank", "total_rank")]

    @cached_property
    def blended_cost(self) -> Floats:
        """By pair: `cost_and_rank` blended into one figure from 0 to about 1, to guide a search."""
        scaled = [(values - values.min()) / max(np.ptp(values), 1) for values in self.cost_and_rank]
        return np.asarray(sum(values / _COST_OVER_RANK**position for position, values in enumerate(scaled)))

    def total(self, values_of: Callable[[PeriodMarket], Bools | Int64s], among: Sequence[int] | None = None) -> Int64s:
        """Sum the array that `values_of` gives for each period's market. `among` limits the sum to some periods."""
        markets = self.markets if among is None else [self.markets[index] for index in among]
        return np.asarray(sum(count * values_of(market).astype(np.int64) for market, count in Counter(markets).items()))

    def uses(self, plan: Sequence[Int64s]) -> Int64s:
        """By pair: the number of the plan's periods that hold it."""
        return uses_of(self.pairs, np.asarray(plan, np.int64))

    def change_costs(self, index: int, pairs: Ints) -> Int64s:
        """What holding each of these pairs in a period adds to the changes, compared with leaving its person out."""
        if self.previous_plan is None:
            return np.zeros(len(pairs), np.int64)
        previous = self.previous_plan[index, self.pairs.person[pairs]]
        had_no_place = previous == NOBODY
        had_this_pair = previous == pairs
        return np.asarray(had_no_place.astype(np.int64) - had_this_pair)

    def as_held(self, pairs: Ints) -> Int64s:
        """The `held` array of the matching that consists of these pairs."""
        held = np.full(self.people_count, NOBODY, np.int64)
        held[self.pairs.person[pairs]] = pairs
        return held

    def empty_plan(self) -> PairPlan:
        return [np.full(self.people_count, NOBODY, np.int64) for _ in self.markets]

    def narrowed(self, allowed: dict[PeriodMarket, Bools]) -> "PairProblem":
        """The problem in which each market allows only some pairs. Those that no market allows leave the table."""
        old = self.pairs
        kept = np.flatnonzero(np.logical_or.reduce(list(allowed.values())))
        offsets = offsets_of(np.bincount(old.person[kept], minlength=self.people_count))
        pairs = Pairs(offsets, old.person[kept], old.place[kept], old.left_rank[kept], old.right_rank[kept])
        new_markets = {
            market: PeriodMarket(pairs, mask[kept], market.free, market.seats) for market, mask in allowed.items()
        }
        previous_plan = self.previous_plan
        if previous_plan is not None:
            new_index = np.full(len(old), ANYWHERE)
            new_index[kept] = np.arange(len(kept))
            renumbered = values_at(new_index, previous_plan.clip(min=NOBODY), NOBODY)
            previous_plan = np.where(previous_plan < 0, previous_plan, renumbered)
        return replace(
            self,
            pairs=pairs,
            markets=tuple(new_markets[market] for market in self.markets),
            uses_elsewhere=self.uses_elsewhere[kept],
            pair_prices=self.pair_prices[kept],
            previous_plan=previous_plan,
        )


@dataclass(frozen=True)
class GroupResult:
    """What the fast methods found for one group of periods, and what they proved."""

    evaluation: Evaluation  # Of the whole plan.
    # Each dict gives lower bounds by objective. No plan beats one of them without exceeding an earlier one.
    least_values: list[dict[str, int]] = field(default_factory=list)
    exact_costs: bool = False  # Whether the bounds hold of the user's own costs, and not only of their prices.

    @classmethod
    def proved_best(cls, problem: PairProblem, plan: PairPlan) -> "GroupResult":
        """The result for a plan that is known to be best, so that its own values are the bounds."""
        evaluation = problem.evaluate(plan)
        values = {objective: evaluation.value(objective, problem.goal) for objective in problem.goal.order}
        return cls(evaluation, [values], exact_costs=True)


def fits_in_seats(places: Ints, seats: Ints) -> Bools:
    """For applicants who are sorted by place, best first: whether each gets one of their place's `seats`.

    `seats` is by applicant.

    >>> fits_in_seats(np.array([0, 0, 0, 1]), np.array([2, 2, 2, 1])).tolist()
    [True, True, False, True]
    """
    applicants_ahead = np.arange(len(places)) - np.searchsorted(places, places)
    return np.asarray(applicants_ahead < seats)
