"""The steps that plan a rotating rota. methods.py says which of them run, and in which order.

No step makes a repeat. They aim for the most seats filled, then waiting that is shared evenly, and then the fewest
unmet blocking pairs.
"""

from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints
from stablerota.rota.period import uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import triangle
from stablerota.rota.solvers.core.pair_problem import GroupResult, PairPlan, PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas
from stablerota.rota.solvers.flows.splitting import fit_into_period, split
from stablerota.rota.solvers.rotate.fill_bounds import most_filled
from stablerota.rota.solvers.rotate.local_search import LocalSearch
from stablerota.rota.solvers.rotate.many_to_many import stable_pairs

# The share of the budget for the search among many-to-many stable matchings.
_MANY_TO_MANY_SHARE = 0.2
# The share for reducing unmet blocking pairs by flows.
_BLOCKING_SHARE = 0.8
# The share for those flows if annealing is to follow.
_BLOCKING_SHARE_BEFORE_ANNEALING = 0.4
# The share for reducing the cost and the rank.
_RANK_SHARE = 0.2
# The most steps of annealing at effort 1.
_ANNEALING_STEPS = 4_000_000
# Annealing needs this many steps for each cell. With fewer, the flows do as well in the same time.
_FEWEST_STEPS_PER_CELL = 1200
# More steps for each cell than this bring little.
_MOST_STEPS_PER_CELL = 8000
# The progress when the first plan is ready.
_PROGRESS_AFTER_FIRST_PLAN = 0.1
# In the fairest flow, each side's rank of a pair adds from 0 to this much to its cost.
_RANK_LEVELS = 4
# In the fairest flow, a pair that the plan already uses costs this much less, which outweighs both ranks.
_BONUS_FOR_USED_PAIR = 16


class RotateSearch:
    """The planning of one group of periods in `rotate` mode."""

    local: LocalSearch  # It holds the best plan. `make_first_plan` creates it.

    def __init__(self, problem: PairProblem, budget: Budget) -> None:
        is_unused = problem.uses_elsewhere == 0
        self.problem = problem.narrowed({market: market.open & is_unused for market in problem.periods_by_market})
        self.budget = budget

    @property
    def can_anneal(self) -> bool:
        """Whether this is a new plan that is small enough for annealing to pay."""
        return not self.problem.is_replan and self._annealing_steps >= _FEWEST_STEPS_PER_CELL * self._cell_count

    def result(self) -> GroupResult:
        problem = self.problem
        least_values = {
            "repeats": problem.value_when_empty("repeats"),
            "filled": problem.value_when_empty("filled") - self.local.most_filled,
        }
        return GroupResult(self.local.incumbent, [least_values])

    def make_first_plan(self) -> None:
        """Plan the periods one after another, and then seat whoever is left over."""
        fill_bound = most_filled(self.problem, self.budget)
        self.local = LocalSearch(self.problem, self._period_by_period(), fill_bound, self.budget)
        self.local.repair()
        self.local.note_if_fairest()

    def try_many_to_many(self) -> None:
        """Make a rival plan from a many-to-many stable matching, and take it unless it is worse."""
        pairs = stable_pairs(self.problem, self.budget, _MANY_TO_MANY_SHARE)
        rival = LocalSearch(self.problem, split(self.problem, pairs, self.budget), self.local.most_filled, self.budget)
        rival.repair()
        self.local.offer(rival.plan)
        self.local.note_if_fairest()

    def try_fairest_flow(self) -> None:
        """Find a largest flow that shares the waiting most evenly, and take it if the plan falls short of it.

        The flow keeps as many of the plan's pairs as it can, and in their present periods.
        """
        problem = self.problem
        period_of_pair = np.full(len(problem.pairs), NOBODY)
        for index, held in enumerate(self.local.plan):
            period_of_pair[held[held != NOBODY]] = index

        # Pairs that both sides rank high are the least likely to leave blocking pairs.
        costs = np.where(period_of_pair != NOBODY, -_BONUS_FOR_USED_PAIR, 0)
        for lists in (problem.people_lists, problem.place_lists):
            pairs_above = lists.tie_start - lists.list_start
            costs += _RANK_LEVELS * pairs_above // max(pairs_above.max(), 1)
        turns, seats = problem.most_pairs
        network = Network(problem.pairs.person, problem.pairs.place, Quotas.between(0, turns), Quotas.between(0, seats))
        price_of_wait = network.dominating_cost(costs)
        fair_network = replace(network, people=Quotas.rising(turns, -price_of_wait * problem.most_waits, price_of_wait))
        chosen = np.flatnonzero(fair_network.cheapest_of_most(costs))
        waits = problem.most_waits - np.bincount(problem.pairs.person[chosen], minlength=len(turns))
        self.local.least_waiting = int(triangle(waits).sum())

        def keep_periods(pairs: Ints, first: range, second: range) -> Int64s:
            """The `Bias` that favours the half in which the plan has each pair now."""
            return np.isin(period_of_pair[pairs], second).astype(np.int64) - np.isin(period_of_pair[pairs], first)

        if not self.local.is_full_and_fair:
            self.local.offer(split(problem, chosen, self.budget, keep_periods))

    def reduce_blocking_pairs(self) -> None:
        self.local.reduce_blocking_pairs(_BLOCKING_SHARE_BEFORE_ANNEALING if self.can_anneal else _BLOCKING_SHARE)

    def anneal(self) -> None:
        # Numba is slow to import, and `fair` needs none of it.
        from stablerota.rota.solvers.rotate.annealing import anneal

        self.local.offer(anneal(self.problem, self.local.plan, self._annealing_steps, self.budget))

    def reduce_rank(self) -> None:
        self.local.reduce_rank(_RANK_SHARE)

    @property
    def _cell_count(self) -> int:
        return len(self.problem.markets) * self.problem.people_count

    @property
    def _annealing_steps(self) -> int:
        return int(self.budget.effort * min(_ANNEALING_STEPS, _MOST_STEPS_PER_CELL * self._cell_count))

    def _period_by_period(self) -> PairPlan:
        """Make each period stable among the pairs not yet used, so that any pair that blocks it has already met.

        A re-plan starts instead from as much of the earlier plan as fits without a repeat.
        """
        # Numba is slow to import, and `fair` needs none of it.
        from stablerota.rota.solvers.stable.markets import deferred_acceptance

        problem = self.problem
        plan = []
        is_unused = np.ones(len(problem.pairs), bool)
        for index, market in enumerate(problem.markets):
            self.budget.checkpoint(_PROGRESS_AFTER_FIRST_PLAN * index / len(problem.markets))
            if problem.previous_plan is None:
                lottery = self.budget.random.random(len(is_unused))
                held = deferred_acceptance(problem, market, market.open & is_unused, lottery)
            else:
                previous = problem.previous_plan[index]
                previous_pairs = previous[previous >= 0]
                held = fit_into_period(problem, index, previous_pairs[is_unused[previous_pairs]])
            plan.append(held)
            is_unused &= uses_of(problem.pairs, held) == 0
        return plan
