"""What is left to plan once rules, kept periods and edits by hand have had their say.

A *cell* is a person in a period, and a *plan* is the array of every cell's place. Periods count from 0.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys, split_keys
from stablerota.preferences.pairs import Pairs
from stablerota.rota.model.judging import Judged
from stablerota.rota.model.objectives import RANK_ALLOWANCE_PERCENT, Mode, objectives_of
from stablerota.rota.period import PeriodMarket
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.constraints import Constraint, Stay
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.solvers.core.prices import Prices

# In `Problem.previous`: this cell changes whatever is planned.
ANYWHERE = -2


@dataclass(frozen=True, eq=False)
class Problem:
    mode: Mode
    start: Judged  # The plan in which every free cell is empty.
    free: Bools
    prices: Prices | None = None
    previous: Int32s | None = None  # When re-planning.
    # What the earlier plan had to accept. A large re-plan does not move people just to better that.
    accepted: Mapping[str, int] = field(default_factory=dict)
    edited: frozenset[int] = frozenset()  # The people with cells set by hand, which may force hard rules to break.

    @classmethod
    def of(
        cls, mode: Mode, earlier: Judged, fixed: Mapping[tuple[int, int], int] | None = None, **settings: Any
    ) -> "Problem":
        """Plan all but `earlier`'s kept periods, the cells that rules settle, and the `fixed` places by cell."""
        compiled, plan = earlier.compiled, earlier.places.copy()
        plan[compiled.kept :], free = compiled.pinned[compiled.kept :], compiled.free.copy()
        free[: compiled.kept] = False
        for cell, place in (fixed or {}).items():
            plan[cell], free[cell] = place, False
        return cls(
            mode, replace(earlier, places=plan), free, edited=frozenset(person for _, person in fixed or ()), **settings
        )

    def with_only(self, rules: Sequence[Rule]) -> "Problem":
        """The same lists and past under other rules, with no edits by hand."""
        old = self.compiled
        newcomers = np.flatnonzero(old.cells.part_time).tolist()
        rest = Rules(rules, old.named_history)
        compiled = CompiledRules.of(old.instance, rest, self.shape[0], kept=old.kept, newcomers=newcomers)
        return Problem.of(self.mode, replace(self.start, compiled=compiled))

    @property
    def compiled(self) -> CompiledRules:
        return self.start.compiled

    @property
    def settled(self) -> Int32s:
        return self.start.places

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of periods, people and places."""
        return len(self.free), self.free.shape[1], self.compiled.capacities.shape[1]

    @cached_property
    def objectives(self) -> tuple[str, ...]:
        wishes, costs = any(each.wish for each in self.constraints), self.prices is not None
        return objectives_of(self.mode, replanning=self.previous is not None, wishes=wishes, costs=costs)

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """Those that differ only in whom or where they apply are merged, since rules often come one for each."""
        alike: dict[object, list[tuple[Constraint, str, set[int]]]] = {}
        for each in self.compiled.constraints:
            axis = "people" if each.by_person or not getattr(each, "each_place", False) else "places"
            values = (getattr(each, part.name) for part in fields(each) if part.name not in ("rule", axis))
            key = type(each), *(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)
            merged = alike.setdefault(key if each.by_person or axis == "places" else each, [])
            members = set(getattr(each, axis).tolist())
            if merged and merged[-1][2].isdisjoint(members):
                merged[-1][2].update(members)
            else:
                merged.append((each, axis, members))
        every: Iterator[tuple[Any, str, set[int]]] = (triple for merged in alike.values() for triple in merged)
        return tuple(replace(each, **{axis: np.array(sorted(members), np.int32)}) for each, axis, members in every)

    @property
    def has_edits(self) -> bool:
        return bool(self.edited)

    @cached_property
    def has_stays(self) -> bool:
        return any(isinstance(each, Stay) for each in self.constraints)

    def stay_length(self, people: Ints, places: Ints) -> Int64s:
        return self._stay_lengths[people, places] if self.has_stays else np.ones(len(people), np.int64)

    @cached_property
    def _stay_lengths(self) -> Int64s:
        lengths = np.ones(self.shape[1:], np.int64)
        for each in self.compiled.constraints:
            if isinstance(each, Stay):
                lengths[np.ix_(each.people, each.places)] = each.length
        return lengths

    @cached_property
    def periods(self) -> list[int]:
        """Those with a free cell."""
        return list(map(int, np.flatnonzero(self.free.any(axis=1))))

    @cached_property
    def markets(self) -> dict[int, PeriodMarket]:
        """By period with a free cell. Periods with the same market share one object."""
        known: dict[object, PeriodMarket] = {}
        markets = {}
        for index in self.periods:
            market = replace(self.compiled.period(index, self.settled[index]), free=self.free[index])
            markets[index] = known.setdefault((market.pairs, market.free.tobytes(), market.seats.tobytes()), market)
        return markets

    def terms_of(self, index: int) -> object:
        """Equal for periods that have the same lists and costs."""
        return self.markets[index].pairs, self.prices and self.prices.period_of(index)

    def pair_prices(self, index: int) -> Int64s:
        if (terms := self.terms_of(index)) not in self._pair_prices:
            pairs = self.markets[index].pairs
            prices = self.prices.of_pairs(pairs, index) if self.prices else np.zeros(len(pairs), np.int64)
            self._pair_prices[terms] = prices
        return self._pair_prices[terms]

    @cached_property
    def _pair_prices(self) -> dict[object, Int64s]:
        return {}

    @cached_property
    def size(self) -> int:
        """How many choices the free cells have in all, counting that of no place."""
        return sum(int(market.open.sum()) for market in self.markets.values()) + int(self.free.sum())

    @cached_property
    def waited(self) -> Int64s:
        """By person: the waiting that no plan can change."""
        return np.asarray(self.compiled.waited_before + (self.start.sits_out & ~self.free).sum(axis=0))

    @cached_property
    def _choosers(self) -> Bools:
        """By period with a free cell, and person: whether any place is open to them."""
        rows = [np.bincount(each.pairs.person[each.open], minlength=self.shape[1]) for each in self.markets.values()]
        return np.reshape(rows, (-1, self.shape[1])) > 0

    @cached_property
    def room(self) -> Int64s:
        """By period with a free cell: no more can be filled."""
        seats = [
            np.bincount(market.pairs.place[market.open], minlength=self.shape[2]).clip(max=market.seats).sum()
            for market in self.markets.values()
        ]
        return np.asarray(np.minimum(self._choosers.sum(axis=1), seats), np.int64)

    @property
    def most_turns(self) -> Int64s:
        """By person: no more of their free cells can be filled."""
        return np.asarray(self._choosers.sum(axis=0))

    @cached_property
    def forced_changes(self) -> int:
        """When re-planning: the changes that the lists and the seats force by themselves."""
        assert self.previous is not None
        stay = int((self.free & (self.previous == NOBODY)).sum())
        for index, market in self.markets.items():
            held = market.pairs.of(self.previous[index].clip(min=NOBODY))
            held = held[held != NOBODY]
            stay += int(market.head_counts(held[market.open[held]]).clip(max=market.seats).sum())
        return int(self.free.sum()) - stay

    def rank_allowance(self, least: int) -> int:
        """What `fair` may add to the least people's rank.

        The solvers count 1 for each placement of someone who gave no answer. The figures do not, so it earns nothing.
        """
        kept = self.compiled.kept
        no_answer = int((self.start.no_answer & ~self.compiled.away)[kept:].sum())
        return max(least - no_answer, 0) * RANK_ALLOWANCE_PERCENT // 100

    def best_choices(self, name: str) -> Int64s:
        """The least of `pair_values` for each cell that can be filled, in rising order."""
        if name not in self._best_choices:
            least = np.full(self._choosers.shape, np.iinfo(np.int64).max)
            for row, (index, market) in zip(least, self.markets.items(), strict=True):
                values = pair_values(name, market.pairs, self.pair_prices(index))
                np.minimum.at(row, market.pairs.person[market.open], values[market.open])
            self._best_choices[name] = np.sort(least[self._choosers])
        return self._best_choices[name]

    @cached_property
    def _best_choices(self) -> dict[str, Int64s]:
        return {}

    @cached_property
    def usual_heads(self) -> int:
        """Near a period's head count. Unevenness is measured from here, which keeps the numbers small."""
        return int(self.room.sum() + (self.settled[self.periods] != NOBODY).sum()) // max(len(self.periods), 1)

    @cached_property
    def blocked_before(self) -> Int64s:
        """The `pair_keys` of the pairs that blocked in a kept period."""
        return np.concatenate([np.zeros(0, np.int64), *map(self.start.blocking_in, range(self.compiled.kept))])

    @cached_property
    def _history_keys(self) -> Int64s:
        return np.sort(keys_of(self.compiled.history_places))

    def uses_in_history(self, keys: Int64s) -> Int64s:
        return np.searchsorted(self._history_keys, keys, "right") - np.searchsorted(self._history_keys, keys)

    def turns(self, keys: Int64s, periods: Ints) -> Int64s:
        """So many periods of each pair as uses, of which a stay is one."""
        return periods // self.stay_length(*split_keys(keys))

    def with_periods(self, plan: Int32s, periods: Sequence[int], places: Ints | int) -> Int32s:
        """The plan with other places in the free cells of some periods."""
        result = plan.copy()
        result[periods] = np.where(self.free[periods], places, plan[periods])
        return result


def pair_values(objective: str, pairs: Pairs, prices: Int64s) -> Int64s:
    """What each pair adds to the cost, or to one of the ranks."""
    if objective == "cost":
        return prices
    left, right = objective != "places_rank", objective != "people_rank"
    return np.asarray(left * pairs.left_rank.astype(np.int64) + right * pairs.right_rank)


def keys_of(plan: Ints) -> Int64s:
    """The `pair_keys` of all placements."""
    return np.extract(plan != NOBODY, pair_keys(np.arange(plan.shape[1]), plan))
