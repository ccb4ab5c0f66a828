"""What is left to plan, once the rules, the kept periods and the edits by hand have settled what they can.

The solvers use these terms:

- A *cell* is one person in one period. It is *free* if the planner may choose its place, and *settled* otherwise.
- A *choice* is a place, or no place, for one free cell.
- A *plan* is the array of every cell's place, by period and person. Periods count from 0.
- A *constraint* is a rule that settling cells, banning pairs and setting seats cannot express.
- A period's *market* is its table of pairs, with the people who are free and the seats that are left to them.
- A *kept* period is one that a re-plan leaves as it was. The *history* is the periods before the rota's first.
- A *stay* is a run of periods at one place, whose length a rule sets. A *use* of a pair is one period, or a whole stay.
- An *unmet blocking pair* is a person and a place that block in some period, and are matched in none.
- The *incumbent* is the best plan so far.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, split_keys
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.model.objectives import RANK_ALLOWANCE_PERCENT, Mode, objectives_of
from stablerota.rota.period import PeriodMarket, placement_keys
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.constraint import Constraint, merge_alike
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.solvers.core.prices import Prices

# In `RotaProblem.previous`, this marks a cell that counts as a change whatever is planned for it.
ANYWHERE = -2


@dataclass(frozen=True, eq=False)
class RotaProblem:
    """The cells of a rota that are left to plan, and all that decides which plan is best."""

    mode: Mode
    start: RotaJudge  # The plan in which every free cell is empty.
    free: Bools  # By cell.
    prices: Prices | None = None
    previous: Int32s | None = None  # When re-planning: the earlier plan.
    # By objective: the value that the earlier plan had to accept. A large re-plan moves nobody just to beat it.
    accepted: Mapping[str, int] = field(default_factory=dict)
    edited: frozenset[int] = frozenset()  # The people with cells set by hand, which may force hard rules to break.

    @classmethod
    def of(
        cls, mode: Mode, earlier: RotaJudge, fixed: Mapping[tuple[int, int], int] | None = None, **settings: Any
    ) -> "RotaProblem":
        """Pose the problem of all cells but those in `earlier`'s kept periods, those that rules settle, and `fixed`.

        `fixed` maps a period and a person to the place that was set by hand. The `settings` are further fields.
        """
        compiled = earlier.compiled
        fixed = fixed or {}
        plan = earlier.places.copy()
        plan[compiled.kept :] = compiled.pinned[compiled.kept :]
        free = compiled.free.copy()
        free[: compiled.kept] = False
        for cell, place in fixed.items():
            plan[cell] = place
            free[cell] = False
        edited = frozenset(person for _, person in fixed)
        return cls(mode, replace(earlier, places=plan), free, edited=edited, **settings)

    def with_only(self, rules: Sequence[Rule]) -> "RotaProblem":
        """The problem with the same lists, history and kept periods, but with other rules and no edits by hand."""
        old = self.compiled
        newcomers = np.flatnonzero(old.cells.joins_or_leaves).tolist()
        new_rules = Rules(rules, old.named_history)
        compiled = CompiledRules.of(old.instance, new_rules, self.shape[0], kept=old.kept, newcomers=newcomers)
        return RotaProblem.of(self.mode, replace(self.start, compiled=compiled))

    @property
    def compiled(self) -> CompiledRules:
        return self.start.compiled

    @property
    def settled(self) -> Int32s:
        """The plan in which only the settled cells have places."""
        return self.start.places

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of periods, people and places."""
        periods, people = self.free.shape
        return periods, people, self.compiled.capacities.shape[1]

    @property
    def is_replan(self) -> bool:
        return self.previous is not None

    @property
    def places_rank_people(self) -> bool:
        return self.compiled.instance.places_rank

    @property
    def has_edits(self) -> bool:
        return bool(self.edited)

    @cached_property
    def objectives(self) -> tuple[str, ...]:
        """The mode's objectives for this problem, the most important first."""
        has_wishes = any(constraint.wish for constraint in self.constraints)
        return objectives_of(self.mode, replanning=self.is_replan, wishes=has_wishes, costs=self.prices is not None)

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints, after merging those that differ only in the people or places that they apply to."""
        return merge_alike(self.compiled.constraints)

    @property
    def has_stays(self) -> bool:
        return bool(self.compiled.stays)

    def stay_length(self, people: Ints, places: Ints) -> Int64s:
        """For each pair of a person and a place: the periods that one stay lasts. It is 1 where no rule sets it."""
        return self._stay_lengths[people, places] if self.has_stays else np.ones(len(people), np.int64)

    @cached_property
    def _stay_lengths(self) -> Int64s:
        lengths = np.ones(self.shape[1:], np.int64)
        for stay in self.compiled.stays:
            lengths[np.ix_(stay.people, stay.places)] = stay.length
        return lengths

    @cached_property
    def periods(self) -> list[int]:
        """The periods that have a free cell."""
        return list(map(int, np.flatnonzero(self.free.any(axis=1))))

    @cached_property
    def markets(self) -> dict[int, PeriodMarket]:
        """The market of each period that has a free cell. Periods with equal markets share one object."""
        distinct: dict[object, PeriodMarket] = {}
        markets = {}
        for index in self.periods:
            market = replace(self.compiled.market(index, self.settled[index]), free=self.free[index])
            key = market.pairs, market.free.tobytes(), market.seats.tobytes()
            markets[index] = distinct.setdefault(key, market)
        return markets

    def lists_and_costs_key(self, index: int) -> object:
        """A key that is equal for periods that have the same lists and the same costs."""
        own_costs = self.prices.period_of(index) if self.prices else None
        return self.markets[index].pairs, own_costs

    def pair_prices(self, index: int) -> Int64s:
        """The price of each pair of a period's market."""
        key = self.lists_and_costs_key(index)
        if key not in self._pair_prices_cache:
            pairs = self.markets[index].pairs
            prices = self.prices.of_pairs(pairs, index) if self.prices else np.zeros(len(pairs), np.int64)
            self._pair_prices_cache[key] = prices
        return self._pair_prices_cache[key]

    @cached_property
    def _pair_prices_cache(self) -> dict[object, Int64s]:
        return {}

    @cached_property
    def size(self) -> int:
        """The number of choices that the free cells have in all, counting the choice of no place."""
        return sum(int(market.open.sum()) for market in self.markets.values()) + int(self.free.sum())

    @cached_property
    def waited(self) -> Int64s:
        """By person: the periods without a place that no plan can change."""
        in_settled_cells = (self.start.sits_out & ~self.free).sum(axis=0)
        return np.asarray(self.compiled.starting_waits + in_settled_cells)

    @cached_property
    def _fillable(self) -> Bools:
        """By period with a free cell, and by person: whether any place is open to them."""
        people = self.shape[1]
        open_places = [
            np.bincount(market.pairs.person[market.open], minlength=people) for market in self.markets.values()
        ]
        return np.reshape(open_places, (-1, people)) > 0

    @cached_property
    def most_filled(self) -> Int64s:
        """By period with a free cell: an upper bound on the free cells that can be filled."""
        usable_seats = []
        for market in self.markets.values():
            candidates = np.bincount(market.pairs.place[market.open], minlength=self.shape[2])
            usable_seats.append(candidates.clip(max=market.seats).sum())
        return np.asarray(np.minimum(self._fillable.sum(axis=1), usable_seats), np.int64)

    @property
    def most_turns(self) -> Int64s:
        """By person: an upper bound on their *turns*, which are their free cells that get a place."""
        return np.asarray(self._fillable.sum(axis=0))

    def surviving_pairs(self, index: int) -> Int64s:
        """When re-planning: the pairs of the earlier plan that a period's market still allows, seats aside."""
        assert self.previous is not None
        market = self.markets[index]
        held = market.pairs.of(self.previous[index].clip(min=NOBODY))
        pairs: Int64s = held[held != NOBODY]
        return np.extract(market.open[pairs], pairs)

    @cached_property
    def forced_changes(self) -> int:
        """When re-planning: the number of changes that the lists and the seats force by themselves."""
        can_stay = int((self.free & (self.previous == NOBODY)).sum())
        for index, market in self.markets.items():
            can_stay += int(market.head_counts(self.surviving_pairs(index)).clip(max=market.seats).sum())
        return int(self.free.sum()) - can_stay

    def rank_allowance(self, least_rank: int) -> int:
        """What `fair` may add to the least people's rank, in order to lower the worst mean rank.

        The solvers count a rank of 1 for each placement of someone who gave no answer. The rota's figures do not
        count those, so they earn no allowance.
        """
        unanswered = self.start.no_answer & ~self.compiled.away
        unanswered_cells = int(unanswered[self.compiled.kept :].sum())
        return max(least_rank - unanswered_cells, 0) * RANK_ALLOWANCE_PERCENT // 100

    def best_choices(self, objective: str) -> Int64s:
        """For each cell that can be filled, the least that a place there adds to a cost or rank. In rising order."""
        if objective not in self._best_choices_cache:
            least = np.full(self._fillable.shape, np.iinfo(np.int64).max)
            for row, (index, market) in zip(least, self.markets.items(), strict=True):
                values = pair_values(objective, market.pairs, self.pair_prices(index))
                np.minimum.at(row, market.pairs.person[market.open], values[market.open])
            self._best_choices_cache[objective] = np.sort(least[self._fillable])
        return self._best_choices_cache[objective]

    @cached_property
    def _best_choices_cache(self) -> dict[str, Int64s]:
        return {}

    @cached_property
    def usual_heads(self) -> int:
        """About the number of people placed in a period. Evenness is measured from here, to keep its numbers small."""
        settled_placements = (self.settled[self.periods] != NOBODY).sum()
        return int(self.most_filled.sum() + settled_placements) // max(len(self.periods), 1)

    @cached_property
    def blocked_before(self) -> Int64s:
        """The `pair_keys` of the pairs that blocked in a kept period."""
        by_period = [self.start.blocking_in(index) for index in range(self.compiled.kept)]
        return np.concatenate([np.zeros(0, np.int64), *by_period])

    @cached_property
    def _history_keys(self) -> Int64s:
        return np.sort(placement_keys(self.compiled.history_places))

    def uses_in_history(self, keys: Int64s) -> Int64s:
        """The number of periods that each of these pairs has in the history."""
        return np.searchsorted(self._history_keys, keys, "right") - np.searchsorted(self._history_keys, keys)

    def as_uses(self, keys: Int64s, periods: Ints) -> Int64s:
        """Convert each pair's number of periods to its number of uses. A whole stay is one use."""
        return periods // self.stay_length(*split_keys(keys))

    def with_periods(self, plan: Int32s, periods: Sequence[int], places: Ints | int) -> Int32s:
        """A copy of the plan with other places in the free cells of some periods."""
        result = plan.copy()
        result[periods] = np.where(self.free[periods], places, plan[periods])
        return result


def pair_values(objective: str, pairs: Pairs, prices: Int64s) -> Int64s:
    """What each pair adds to the cost, or to one of the three ranks."""
    if objective == "cost":
        return prices
    if objective == "people_rank":
        return pairs.left_rank.astype(np.int64)
    if objective == "places_rank":
        return pairs.right_rank.astype(np.int64)
    return np.asarray(pairs.left_rank.astype(np.int64) + pairs.right_rank)
