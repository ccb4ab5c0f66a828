"""Local search for rotating rotas. One step re-seats a period by a flow, or shares two periods' pairs out anew.

Whether a pair blocks depends on both its person and its place. A flow can price only one pair at a time, so each
choice is priced as if the rest stayed, and a step is kept only if the true score is no worse.
"""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.rota.period import uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Floats, PairProblem, Plan
from stablerota.rota.solvers.flows.network import Network, Quotas
from stablerota.rota.solvers.flows.splitting import fitted, halve
from stablerota.rota.solvers.stable.cutoffs import random_cutoffs, shortlist

# Costs are in unmet blocking pairs.
_MET_BLOCKING_PAIR, _CHANGE = 0.05, 1000
_RESOLUTION = 256
_SHARE_OF_EXCHANGES, _SHARE_THOROUGH = 0.4, 0.15
_REPAIR_WORK = 2_000_000


class Search:
    """A plan that only gets better. No plan fills more than `most`, and none that full is fairer than `fairest`."""

    def __init__(self, problem: PairProblem, plan: Plan, most: int, budget: Budget) -> None:
        self.problem, self.budget, self.most, self.fairest = problem, budget, most, 0
        self.plan, self.uses, self.found = list(plan), problem.uses(plan), problem.evaluate(plan)
        self._blocking = [period.blocking(held) for period, held in zip(problem.periods, plan, strict=True)]
        self.blocks = np.sum(self._blocking, axis=0)

    def _try(self, periods: dict[int, Int64s], last: str = "places_rank") -> None:
        """Take other matchings for some periods, unless that is worse by the objectives up to the `last`."""
        problem, plan = self.problem, [periods.get(index, held) for index, held in enumerate(self.plan)]
        if self.found.beats(found := problem.evaluate(plan, self.found), problem.goal.up_to(last)):
            return
        for index, held in periods.items():
            self.uses += uses_of(problem.pairs, held) - uses_of(problem.pairs, self.plan[index])
            self.blocks -= self._blocking[index]
            self._blocking[index] = problem.periods[index].blocking(held)
            self.blocks += self._blocking[index]
        self.plan, self.found = plan, found

    def offer(self, plan: Plan) -> None:
        self._try(dict(enumerate(plan)))

    @property
    def filled(self) -> int:
        return int(self.uses.sum())

    @property
    def waits(self) -> Int64s:
        return self.found.waits

    @property
    def is_full(self) -> bool:
        """Whether the plan is known to fill the most seats and, unless changes come first, to be the fairest."""
        is_fairest = self.found.waiting <= self.fairest or self.problem.previous_plan is not None
        return self.filled == self.most and is_fairest

    def repair(self) -> None:
        """Seat whoever is left over, and share out the waiting, as far as one period at a time can."""
        for index in range(len(self.plan))[::-1][: _REPAIR_WORK // len(self.problem.pairs)]:
            self.budget.checkpoint()
            if self.filled < self.most or np.ptp(self.waits) > 1:
                self._try({index: self._reseated(index, thorough=True)})

    def maximise_fill(self, share: float) -> None:
        """Perturb the plan to fill more seats, ignoring stability. Where periods differ, the flow may not fit them."""
        start, random = list(self.plan), self.budget.random
        for index, _ in self.budget.steps(len(self.plan), len(self.problem.pairs), share):
            if self.is_full:
                break
            other = int(random.integers(len(self.plan)))
            if other != index:
                self._try(self._exchanged(index, other, noise=20), "waiting")
            self._try({index: self._reseated(index, thorough=True)}, "waiting")
        self.offer(start)

    def reduce_blocking_pairs(self, share: float) -> None:
        """Cut the unmet blocking pairs. Later objectives may drift, which lets the search cross level ground."""
        for index, _ in self.budget.steps(len(self.plan), len(self.problem.pairs), share):
            if not self.found.unmet_blocking_pairs and self.problem.previous_plan is None:
                return
            self._try(self._step(index, 0.0), "unmet_blocking_pairs")

    def reduce_rank(self, share: float) -> None:
        for index, _ in self.budget.steps(len(self.plan), len(self.problem.pairs), share):
            self._try(self._step(index, _MET_BLOCKING_PAIR))

    def _step(self, index: int, met_weight: float) -> dict[int, Int64s]:
        random, periods = self.budget.random, len(self.plan)
        if periods > 1 and random.random() < _SHARE_OF_EXCHANGES:
            other = (index + int(random.integers(1, periods))) % periods
            return self._exchanged(index, other, 0.02 if met_weight else 0.5, met_weight)
        return {index: self._reseated(index, random.random() < _SHARE_THOROUGH, met_weight)}

    def _estimates(self, index: int, cutoffs: Int32s, risks: Floats, choices: Ints) -> Floats:
        """What each choice adds to the `risks` of blocking pairs, against an unplaced person and an empty seat."""
        problem, held = self.problem, self.plan[index]
        period, pairs = problem.periods[index], problem.pairs
        beats = pairs.right_rank < cutoffs[pairs.place]
        grounds = risks * (period.open & beats)
        for_person = problem.left.sum_above(grounds, choices)
        for_person -= np.bincount(pairs.person, grounds, len(held))[pairs.person[choices]]

        # Some of the blame for a blocking pair falls on the holders that its place ranks lower, in equal parts.
        envious = np.flatnonzero(period.envy(held) & (risks > 0))
        lower = period.seats[pairs.place[envious]] - problem.right.sum_above(uses_of(pairs, held) > 0, envious)
        grudges = np.zeros(len(pairs))
        grudges[envious] = risks[envious] * np.where(beats[envious], self.budget.random.random() / lower.clip(min=1), 1)
        for_place = problem.right.sum_above(grudges, choices)
        for_place -= np.bincount(pairs.place, grudges, len(cutoffs))[pairs.place[choices]]
        return for_person + for_place

    def _reseated(self, index: int, thorough: bool, met_weight: float = 0.0) -> Int64s:
        """If `thorough`, any unused pair may be taken. If not, only those within cutoffs that add no unmet pair."""
        problem, held = self.problem, self.plan[index]
        period, pairs = problem.periods[index], problem.pairs
        used, blocks = self.uses > uses_of(pairs, held), self.blocks > self._blocking[index]
        at_risk, cutoffs, allowed = ~used & ~blocks, period.cutoffs(held), period.open & ~used
        if not thorough:
            enviers = period.envy(held) & at_risk & (pairs.right_rank >= cutoffs[pairs.place])
            cutoffs = random_cutoffs(period, held, np.flatnonzero(enviers), self.budget)
            allowed &= pairs.right_rank <= cutoffs[pairs.place]
        choices = np.flatnonzero(allowed)
        stays = held[pairs.person[choices]] == choices

        costs = self._estimates(index, cutoffs, np.where(at_risk, 1.0, 0.0) + met_weight, choices) - blocks[choices]
        noise = self.budget.random.random(len(choices))
        costs += problem.normalised_cost[choices] / 20 + noise / (200 if met_weight else 10) - 0.3 * thorough * stays
        if self.is_full or not thorough:
            short = shortlist(pairs.person[choices], costs, stays)
            choices, costs = choices[short], costs[short]
        whole, waits = np.rint(costs * _RESOLUTION).astype(np.int64), self.waits + (held != NOBODY)
        priority = (
            8 * len(self.plan) * problem.change_costs(index, choices) - (waits - waits.min())[pairs.person[choices]]
        )
        whole += 8 * (int(np.abs(whole).max(initial=0)) + 1) * priority
        quotas = Quotas.between(0, period.free), Quotas.between(0, period.seats)
        network = Network(pairs.person[choices], pairs.place[choices], *quotas)
        self.budget.spend(4 * len(pairs), len(choices) + len(held))
        return problem.holding(choices[network.cheapest_of_most(whole) > 0])

    def _exchanged(self, first: int, second: int, noise: float, met_weight: float = 0.0) -> dict[int, Int64s]:
        problem, random = self.problem, self.budget.random
        both = np.concatenate([self.plan[first], self.plan[second]])
        chosen = both[both != NOBODY]
        costs = random.uniform(-noise, noise, len(chosen))
        for index, sign in ((first, 1), (second, -1)):
            period, held = problem.periods[index], self.plan[index]
            risks = ((self.uses == 0) & (self.blocks == self._blocking[index])) + met_weight
            staying = random.random() * (met_weight or 1) * (held[problem.pairs.person[chosen]] == chosen)
            costs += sign * (self._estimates(index, period.cutoffs(held), risks, chosen) - staying)
            costs += sign * _CHANGE * problem.change_costs(index, chosen)
        early = halve(problem, chosen, [first], [second], np.rint(costs * _RESOLUTION).astype(np.int64))
        self.budget.spend(8 * len(problem.pairs), 2 * len(chosen))
        return {first: fitted(problem, first, chosen[early]), second: fitted(problem, second, chosen[~early])}
