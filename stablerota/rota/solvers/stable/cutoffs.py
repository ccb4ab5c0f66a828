"""Local search for stable rotas with ties.

Give each place a cutoff. A matching is stable if every place holds only people who meet its cutoff, is full unless
it has none, and everyone who beats a cutoff has a place at least as good as that one. Such matchings are the
solutions of a flow, so one step finds the best of them all. Between steps the cutoffs change at random: each
is drawn from the two ends of the range that keeps the present matching stable, and a fading perturbation of the
costs moves that range.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, offsets_of, positions_of
from stablerota.rota.period import WORST, PeriodMarket, uses_of, values_at
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import Floats, PairProblem, Plan
from stablerota.rota.solvers.flows.network import Network, Quotas

# The shares of the budget spent on repeats, at most and at least. The rest goes to ranks or costs.
_EXPLORATION, _LEAST_EXPLORATION = 0.88, 0.1
_IDLE_SWEEPS = 4
_SHORTLIST = 12


def improve(problem: PairProblem, plan: Plan, budget: Budget, fewest: int | None) -> Plan:
    """A plan that is no worse. Exploration ends early if the repeats come down to the `fewest` possible."""
    best = state = _State(plan, problem.uses(plan), problem.evaluate(plan))
    # Every step is stable.
    goal = Goal(problem.goal.order[1:])
    for index, gone in budget.steps(len(plan), len(problem.pairs), _EXPLORATION):
        state = state.after(problem, index, _step(problem, index, state, 1 - gone, budget))
        best = best if best.found.beats(state.found, goal) else state
        if gone > _LEAST_EXPLORATION and best.found.repeats == fewest:
            break
    idle, share = 0, 0.5 if best.found.repeats == fewest else 1 - _EXPLORATION
    for index, _ in budget.steps(len(plan), len(problem.pairs), share):
        state = best.after(problem, index, _step(problem, index, best, 0, budget))
        idle = 0 if state.found.beats(best.found, goal) else idle + 1
        best = best if best.found.beats(state.found, goal) else state
        if idle > _IDLE_SWEEPS * len(plan):
            break
    return best.plan


class _State(NamedTuple):
    plan: Plan
    uses: Int64s
    found: Evaluation

    def after(self, problem: PairProblem, index: int, held: Int64s) -> "_State":
        plan = [*self.plan[:index], held, *self.plan[index + 1 :]]
        uses = self.uses + uses_of(problem.pairs, held) - uses_of(problem.pairs, self.plan[index])
        return _State(plan, uses, problem.evaluate(plan, self.found))


def _step(problem: PairProblem, index: int, state: _State, temperature: float, budget: Budget) -> Int64s:
    period, pairs, held = problem.periods[index], problem.pairs, state.plan[index]
    uses = state.uses + problem.before - uses_of(pairs, held)
    cutoffs = random_cutoffs(period, held, np.flatnonzero(period.envy(held)), budget)
    margin = cutoffs[pairs.place] - pairs.right_rank
    beating = np.flatnonzero(period.open & (margin > 0))
    floors = np.full(len(held), WORST, np.int32)
    np.minimum.at(floors, pairs.person[beating], pairs.left_rank[beating])
    choices = np.flatnonzero(period.open & (margin >= 0) & (pairs.left_rank <= floors[pairs.person]))

    # The more often people repeat, the more repeats a useful perturbation must be worth.
    strength = temperature * (1.25 + values_at(uses, held, 0).mean())
    costs = uses[choices] + budget.random.random(len(choices)) / (200 if strength else 5000)
    costs += (
        strength * _perturbation(problem, period, margin, choices, budget)
        if strength
        else problem.normalised_cost[choices] / 8
    )
    if state.found.filled:
        # All the waiting is worth less than a repeat.
        waits = state.found.waits + (held != NOBODY)
        costs -= (waits - waits.min())[pairs.person[choices]] / (2 * np.ptp(waits) + 1)
    # A seat filled outweighs several repeats, and a change outweighs both.
    seat = 4 * (uses[choices].max(initial=0) + 2)
    costs += seat * (4 * problem.change_costs(index, choices) - 1)
    short = shortlist(pairs.person[choices], costs, held[pairs.person[choices]] == choices)
    choices, costs = choices[short], costs[short]

    people = Quotas.between(floors < WORST, 1)
    places = Quotas.between(np.where(cutoffs < WORST, period.seats, 0), period.seats)
    network = Network(pairs.person[choices], pairs.place[choices], people, places)
    budget.spend(len(pairs), len(choices) + len(held))
    return problem.holding(
        choices[network.cheapest(np.rint(costs * (256 if strength else 16384)).astype(np.int64)) > 0]
    )


def random_cutoffs(period: PeriodMarket, held: Int64s, enviers: Ints, budget: Budget) -> Int32s:
    """For each place, by chance, the rank of its worst holder or that of its best envier."""
    loosest = np.full(len(period.seats), WORST, np.int32)
    np.minimum.at(loosest, period.pairs.place[enviers], period.pairs.right_rank[enviers])
    return np.where(budget.random.random(len(loosest)) < 0.5, loosest, period.cutoffs(held))


def _perturbation(problem: PairProblem, period: PeriodMarket, margin: Ints, choices: Ints, budget: Budget) -> Floats:
    """Costs that make room for some cutoffs to tighten, and for others to loosen.

    A place can tighten if those who barely meet its cutoff leave, and loosen if those who barely miss it are content.
    """
    place, direction = problem.pairs.place, budget.random.uniform(-1.7, 1.7, len(period.seats))
    reach = (2 + period.seats).astype(np.int32)[place]
    near = np.flatnonzero(period.open & (np.abs(margin) < reach))
    force = np.zeros(len(place))
    force[near] = direction[place[near]] * (1 - np.abs(margin[near]) / reach[near]) ** 2
    return force[choices].clip(min=0) + problem.left.sum_above(np.where(margin > 0, 0, -force).clip(min=0), choices)


def shortlist(person: Ints, costs: Floats, held: Bools) -> Ints:
    """The positions of each person's few cheapest choices and of the held one. `person` is sorted."""
    counts = np.bincount(person)
    if len(person) <= _SHORTLIST * len(counts):
        return np.arange(len(person))
    order = np.argsort(person * (np.ptp(costs) + 1) + costs, kind="stable")
    return np.sort(order[(positions_of(offsets_of(counts)) < _SHORTLIST) | held[order]])
