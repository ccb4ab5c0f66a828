"""The places that each person must have, by the cells that are settled and the minimums of their visits.

Where these leave no choice, no search can find a better plan, though it may be unable to show that.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from stablerota.base.arrays import Int64s
from stablerota.rota.period import WORST
from stablerota.rota.rules.constraints import Count
from stablerota.rota.solvers.core.evaluation import RULES, SUMS
from stablerota.rota.solvers.core.problem import Problem

# The objectives that depend on which places each person has, and not on when.
_ORDER_FREE = ("filled", "waiting", "evenness", "repeats")


@dataclass(frozen=True, eq=False)
class Required:
    """All that it says is of the plans that keep the hard rules."""

    problem: Problem

    def settles(self, objective: str) -> bool:
        """Whether every plan has the same value."""
        problem = self.problem
        if objective == RULES or not self._needs or self._spare.any():
            return False
        if objective in _ORDER_FREE or self._leaves_one_plan:
            return True
        return objective in SUMS and len(set(map(problem.terms_of, problem.periods))) == 1

    def least_worst_mean_rank(self, fills_every_cell: bool) -> Fraction:
        """The best that the least lucky person could do, if all else gave way to them."""
        sums, counts = self._certain_ranks
        spare = np.where(self._best_ranks < WORST, self._spare, 0)
        # A mean moves one way as cells at the best rank are added, so it is least with all of them or with none.
        most_sums, most_counts = sums + spare * self._best_ranks, counts + spare
        if not fills_every_cell:
            is_lower = sums / counts.clip(min=1) < most_sums / most_counts.clip(min=1)
            most_sums, most_counts = np.where(is_lower, sums, most_sums), np.where(is_lower, counts, most_counts)
        worst = np.argmax(most_sums / most_counts.clip(min=1))
        return Fraction(int(most_sums[worst]), max(int(most_counts[worst]), 1))

    @cached_property
    def _needs(self) -> dict[int, Int64s]:
        """By place and person: how many of their free cells must be there."""
        problem = self.problem
        needs: dict[int, Int64s] = {}
        # Cells that were set by hand may force a plan to break any rule.
        for count in () if problem.has_edits else problem.constraints:
            if not isinstance(count, Count) or count.wish or not count.low or len(count.places) != 1:
                continue
            is_visits = count.each_person and not count.each_period and count.within is None
            if is_visits and (count.periods >= problem.compiled.kept).any():
                place = int(count.places[0])
                settled = (problem.settled[np.ix_(count.periods, count.people)] == place).sum(axis=0)
                need = needs.setdefault(place, np.zeros(problem.shape[1], np.int64))
                need[count.people] = np.maximum(need[count.people], count.low - settled)
        return needs

    @cached_property
    def _spare(self) -> Int64s:
        """By person: the free cells that no minimum claims."""
        return np.asarray(self.problem.free.sum(axis=0) - sum(self._needs.values()), np.int64)

    @cached_property
    def _leaves_one_plan(self) -> bool:
        """Given that no cell is spare: whether each person's free cells all go to one place."""
        return bool((np.count_nonzero(list(self._needs.values()), axis=0) <= 1).all())

    @cached_property
    def _certain_ranks(self) -> tuple[Int64s, Int64s]:
        """By person: the least sum of the ranks of the places that they must have, and how many those are."""
        settled = self.problem.start.ranks
        sums, counts = settled.sum(axis=0), np.count_nonzero(settled, axis=0)
        for place, need in self._needs.items():
            sums = sums + need * self._least_ranks(place)
            counts = counts + need
        return sums, counts

    @cached_property
    def _best_ranks(self) -> Int64s:
        return self._least_ranks(None)

    def _least_ranks(self, place: int | None) -> Int64s:
        """By person: the best rank, in any period, of one place or of any. WORST if it is never open to them."""
        least = np.full(self.problem.shape[1], WORST, np.int64)
        for market in set(self.problem.markets.values()):
            pairs = market.pairs
            among = market.open if place is None else market.open & (pairs.place == place)
            np.minimum.at(least, pairs.person[among], pairs.left_rank[among])
        return least
