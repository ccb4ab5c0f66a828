"""The pooled flow, which chooses all of a person's places at once and forgets which period each is in.

A person supplies one unit for each of their periods, and a place takes its seats summed over the periods. What this
flow cannot do, no rota can. If the periods are alike, edge colouring turns any such flow into a rota.
"""

from collections.abc import Iterable

import numpy as np

from stablerota.base.arrays import Bools, Int64s
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import SUMS, triangle
from stablerota.rota.solvers.core.pair_problem import Floats, GroupResult, PairProblem
from stablerota.rota.solvers.flows.circulation import Circulation
from stablerota.rota.solvers.flows.splitting import split

# A flow's costs are whole numbers. A weight of 1 becomes this number, and random lots are drawn below it.
_RESOLUTION = 200

# The rest of the constants are for `lower_worst_mean_rank`.

# The number of rounds at effort 1.
_ROUNDS = 60
# More effort than this earns no more rounds.
_MOST_EFFORT = 4
# The search ends after this many rounds without a gain, or twice as many if the people's rank may rise.
_PATIENCE = 12
# Someone is near the worst if their mean rank is at least this share of the worst.
_NEAR_WORST = 0.9
# Each round multiplies the weights of those near the worst by this. Faster growth overshoots.
_WEIGHT_GROWTH = 1.06
# When the people's rank has passed its cap, all weights are raised to this power, which draws them back towards 1.
_WEIGHT_DECAY = 0.9
# The limit on a weight, which keeps the flow's costs small.
_MOST_WEIGHT = 1000
# A round also moves some random people, who have about this many pairs in all. More is slower, but
# lowers the total rank.
_OTHER_PAIRS = 15_000
# The places' ranks break ties with costs up to this, which is well under one step of the people's rank.
_TIE_BREAK = _RESOLUTION // 8


class PooledFlow:
    """The flow as a circulation. Its arcs are the pairs, one to each person, one from each place, and a return arc."""

    def __init__(self, problem: PairProblem, least_turns: Int64s | int = 0, least_seats: Int64s | int = 0) -> None:
        """Each person must have `least_turns` places, and each place must fill `least_seats`."""
        pairs = problem.pairs
        turns, seats = problem.most_pairs
        person_nodes = np.arange(len(turns))
        place_nodes = len(turns) + np.arange(len(seats))
        source = len(turns) + len(seats)
        sink = source + 1
        least_by_person = np.broadcast_to(least_turns, turns.shape)
        least_by_place = np.broadcast_to(least_seats, seats.shape)
        self.problem = problem
        self.circulation = Circulation(
            tails=np.concatenate([pairs.person, np.full(len(turns), source), place_nodes, [sink]]),
            heads=np.concatenate([place_nodes[pairs.place], person_nodes, np.full(len(seats), sink), [source]]),
            low=np.concatenate([np.zeros(len(pairs), np.int64), least_by_person, least_by_place, [0]]),
            high=np.concatenate([problem.total(lambda market: market.open), turns, seats, [turns.sum()]]),
        )
        self._arc_count = len(self.circulation.low)
        self._pair_arcs = slice(len(pairs))
        self._person_arcs = slice(len(pairs), len(pairs) + len(turns))
        # The least value of each objective that was minimised, in order, as `Evaluation` counts it.
        self.least: dict[str, int] = {}
        self._is_exact = True  # False once `Circulation.minimise` has given up, after which nothing more is proved.

    @property
    def uses(self) -> Int64s:
        """By pair: the number of periods in which it is held."""
        return self.circulation.flow[self._pair_arcs]

    @property
    def chosen_pairs(self) -> Int64s:
        """Each pair, as often as it is used."""
        return np.repeat(np.arange(len(self.uses)), self.uses)

    def minimise(self, objectives: Iterable[str], budget: Budget) -> None:
        """Minimise the objectives one after another. Those that a flow cannot express are passed over."""
        problem = self.problem
        for objective in objectives:
            budget.checkpoint()
            costs = np.zeros(self._arc_count, np.int64)
            rising = np.zeros(self._arc_count, bool)
            if objective == "filled":
                costs[-1] = -1  # The return arc carries one unit for each seat that is filled.
            elif objective == "waiting":
                # A person's first place takes `most_waits - 1` off their `triangle`, and each further place 1 less.
                costs[self._person_arcs] = 1 - problem.most_waits
                rising[self._person_arcs] = True
            elif objective == "repeats":
                costs[self._pair_arcs] = problem.uses_elsewhere
                rising[self._pair_arcs] = True
            elif objective == "changes" and len(problem.markets) == 1:
                costs[self._pair_arcs] = problem.change_costs(0, np.arange(len(problem.pairs)))
            elif objective in SUMS:
                costs[self._pair_arcs] = problem.pair_values(objective)
            else:
                continue
            self._is_exact &= self.circulation.minimise(costs, rising)
            if self._is_exact:
                flow = self.circulation.flow
                flow_cost = int(costs @ flow + triangle(flow[rising]).sum())
                self.least[objective] = problem.value_when_empty(objective) + flow_cost

    def draw_lots(self, budget: Budget) -> None:
        """Choose among the best flows at random, so that ties do not favour the top of the roster."""
        lots = budget.random.integers(_RESOLUTION, size=self._arc_count)
        self.circulation.reroute(lots, np.ones(self._arc_count, bool))

    def lower_worst_mean_rank(self, spare_rank: int, budget: Budget) -> None:
        """Lower the worst mean rank, while adding no more than `spare_rank` to the people's rank.

        Each round gives more weight to the ranks of those who are near the worst, and solves the flow again.
        """
        circulation = self.circulation
        pairs = self.problem.pairs
        ranks_elsewhere = self.problem.rest.ranks
        sums_elsewhere = ranks_elsewhere.sum(axis=0)
        placements_elsewhere = (ranks_elsewhere > 0).sum(axis=0)
        rank_cap = int(self.uses @ pairs.left_rank) + spare_rank
        patience = 2 * _PATIENCE if spare_rank > 0 else _PATIENCE
        tie_breaks = (pairs.right_rank - 1) * _TIE_BREAK // pairs.right_rank.max(initial=1)

        weights = np.ones(self.problem.people_count)
        best_flow = circulation.flow
        best_score = (np.inf, 0)
        rounds_since_gain = 0
        for _ in range(1 + round(_ROUNDS * min(budget.effort, _MOST_EFFORT))):
            budget.checkpoint()
            rank_sums = sums_elsewhere + np.bincount(pairs.person, self.uses * pairs.left_rank, len(weights))
            placements = placements_elsewhere + circulation.flow[self._person_arcs]
            means = rank_sums / placements.clip(min=1)
            rank = int(self.uses @ pairs.left_rank)
            if rank <= rank_cap and (means.max(), rank) < best_score:
                best_flow = circulation.flow
                best_score = (means.max(), rank)
                rounds_since_gain = 0
            rounds_since_gain += 1
            if rounds_since_gain > patience or np.ptp(means) == 0:
                break

            near_worst = means > max(_NEAR_WORST * means.max(), means.min()) - 1e-9
            if rank <= rank_cap:
                weights[near_worst] *= _WEIGHT_GROWTH
            else:
                weights = weights**_WEIGHT_DECAY
            drawn = budget.random.random(len(weights)) < _OTHER_PAIRS / len(pairs)
            self._reroute_people(near_worst | (weights > 1) | drawn, weights, tie_breaks)
        circulation.flow = best_flow

    def _reroute_people(self, people: Bools, weights: Floats, tie_breaks: Int64s) -> None:
        """Choose the places of some people again, for the least weighted rank."""
        pairs = self.problem.pairs
        whole_weights = np.rint(_RESOLUTION * weights.clip(max=_MOST_WEIGHT))
        costs = np.zeros(self._arc_count, np.int64)
        costs[self._pair_arcs] = whole_weights[pairs.person] * pairs.left_rank + tie_breaks
        movable = np.ones(self._arc_count, bool)
        movable[self._pair_arcs] = people[pairs.person]
        self.circulation.reroute(costs, movable)


class PooledSearch:
    """The planning of one group of periods by the pooled flow.

    It ignores blocking pairs, and lowers the worst mean rank only by a heuristic. On the other objectives it is exact
    if the periods are alike.
    """

    def __init__(self, problem: PairProblem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self._flow = PooledFlow(problem)
        self._spare_rank = 0

    def solve_flow(self) -> None:
        """Minimise the objectives in order, and draw lots among the best flows."""
        flow = self._flow
        objectives = self.problem.whole.objectives
        if "worst_mean_rank" not in objectives:
            flow.minimise(objectives, self.budget)
            flow.draw_lots(self.budget)
            return
        # `fair` may give up some rank for the worst-off person, so the arcs' bounds are restored after the ranks.
        flow.minimise(objectives[: objectives.index("people_rank")], self.budget)
        low = flow.circulation.low.copy()
        high = flow.circulation.high.copy()
        flow.minimise(["people_rank", "places_rank"], self.budget)
        flow.draw_lots(self.budget)
        flow.circulation.low = low
        flow.circulation.high = high
        self._spare_rank = self.problem.whole.rank_allowance(flow.least.get("people_rank", 0))

    def lower_worst_mean_rank(self) -> None:
        self._flow.lower_worst_mean_rank(self._spare_rank, self.budget)

    def result(self) -> GroupResult:
        """Split the flow into periods. Who has their best place first, or waits first, goes by lot."""
        problem = self.problem
        random = self.budget.random
        plan = split(problem, random.permutation(self._flow.chosen_pairs), self.budget)
        for indices in problem.periods_by_market.values():
            matchings = [plan[index] for index in indices]
            for index, held in zip(random.permutation(indices), matchings, strict=True):
                plan[index] = held
        return GroupResult(problem.evaluate(plan), [self._flow.least])
