"""Rotating rotas: no repeats, the most seats filled, waiting shared fairly, then the fewest unmet blocking pairs."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints
from stablerota.rota.period import PeriodMarket, uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import triangle
from stablerota.rota.solvers.core.pair_problem import Outcome, PairProblem, Plan
from stablerota.rota.solvers.flows.network import Network, Quotas
from stablerota.rota.solvers.flows.splitting import fitted, split
from stablerota.rota.solvers.rotate.annealing import anneal
from stablerota.rota.solvers.rotate.local_search import Search
from stablerota.rota.solvers.rotate.many_to_many import stable_choice
from stablerota.rota.solvers.stable.markets import propose

_ANNEALING_STEPS = 4_000_000
# Steps for each person-period: with fewer the flows do as well, and more bring little.
_FEWEST_STEPS_EACH, _MOST_STEPS_EACH = 1200, 8000


def plan_rotate(problem: PairProblem, budget: Budget) -> Outcome:
    problem = problem.narrowed({period: period.open & (problem.before == 0) for period in problem.groups})
    if not len(problem.pairs):
        return Outcome.empty(problem)
    most = _fill_bound(problem, budget)
    search = Search(problem, _first_plan(problem, budget), most, budget)
    search.repair()
    if problem.previous_plan is None:
        rival = Search(problem, split(problem, stable_choice(problem, budget, 0.2), budget), most, budget)
        rival.repair()
        search.offer(rival.plan)
    _reach_the_flow(search)
    search.maximise_fill(0.3)

    size = len(problem.periods) * len(problem.waited)
    steps = int(budget.effort * min(_ANNEALING_STEPS, _MOST_STEPS_EACH * size))
    anneals = problem.previous_plan is None and steps >= _FEWEST_STEPS_EACH * size
    search.reduce_blocking_pairs(0.4 if anneals else 0.8)
    if anneals and search.found.unmet_blocking_pairs:
        search.offer(anneal(problem, search.plan, steps, budget))
    if problem.previous_plan is None and np.ptp((np.array(search.plan) != NOBODY).sum(axis=1)) > 1:
        search.offer(split(problem, np.flatnonzero(search.uses), budget))
    search.reduce_rank(0.2)
    least = {"repeats": problem.base("repeats"), "filled": problem.base("filled") - search.most}
    return Outcome(search.plan, problem, [least])


def repeat_free_periods(period: PeriodMarket) -> int:
    """The most periods that can each be filled as fully as one period alone, with no pair used twice."""
    person, place = period.pairs.person[period.open], period.pairs.place[period.open]

    def most(periods: int) -> int:
        quotas = Quotas.between(0, periods * period.free), Quotas.between(0, periods * period.seats)
        return Network(person, place, *quotas).most()

    if not (one := most(1)):
        return 0
    # The flow is concave in the number of periods, so once it falls short it stays short.
    return 1 + bisect_left(range(2, len(person) // one + 1), True, key=lambda periods: most(periods) < periods * one)


def _first_plan(problem: PairProblem, budget: Budget) -> Plan:
    """Each period is stable among the pairs not yet used, so any blocking pair has had its turn."""
    plan, unused = [], np.ones(len(problem.pairs), bool)
    for index, period in enumerate(problem.periods):
        budget.checkpoint(0.1 * index / len(problem.periods))
        if problem.previous_plan is None:
            held = propose(problem, period, period.open & unused, budget.random.random(len(unused)))
        else:
            previous_plan = problem.previous_plan[index][problem.previous_plan[index] >= 0]
            held = fitted(problem, index, previous_plan[unused[previous_plan]])
        plan.append(held)
        unused &= uses_of(problem.pairs, held) == 0
    return plan


def _fill_bound(problem: PairProblem, budget: Budget) -> int:
    """The maximum flow. It can always be reached when the periods have the same market."""
    pairs = problem.pairs
    turns, seats = problem.most_pairs
    together = Network(pairs.person, pairs.place, Quotas.between(0, turns), Quotas.between(0, seats)).most()
    if len(problem.groups) == 1:
        return together
    apart = 0
    for period, indices in problem.groups.items():
        budget.checkpoint()
        quotas = Quotas.between(0, len(indices) * period.free), Quotas.between(0, len(indices) * period.seats)
        apart += Network(pairs.person[period.open], pairs.place[period.open], *quotas).most()
    return min(together, apart)


def _reach_the_flow(search: Search) -> None:
    """Find a largest and fairest flow that keeps what it can of the plan, and take it if the plan falls short."""
    problem, pairs = search.problem, search.problem.pairs
    if search.filled == search.most and np.ptp(search.waits) <= 1:
        search.fairest = search.found.waiting
        return
    when = np.full(len(pairs), NOBODY)
    for index, held in enumerate(search.plan):
        when[held[held != NOBODY]] = index
    # Pairs that both sides rank high leave the fewest grounds for complaint.
    above = [ladder.tie_start - ladder.list_start for ladder in (problem.left, problem.right)]
    costs = sum(4 * each // max(each.max(), 1) for each in above) - 16 * (when != NOBODY)
    turns, seats = problem.most_pairs
    network = Network(pairs.person, pairs.place, Quotas.between(0, turns), Quotas.between(0, seats))
    step = network.dominating_cost(costs)
    fair = replace(network, people=Quotas.rising(turns, -step * problem.periods_owed, step))
    chosen = np.flatnonzero(fair.cheapest_of_most(costs))
    search.fairest = int(triangle(problem.periods_owed - np.bincount(pairs.person[chosen], minlength=len(turns))).sum())

    def bias(some: Ints, first: range, second: range) -> Int64s:
        return np.isin(when[some], second).astype(np.int64) - np.isin(when[some], first)

    if not search.is_full:
        search.offer(split(problem, chosen, search.budget, bias))
