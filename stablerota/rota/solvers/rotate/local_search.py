"""Local search for rotating rotas. A step *reseats* one period by a flow, or *exchanges* pairs between two periods.

Whether a pair blocks depends on what both its person and its place hold. A flow can price only one pair at a time, so
each choice is priced as if the rest of the plan stayed, and a step is kept only if the true score is no worse.
"""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.rota.period import uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Floats, PairPlan, PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas
from stablerota.rota.solvers.flows.splitting import fit_into_period, halve
from stablerota.rota.solvers.stable.cutoffs import random_cutoffs, shortlist

# The share of steps that are exchanges.
_EXCHANGE_SHARE = 0.4
# The share of reseating steps that are thorough, which means that they may take any unused pair.
_THOROUGH_SHARE = 0.15
# The most pairs that `repair` looks at, summed over the periods that it reseats.
_MOST_REPAIR_WORK = 2_000_000
# How many times a reseating step looks at each pair. The budget counts its work by this.
_LOOKS_TO_RESEAT = 4
# How many times an exchange looks at each pair.
_LOOKS_TO_EXCHANGE = 8

# A step's costs are in units of one unmet blocking pair.

# A flow takes whole numbers, so the costs are multiplied by this and rounded.
_RESOLUTION = 256
# While the rank is being reduced, every blocking pair costs this much, met or not, since it marks a poor rank.
_COST_OF_ANY_BLOCKING_PAIR = 0.05
# The cost of a change to the earlier plan, in an exchange.
_COST_OF_CHANGE = 1000
# A reseating step divides `PairProblem.blended_cost` by this, so that it counts for less than a blocking pair.
_RANK_DIVISOR = 20
# A thorough step takes this off the cost of each present pair, since its estimates hold only if most people stay.
_BONUS_FOR_STAYING = 0.3
# In a reseating step, one wait is worth this many times the dearest choice. One change is worth this many waits, times
# the number of periods.
_PRIORITY_FACTOR = 8
# A reseating step adds random costs from 0 to 1, divided by this.
_RESEATING_NOISE_DIVISOR = 10
# That divisor while the rank is being reduced, when noise must not hide small differences.
_RESEATING_NOISE_DIVISOR_FOR_RANK = 200
# The size of the random costs in an exchange that is to reduce blocking pairs.
_EXCHANGE_NOISE = 0.5
# That size while the rank is being reduced.
_EXCHANGE_NOISE_FOR_RANK = 0.02


class LocalSearch:
    """A plan with no repeats, and the steps that improve it."""

    def __init__(self, problem: PairProblem, plan: PairPlan, most_filled: int, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.most_filled = most_filled  # No plan fills more seats.
        self.least_waiting = 0  # No plan that fills so many has less of the "waiting" objective.
        self.plan = list(plan)
        self.incumbent = problem.evaluate(plan)
        self.uses = problem.uses(plan)
        # By period and pair: whether the pair blocks then.
        self._blocking = [market.blocking(held) for market, held in zip(problem.markets, plan, strict=True)]
        # By pair: the number of periods in which it blocks.
        self._periods_blocked = np.sum(self._blocking, axis=0)

    @property
    def is_full_and_fair(self) -> bool:
        """Whether the plan is known to fill the most seats and, unless this is a re-plan, to share the waiting best."""
        is_fairest = self.incumbent.waiting <= self.least_waiting or self.problem.is_replan
        return self._is_full and is_fairest

    @property
    def _is_full(self) -> bool:
        return int(self.uses.sum()) == self.most_filled

    @property
    def _is_full_and_even(self) -> bool:
        return self._is_full and int(np.ptp(self.incumbent.waits)) <= 1

    def note_if_fairest(self) -> None:
        """Record the plan's waiting as the least, if the plan is full and people's waits differ by at most one."""
        if self._is_full_and_even:
            self.least_waiting = self.incumbent.waiting

    def offer(self, plan: PairPlan) -> None:
        """Take a whole plan unless it is worse."""
        self._offer_periods(dict(enumerate(plan)))

    def repair(self) -> None:
        """Seat whoever is left over and share out the waiting, by reseating each period once, from the last back."""
        most_periods = _MOST_REPAIR_WORK // len(self.problem.pairs)
        for index in range(len(self.plan))[::-1][:most_periods]:
            self.budget.checkpoint()
            if not self._is_full_and_even:
                self._offer_periods({index: self._reseated(index, thorough=True)})

    def reduce_blocking_pairs(self, share: float) -> None:
        """Reduce the unmet blocking pairs. Later objectives may get worse, which lets the search cross plateaus."""
        for index, _ in self.budget.steps(len(self.plan), len(self.problem.pairs), share):
            if not self.incumbent.unmet_blocking_pairs and not self.problem.is_replan:
                return
            self._offer_periods(self._random_step(index, for_rank=False), judged_up_to="unmet_blocking_pairs")

    def reduce_rank(self, share: float) -> None:
        """Spend a share of the budget on the cost and the ranks, while no earlier objective gets worse."""
        for index, _ in self.budget.steps(len(self.plan), len(self.problem.pairs), share):
            self._offer_periods(self._random_step(index, for_rank=True))

    def _offer_periods(self, matchings: dict[int, Int64s], judged_up_to: str = "places_rank") -> None:
        """Take other matchings for some periods, unless that is worse by the objectives up to the one named."""
        problem = self.problem
        plan = [matchings.get(index, held) for index, held in enumerate(self.plan)]
        candidate = problem.evaluate(plan, self.incumbent)
        if self.incumbent.beats(candidate, problem.goal.up_to(judged_up_to)):
            return
        for index, held in matchings.items():
            self.uses += uses_of(problem.pairs, held) - uses_of(problem.pairs, self.plan[index])
            self._periods_blocked -= self._blocking[index]
            self._blocking[index] = problem.markets[index].blocking(held)
            self._periods_blocked += self._blocking[index]
        self.plan = plan
        self.incumbent = candidate

    def _random_step(self, index: int, for_rank: bool) -> dict[int, Int64s]:
        """New matchings for this period and perhaps another. `for_rank` makes the step follow the ranks closely."""
        random = self.budget.random
        periods = len(self.plan)
        if periods > 1 and random.random() < _EXCHANGE_SHARE:
            other = (index + int(random.integers(1, periods))) % periods
            return self._exchanged(index, other, for_rank)
        thorough = random.random() < _THOROUGH_SHARE
        return {index: self._reseated(index, thorough, for_rank)}

    def _blocking_costs(self, index: int, cutoffs: Int32s, penalties: Floats, choices: Ints) -> Floats:
        """Estimate how each choice changes the cost of a period's blocking pairs, where pair k costs `penalties[k]`.

        The change is measured from leaving the choice's person without a place, and its seat empty.
        """
        problem = self.problem
        pairs = problem.pairs
        market = problem.markets[index]
        held = self.plan[index]
        beats_cutoff = pairs.right_rank < cutoffs[pairs.place]

        # A person with no place blocks wherever they beat the cutoff. With one, they block only at better places.
        person_penalties = np.where(market.open & beats_cutoff, penalties, 0.0)
        for_person = problem.people_lists.sum_above(person_penalties, choices)
        for_person -= np.bincount(pairs.person, person_penalties, len(held))[pairs.person[choices]]

        # An empty seat blocks with everyone who would rather be at its place. A filled seat blocks only with those
        # whom the place ranks above its holder. If a pair blocks already, no one holder is the cause, so a random part
        # of its penalty is shared among the seats whose holders rank no higher than its person.
        envious = np.flatnonzero(market.envy(held) & (penalties > 0))
        holders_above = problem.place_lists.sum_above(uses_of(pairs, held) > 0, envious)
        seats_below = market.seats[pairs.place[envious]] - holders_above
        share_of_each = self.budget.random.random() / seats_below.clip(min=1)
        place_penalties = np.zeros(len(pairs))
        place_penalties[envious] = penalties[envious] * np.where(beats_cutoff[envious], share_of_each, 1)
        for_place = problem.place_lists.sum_above(place_penalties, choices)
        for_place -= np.bincount(pairs.place, place_penalties, len(cutoffs))[pairs.place[choices]]
        return for_person + for_place

    def _reseated(self, index: int, thorough: bool, for_rank: bool = False) -> Int64s:
        """A new matching for one period, from the pairs that no other period uses.

        Unless the step is `thorough`, it takes only pairs within random cutoffs that add no unmet blocking pair.
        """
        problem = self.problem
        pairs = problem.pairs
        market = problem.markets[index]
        held = self.plan[index]
        used_elsewhere = self.uses > uses_of(pairs, held)
        blocks_elsewhere = self._periods_blocked > self._blocking[index]
        # These pairs would be new unmet blocking pairs if they blocked in this period.
        at_risk = ~used_elsewhere & ~blocks_elsewhere

        cutoffs = market.cutoffs(held)
        allowed = market.open & ~used_elsewhere
        if not thorough:
            shut_out = market.envy(held) & at_risk & (pairs.right_rank >= cutoffs[pairs.place])
            cutoffs = random_cutoffs(market, held, np.flatnonzero(shut_out), self.budget)
            allowed &= pairs.right_rank <= cutoffs[pairs.place]
        choices = np.flatnonzero(allowed)
        is_held = held[pairs.person[choices]] == choices

        penalties = at_risk + (_COST_OF_ANY_BLOCKING_PAIR if for_rank else 0.0)
        # A pair that blocks in another period is no longer unmet once it is chosen here.
        costs = self._blocking_costs(index, cutoffs, penalties, choices) - blocks_elsewhere[choices]
        noise_divisor = _RESEATING_NOISE_DIVISOR_FOR_RANK if for_rank else _RESEATING_NOISE_DIVISOR
        noise = self.budget.random.random(len(choices)) / noise_divisor
        small_costs = problem.blended_cost[choices] / _RANK_DIVISOR + noise
        if thorough:
            small_costs[is_held] -= _BONUS_FOR_STAYING
        costs += small_costs

        # A shortlist makes the flow quicker, but could hide the only way to fill another seat.
        if self.is_full_and_fair or not thorough:
            kept = shortlist(pairs.person[choices], costs, is_held)
            choices = choices[kept]
            costs = costs[kept]
        return self._cheapest_full_matching(index, choices, costs)

    def _cheapest_full_matching(self, index: int, choices: Ints, costs: Floats) -> Int64s:
        """A largest matching of the choices. Ties go to few changes, then to those who waited most, then by cost."""
        problem = self.problem
        market = problem.markets[index]
        held = self.plan[index]
        person = problem.pairs.person[choices]
        waits_if_unplaced = self.incumbent.waits + (held != NOBODY)
        extra_waits = waits_if_unplaced - waits_if_unplaced.min()
        priority = _PRIORITY_FACTOR * len(self.plan) * problem.change_costs(index, choices) - extra_waits[person]
        whole_costs = np.rint(costs * _RESOLUTION).astype(np.int64)
        whole_costs += _PRIORITY_FACTOR * (int(np.abs(whole_costs).max(initial=0)) + 1) * priority

        people = Quotas.between(0, market.free)
        places = Quotas.between(0, market.seats)
        network = Network(person, problem.pairs.place[choices], people, places)
        self.budget.spend(_LOOKS_TO_RESEAT * len(problem.pairs), len(choices) + len(held))
        return problem.as_held(choices[network.cheapest_of_most(whole_costs) > 0])

    def _exchanged(self, first: int, second: int, for_rank: bool) -> dict[int, Int64s]:
        """New matchings for two periods, which between them have the same pairs as now."""
        problem = self.problem
        random = self.budget.random
        both = np.concatenate([self.plan[first], self.plan[second]])
        chosen = both[both != NOBODY]

        # The cost of putting each pair in the first period, less that of putting it in the second.
        noise = _EXCHANGE_NOISE_FOR_RANK if for_rank else _EXCHANGE_NOISE
        costs = random.uniform(-noise, noise, len(chosen))
        for index, sign in ((first, 1), (second, -1)):
            held = self.plan[index]
            at_risk = (self.uses == 0) & (self._periods_blocked == self._blocking[index])
            penalties = at_risk + (_COST_OF_ANY_BLOCKING_PAIR if for_rank else 0.0)
            bonus = random.random() * (_COST_OF_ANY_BLOCKING_PAIR if for_rank else 1)
            bonus_for_staying = np.where(held[problem.pairs.person[chosen]] == chosen, bonus, 0.0)
            cutoffs = problem.markets[index].cutoffs(held)
            costs += sign * (self._blocking_costs(index, cutoffs, penalties, chosen) - bonus_for_staying)
            costs += sign * _COST_OF_CHANGE * problem.change_costs(index, chosen)

        in_first = halve(problem, chosen, [first], [second], np.rint(costs * _RESOLUTION).astype(np.int64))
        self.budget.spend(_LOOKS_TO_EXCHANGE * len(problem.pairs), 2 * len(chosen))
        return {
            first: fit_into_period(problem, first, chosen[in_first]),
            second: fit_into_period(problem, second, chosen[~in_first]),
        }
