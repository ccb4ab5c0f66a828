"""Local search for stable rotas with ties.

Give each place a *cutoff*, which is a rank on its list, or none. A person *meets* the cutoff if the place ranks them at
least that high, and *beats* it if the place ranks them higher. A matching is stable if three things hold:

1. Every place holds only people who meet its cutoff.
2. Every place that has a cutoff is full.
3. Everyone who beats a place's cutoff has a place that they like at least as well. The rank of the best place whose
   cutoff they beat is their *floor*.

The matchings that do this are the solutions of a flow, so one step finds the best of them all for one period. Between
steps the cutoffs change at random. Each is drawn from the two ends of the range that keeps the present matching
stable, and a perturbation of the costs, which fades as the search goes on, moves that range.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, offsets_of, positions_of
from stablerota.rota.period import WORST, PeriodMarket, uses_of, values_at
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import Floats, PairPlan, PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas

# The share of the budget for exploring, which lowers the repeats. The rest is for descending on the cost and rank.
_EXPLORING_SHARE = 0.88
# Exploring uses at least this fraction of its share, even if the repeats are already the fewest.
_LEAST_EXPLORING = 0.1
# The share of the budget for descending, if the repeats are the fewest possible.
_DESCENDING_SHARE_AT_BOUND = 0.5
# Descending ends after this many sweeps of the periods without a gain.
_IDLE_SWEEPS = 4
# The flow is offered this many of each person's cheapest choices. More finds better steps, and makes each slower.
_SHORTLIST = 12

# A step's costs are in units of one repeat.

# The strength of the first perturbation, if nobody has a repeat.
_BASE_STRENGTH = 1.25
# Each place is pushed to tighten or to loosen its cutoff by a random force of up to this size.
_MOST_FORCE = 1.7
# That force acts on the people whose rank is near the cutoff: nearer than the place's number of seats plus this.
_EXTRA_REACH = 2
# Random costs from 0 to 1, divided by this, break the ties of an exploring step.
_EXPLORING_NOISE_DIVISOR = 200
# That divisor for a descending step, where the noise must not hide small differences of rank.
_DESCENDING_NOISE_DIVISOR = 5000
# A descending step divides `PairProblem.blended_cost` by this, so that it counts for less than a repeat.
_RANK_DIVISOR = 8
# A filled seat is worth this many times the dearest choice, and a change is worth this many filled seats.
_PRIORITY_FACTOR = 4
# A flow takes whole numbers, so an exploring step multiplies its costs by this and rounds them.
_EXPLORING_RESOLUTION = 256
# That factor for a descending step.
_DESCENDING_RESOLUTION = 16384


class _ScoredPlan(NamedTuple):
    plan: PairPlan
    uses: Int64s  # By pair.
    evaluation: Evaluation

    def with_period(self, problem: PairProblem, index: int, held: Int64s) -> "_ScoredPlan":
        plan = [*self.plan[:index], held, *self.plan[index + 1 :]]
        uses = self.uses + uses_of(problem.pairs, held) - uses_of(problem.pairs, self.plan[index])
        return _ScoredPlan(plan, uses, problem.evaluate(plan, self.evaluation))


def search_cutoffs(problem: PairProblem, plan: PairPlan, budget: Budget, fewest_repeats: int | None) -> PairPlan:
    """Find a stable plan that is no worse than `plan`. `fewest_repeats` is a lower bound, if one is known."""
    # Every step is stable, so there is no need to count blocking pairs.
    goal = Goal(tuple(name for name in problem.goal.order if name != "blocking_pairs"))
    best = _ScoredPlan(plan, problem.uses(plan), problem.evaluate(plan))

    # 1. Explore: take every step, better or worse, under a fading perturbation.
    current = best
    for index, fraction_spent in budget.steps(len(plan), len(problem.pairs), _EXPLORING_SHARE):
        held = _step(problem, index, current, 1 - fraction_spent, budget)
        current = current.with_period(problem, index, held)
        if not best.evaluation.beats(current.evaluation, goal):
            best = current
        if fraction_spent > _LEAST_EXPLORING and best.evaluation.repeats == fewest_repeats:
            break

    # 2. Descend from the best plan: take only the steps that are no worse.
    share = _DESCENDING_SHARE_AT_BOUND if best.evaluation.repeats == fewest_repeats else 1 - _EXPLORING_SHARE
    idle_steps = 0
    for index, _ in budget.steps(len(plan), len(problem.pairs), share):
        candidate = best.with_period(problem, index, _step(problem, index, best, 0, budget))
        idle_steps = 0 if candidate.evaluation.beats(best.evaluation, goal) else idle_steps + 1
        if not best.evaluation.beats(candidate.evaluation, goal):
            best = candidate
        if idle_steps > _IDLE_SWEEPS * len(plan):
            break
    return best.plan


def _step(problem: PairProblem, index: int, current: _ScoredPlan, temperature: float, budget: Budget) -> Int64s:
    """Draw cutoffs for one period, and return the cheapest matching that they allow.

    The `temperature`, from 0 to 1, scales the perturbation. At 0 the step follows the cost and rank instead.
    """
    market = problem.markets[index]
    pairs = problem.pairs
    held = current.plan[index]
    cutoffs = random_cutoffs(market, held, np.flatnonzero(market.envy(held)), budget)
    margin = cutoffs[pairs.place] - pairs.right_rank  # By pair: positive if the person beats the place's cutoff.
    beating = np.flatnonzero(market.open & (margin > 0))
    floors = np.full(len(held), WORST, np.int32)
    np.minimum.at(floors, pairs.person[beating], pairs.left_rank[beating])
    choices = np.flatnonzero(market.open & (margin >= 0) & (pairs.left_rank <= floors[pairs.person]))

    costs = _choice_costs(problem, index, current, choices, margin, temperature, budget)
    kept = shortlist(pairs.person[choices], costs, held[pairs.person[choices]] == choices)
    choices = choices[kept]
    resolution = _EXPLORING_RESOLUTION if temperature else _DESCENDING_RESOLUTION
    whole_costs = np.rint(costs[kept] * resolution).astype(np.int64)

    people = Quotas.between(floors < WORST, 1)
    places = Quotas.between(np.where(cutoffs < WORST, market.seats, 0), market.seats)
    network = Network(pairs.person[choices], pairs.place[choices], people, places)
    budget.spend(len(pairs), len(choices) + len(held))
    return problem.as_held(choices[network.cheapest(whole_costs) > 0])


def _choice_costs(
    problem: PairProblem,
    index: int,
    current: _ScoredPlan,
    choices: Ints,
    margin: Ints,
    temperature: float,
    budget: Budget,
) -> Floats:
    """The cost of holding each of some pairs in a period, in units of one repeat."""
    held = current.plan[index]
    other_uses = current.uses + problem.uses_elsewhere - uses_of(problem.pairs, held)
    noise = budget.random.random(len(choices))
    costs: Floats
    if temperature:
        # The more often people repeat, the more repeats a useful perturbation must be worth.
        strength = temperature * (_BASE_STRENGTH + values_at(other_uses, held, 0).mean())
        costs = other_uses[choices] + noise / _EXPLORING_NOISE_DIVISOR
        costs += strength * _perturbation(problem, problem.markets[index], margin, choices, budget)
    else:
        costs = other_uses[choices] + noise / _DESCENDING_NOISE_DIVISOR
        costs += problem.blended_cost[choices] / _RANK_DIVISOR

    if current.evaluation.empty_cells:
        # Favour those who would wait longest without this period, by less than half a repeat.
        waits = current.evaluation.waits + (held != NOBODY)
        costs -= (waits - waits.min())[problem.pairs.person[choices]] / (2 * np.ptp(waits) + 1)

    # A choice costs its repeats, and less than 2 more for all of the above.
    seat_value = _PRIORITY_FACTOR * (other_uses[choices].max(initial=0) + 2)
    costs += seat_value * (_PRIORITY_FACTOR * problem.change_costs(index, choices) - 1)
    return costs


def random_cutoffs(market: PeriodMarket, held: Int64s, envious_pairs: Ints, budget: Budget) -> Int32s:
    """Draw each place's cutoff. At even odds, it is its worst holder's rank, or its best among `envious_pairs`."""
    pairs = market.pairs
    loosest = np.full(len(market.seats), WORST, np.int32)
    np.minimum.at(loosest, pairs.place[envious_pairs], pairs.right_rank[envious_pairs])
    return np.where(budget.random.random(len(loosest)) < 0.5, loosest, market.cutoffs(held))


def _perturbation(problem: PairProblem, market: PeriodMarket, margin: Ints, choices: Ints, budget: Budget) -> Floats:
    """Random costs that make room for some cutoffs to tighten, and for others to loosen.

    A place can tighten its cutoff once those who barely meet it have left. It can loosen its cutoff once those who
    barely miss it have places that they like at least as well.
    """
    place = problem.pairs.place
    direction = budget.random.uniform(-_MOST_FORCE, _MOST_FORCE, len(market.seats))  # Positive tightens.
    reach = (_EXTRA_REACH + market.seats).astype(np.int32)[place]
    near = np.flatnonzero(market.open & (np.abs(margin) < reach))
    force = np.zeros(len(place))
    force[near] = direction[place[near]] * (1 - np.abs(margin[near]) / reach[near]) ** 2
    cost_of_staying = force[choices].clip(min=0)
    cost_of_envy = np.where(margin > 0, 0, -force).clip(min=0)
    return cost_of_staying + problem.people_lists.sum_above(cost_of_envy, choices)


def shortlist(person: Ints, costs: Floats, is_held: Bools) -> Ints:
    """The positions of each person's few cheapest choices, and of the choice that they hold. `person` is sorted."""
    counts = np.bincount(person)
    if len(person) <= _SHORTLIST * len(counts):
        return np.arange(len(person))
    order = np.argsort(person * (np.ptp(costs) + 1) + costs, kind="stable")
    is_cheap = positions_of(offsets_of(counts)) < _SHORTLIST
    return np.sort(order[is_cheap | is_held[order]])
