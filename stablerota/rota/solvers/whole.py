"""The state of one run of the portfolio, which the methods that work on the whole problem share."""

from dataclasses import dataclass
from functools import cached_property

from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.solvers.core.evaluation import RULES, Goal
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.fairness import RankAllowance, allowed_rank
from stablerota.rota.solvers.general.search import GeneralSearch
from stablerota.rota.solvers.stable.ordering import spread_repeats

# A stable rota's `lower_bound` is on the repeats of all plans that are as stable, even those that fill fewer seats.
REPEATS_GOAL = Goal((RULES, "blocking_pairs", "repeats"))


@dataclass
class WholeSearch:
    """The general solver's search together with the problem's goal. The methods after the fast ones work on it."""

    search: GeneralSearch  # It holds the best plan, the bounds and the budget.
    goal: Goal

    @property
    def problem(self) -> RotaProblem:
        return self.search.problem

    @property
    def effort(self) -> float:
        return self.search.budget.effort

    @cached_property
    def allowance(self) -> RankAllowance:
        """The search for the last objectives of `fair`. It starts from the plan that is best at its first use."""
        return RankAllowance(self.search, self.goal)

    def first_unproved(self) -> str | None:
        """The first objective that is not proved. In `fair`, a people's rank within the allowance counts as proved."""
        objective = self.search.first_above_bound(self.goal)
        if self.problem.mode == "fair" and objective == "people_rank":
            is_within_allowance = self.search.incumbent.people_rank <= allowed_rank(self.search, self.goal)
            return None if is_within_allowance else objective
        return objective

    def bound_repeats(self) -> None:
        """Prove a bound for REPEATS_GOAL. A separate search does it, since its plans may fill fewer seats."""
        search = self.search
        GeneralSearch(search.incumbent, search.bounds, search.budget).prove(REPEATS_GOAL, stages.search_work(search))

    def order_periods(self) -> None:
        """Reorder the best plan's periods, so that few people have the same place twice in a row."""
        search = self.search
        plan = spread_repeats(RotaJudge(self.problem.compiled, search.incumbent.plan), search.budget)
        search.incumbent = search.incumbent.with_plan(plan)
