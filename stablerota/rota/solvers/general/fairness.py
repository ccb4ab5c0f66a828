"""Lowering the worst person's mean rank with the general solver.

A mean is not a linear objective. So the search sets a target just below the present worst mean, minimises how far
people exceed it (ABOVE_TARGET), and starts again with a lower target whenever nobody does.

In `fair`, the people's rank may exceed its least value by an *allowance* (`RotaProblem.rank_allowance`) for this
purpose. In the other modes, the worst mean rank only breaks ties.
"""

import math
from fractions import Fraction
from functools import cached_property

from stablerota.rota.solvers.core.evaluation import ABOVE_CAP, ABOVE_TARGET, Goal
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.search import GeneralSearch

# The share of the usual search work for lowering the worst mean rank.
_WORST_RANK_SHARE = 0.5
# The share of the usual work for the people's and the places' rank, which `fair` lowers last.
_LAST_RANKS_SHARE = 0.25


def worst_is_at_bound(search: GeneralSearch, goal: Goal) -> bool:
    """Whether the incumbent's worst mean rank meets its lower bound."""
    return search.incumbent.worst_mean_rank <= search.bounds.least_worst_mean_rank(search.incumbent, goal)


def allowed_rank(search: GeneralSearch, goal: Goal) -> int:
    """The highest people's rank that `fair` is known to allow, which is its bound plus the allowance."""
    least = search.least("people_rank", goal)
    return least + search.problem.rank_allowance(least)


def break_ties_by_worst_rank(search: GeneralSearch, goal: Goal) -> None:
    """Among the plans that are equal on every objective, find one with a lower worst mean rank."""
    # The goal already holds the ranks, so the cap is set too high to matter.
    no_cap = 2 * search.incumbent.people_rank + search.problem.size
    _lower_worst_mean_rank(search, protected=goal.order, rank_cap=no_cap, afterwards=())


class RankAllowance:
    """The last objectives of `fair`, which spends a little of the people's rank to help the worst-off person.

    It records the people's rank when it is created, so create it only after the search for the main `goal` has ended.
    """

    def __init__(self, search: GeneralSearch, goal: Goal) -> None:
        self._search = search
        self._goal = goal
        self._protected = goal.before("people_rank")
        self._rank_was_least = search.bounds.is_met("people_rank", search.incumbent, goal)
        self._rank_cap = max(allowed_rank(search, goal), search.incumbent.people_rank)
        self.worst_is_least = not search.problem.periods or worst_is_at_bound(search, goal)

    def lower_worst_mean_rank(self) -> None:
        self.worst_is_least = _lower_worst_mean_rank(self._search, self._protected, self._rank_cap, ("people_rank",))

    @cached_property
    def last_goal(self) -> Goal:
        """The goal that keeps the worst mean rank where it now is, and then minimises both sides' ranks."""
        self._search.bounds.forget(ABOVE_TARGET)
        order = (*self._protected, ABOVE_TARGET, "people_rank", "places_rank")
        return Goal(order, rank_cap=self._rank_cap, target=self._search.incumbent.worst_mean_rank)

    def lower_last_ranks(self) -> None:
        stages.optimise(self._search, self.last_goal, _LAST_RANKS_SHARE)

    def proved(self) -> tuple[str, ...]:
        """Which of the people's rank, the worst mean rank and the places' rank are proved, if all earlier ones are."""
        search = self._search
        if search.incumbent.people_rank > allowed_rank(search, self._goal):
            return ()
        if not (self._rank_was_least and self.worst_is_least):
            return ("people_rank",)
        last_goal = self.last_goal
        if all(search.bounds.is_met(rank, search.incumbent, last_goal) for rank in ("people_rank", "places_rank")):
            return ("people_rank", "worst_mean_rank", "places_rank")
        return ("people_rank", "worst_mean_rank")


def _lower_worst_mean_rank(
    search: GeneralSearch, protected: tuple[str, ...], rank_cap: int, afterwards: tuple[str, ...]
) -> bool:
    """Lower the worst mean rank at no cost to the `protected` objectives. Returns whether it is then proved least.

    The people's rank may rise to `rank_cap`. The objectives `afterwards` break the search's ties.
    """
    problem = search.problem
    work = _WORST_RANK_SHARE * stages.search_work(search)
    while not worst_is_at_bound(search, Goal.of(problem)):
        start = search.incumbent
        target = _next_lower_mean(start.worst_mean_rank, periods=problem.shape[0])
        goal = Goal((*protected, ABOVE_CAP, ABOVE_TARGET, *afterwards), rank_cap, target)
        search.bounds.forget(ABOVE_TARGET)
        if stages.is_tiny(search):
            stages.prove_whole(search, goal.up_to(ABOVE_TARGET))
        else:
            work = search.improve(goal, work, until=ABOVE_TARGET)

        has_lowered_worst = search.incumbent.worst_mean_rank < start.worst_mean_rank
        if not has_lowered_worst and not search.incumbent.beats(start, Goal(protected)):
            # Whatever rank was spent on coming nearer to the target has bought nothing.
            search.incumbent = start
            return search.least(ABOVE_TARGET, goal) > 0
    return True


def _next_lower_mean(mean: Fraction, periods: int) -> Fraction:
    """The greatest mean of up to `periods` whole numbers that is less than `mean`."""
    return max(Fraction(math.ceil(mean * count) - 1, count) for count in range(1, periods + 1))
