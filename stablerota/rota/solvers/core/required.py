"""The places that each person must have, given the settled cells and the minimums of their visits.

Where these leave no choice, no plan can be better than another, although a search may be unable to prove that.

The reasoning reads only the hard counts. Any other constraint can only rule out more plans, so it holds whatever the
other constraints are.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Int64s
from stablerota.rota.period import WORST
from stablerota.rota.rules.kinds.counts import CountConstraint, hard_counts
from stablerota.rota.solvers.core.evaluation import RULES, SUMS
from stablerota.rota.solvers.core.problem import RotaProblem

# Once every free cell is filled, these objectives depend only on which places each person has, and not on when.
_ORDER_FREE_OBJECTIVES = ("filled", "waiting", "evenness", "repeats")


@dataclass(frozen=True, eq=False)
class RequiredPlaces:
    """What all the plans that keep the hard rules have in common."""

    problem: RotaProblem

    def settles(self, objective: str) -> bool:
        """Whether all those plans are known to have the same value of this objective."""
        if objective == RULES or not self._visits_needed or self._spare_cells.any():
            return False
        # From here on, each person's places are known, and only their order is open.
        if objective in _ORDER_FREE_OBJECTIVES or self._needs_one_place_each:
            return True
        # The order changes no rank or cost if all periods have the same lists and costs.
        return objective in SUMS and len(set(map(self.problem.lists_and_costs_key, self.problem.periods))) == 1

    def least_worst_mean_rank(self, fills_every_cell: bool) -> Fraction:
        """Return a lower bound on the worst mean rank: the best that the least lucky person could do with no rivals."""
        required_sums, required_counts = self._required_ranks
        usable_cells = np.where(self._best_ranks < WORST, self._spare_cells, 0)
        sums = np.asarray(required_sums + usable_cells * self._best_ranks, np.int64)
        counts = required_counts + usable_cells
        if not fills_every_cell:
            # A mean moves one way as cells at the best rank are added, so it is least with all of them or with none.
            is_better_empty = _means(required_sums, required_counts) < _means(sums, counts)
            sums = np.where(is_better_empty, required_sums, sums)
            counts = np.where(is_better_empty, required_counts, counts)
        least_lucky = np.argmax(_means(sums, counts))
        return Fraction(int(sums[least_lucky]), max(int(counts[least_lucky]), 1))

    @cached_property
    def _visits_needed(self) -> dict[int, Int64s]:
        """By place and person: how many of the person's free cells must be at the place."""
        problem = self.problem
        # Cells that were set by hand may force a plan to break any rule.
        if problem.has_edits:
            return {}
        needs_by_place: dict[int, Int64s] = {}
        for count in filter(self._is_minimum_of_visits_to_one_place, hard_counts(problem.constraints)):
            place = int(count.places[0])
            settled_visits = (problem.settled[np.ix_(count.periods, count.people)] == place).sum(axis=0)
            needs = needs_by_place.setdefault(place, np.zeros(problem.shape[1], np.int64))
            needs[count.people] = np.maximum(needs[count.people], count.low - settled_visits)
        return needs_by_place

    def _is_minimum_of_visits_to_one_place(self, count: CountConstraint) -> bool:
        counts_visits = count.each_person and not count.each_period and count.within is None
        if not counts_visits or not count.low or len(count.places) != 1:
            return False
        # A count that lies wholly in the past asks nothing any more.
        return bool((count.periods >= self.problem.compiled.kept).any())

    @cached_property
    def _spare_cells(self) -> Int64s:
        """By person: how many of their free cells no minimum claims."""
        return np.asarray(self.problem.free.sum(axis=0) - sum(self._visits_needed.values()), np.int64)

    @cached_property
    def _needs_one_place_each(self) -> bool:
        """Whether nobody needs more than one place. If no cell is spare, there is then only one plan."""
        places_needed = np.count_nonzero(list(self._visits_needed.values()), axis=0)
        return bool((places_needed <= 1).all())

    @cached_property
    def _required_ranks(self) -> tuple[Int64s, Int64s]:
        """By person: the least sum of the ranks of the placements that they must have, and the number of those."""
        settled_ranks = self.problem.start.ranks
        sums = settled_ranks.sum(axis=0)
        counts = np.count_nonzero(settled_ranks, axis=0)
        for place, visits in self._visits_needed.items():
            sums = sums + visits * self._best_ranks_of(place)
            counts = counts + visits
        return sums, counts

    @cached_property
    def _best_ranks(self) -> Int64s:
        """By person: the best rank of any place that is ever open to them, or WORST."""
        return self._best_ranks_of(None)

    def _best_ranks_of(self, place: int | None) -> Int64s:
        """Return each person's best rank, over all periods, of one place or of any. It is WORST if none is open."""
        best_ranks = np.full(self.problem.shape[1], WORST, np.int64)
        for market in set(self.problem.markets.values()):
            pairs = market.pairs
            is_candidate = market.open if place is None else market.open & (pairs.place == place)
            np.minimum.at(best_ranks, pairs.person[is_candidate], pairs.left_rank[is_candidate])
        return best_ranks


def _means(sums: Int64s, counts: Int64s) -> NDArray[np.float64]:
    """Divide the sums by the counts. The mean of nothing is 0."""
    return np.asarray(sums / counts.clip(min=1))
