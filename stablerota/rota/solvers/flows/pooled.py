"""All of a person's places chosen in one flow, which forgets the periods: a person supplies one unit for each.

What the flow cannot do, no rota can. If the periods are alike, edge colouring turns any flow into a rota.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from stablerota.base.arrays import Int64s
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import SUMS, triangle
from stablerota.rota.solvers.core.pair_problem import Outcome, PairProblem
from stablerota.rota.solvers.flows.circulation import Circulation
from stablerota.rota.solvers.flows.splitting import split

# Lowering the worst mean rank: each round weighs those near the worst more. Faster growth overshoots.
_ROUNDS, _NEAR, _GROWTH, _RESOLUTION = 60, 0.9, 1.06, 200
# Rounds without gain before it ends; twice as many when there is rank to spend.
_PATIENCE = 12
# How many pairs of other people a round may change as well. More lowers the total rank, and takes longer.
_OTHER_PAIRS = 15_000


class PooledFlow:
    """The arcs are the pairs, then one to each person, one from each place, and one that closes the circle."""

    def __init__(self, problem: PairProblem, least_turns: Int64s | int = 0, least_seats: Int64s | int = 0) -> None:
        pairs, (turns, seats) = problem.pairs, problem.most_pairs
        people, places, source = np.arange(len(turns)), len(turns) + np.arange(len(seats)), len(turns) + len(seats)
        tails = np.concatenate([pairs.person, np.full(len(people), source), places, [source + 1]])
        heads = np.concatenate([len(people) + pairs.place, people, np.full(len(places), source + 1), [source]])
        low = np.concatenate([0 * pairs.person, least_turns + 0 * turns, least_seats + 0 * seats, [0]])
        high = np.concatenate([problem.total(lambda period: period.open), turns, seats, [turns.sum()]])
        self.problem, self.circulation = problem, Circulation(tails, heads, low, high)
        self._pairs, self._people = slice(len(pairs)), slice(len(pairs), len(pairs) + len(people))
        # Each objective's least value, in order, in the evaluator's terms.
        self.least: dict[str, int] = {}
        self._exact = True

    @property
    def uses(self) -> Int64s:
        return self.circulation.flow[self._pairs]

    @property
    def chosen(self) -> Int64s:
        """Each pair as often as it is used."""
        return np.repeat(np.arange(len(self.uses)), self.uses)

    def minimise(self, objectives: Iterable[str], budget: Budget) -> None:
        """One after another. Those that a flow cannot see are passed over."""
        problem, circulation = self.problem, self.circulation
        for name in objectives:
            budget.checkpoint()
            costs, rising = np.zeros_like(circulation.low), np.zeros(len(circulation.low), bool)
            if name == "filled":
                costs[-1] = -1
            elif name == "waiting":
                costs[self._people], rising[self._people] = 1 - problem.periods_owed, True
            elif name == "repeats":
                costs[self._pairs], rising[self._pairs] = problem.before, True
            elif name == "changes" and len(problem.periods) == 1:
                costs[self._pairs] = problem.change_costs(0, np.arange(len(problem.pairs)))
            elif name in SUMS:
                costs[self._pairs] = problem.pair_values(name)
            else:
                continue
            self._exact &= circulation.minimise(costs, rising)
            if self._exact:
                flow = circulation.flow
                self.least[name] = problem.base(name) + int(costs @ flow + triangle(flow[rising]).sum())

    def draw_lots(self, budget: Budget) -> None:
        """Choose among the best flows by chance, so that ties do not favour the top of the roster."""
        arcs = len(self.circulation.low)
        self.circulation.reroute(budget.random.integers(_RESOLUTION, size=arcs), np.ones(arcs, bool))

    def lower_the_worst(self, spare_rank: int, budget: Budget) -> None:
        """Lower the worst mean rank, adding no more than so much to the people's rank."""
        circulation, pairs, earlier = self.circulation, self.problem.pairs, self.problem.rest.ranks
        people, earlier_sums, earlier_counts = earlier.shape[1], earlier.sum(axis=0), (earlier > 0).sum(axis=0)
        cap, weights = int(self.uses @ pairs.left_rank) + spare_rank, np.ones(people)
        # Less than one step of the people's rank.
        ties = (pairs.right_rank - 1) * (_RESOLUTION // 8) // pairs.right_rank.max(initial=1)
        costs, among = np.zeros_like(circulation.low), np.ones(len(circulation.low), bool)
        best, least, idle = circulation.flow, (np.inf, 0), 0
        for _ in range(1 + round(_ROUNDS * min(budget.effort, 4))):
            budget.checkpoint()
            sums = earlier_sums + np.bincount(pairs.person, self.uses * pairs.left_rank, people)
            means = sums / (earlier_counts + circulation.flow[self._people]).clip(min=1)
            if (rank := int(self.uses @ pairs.left_rank)) <= cap and (means.max(), rank) < least:
                best, least, idle = circulation.flow, (means.max(), rank), 0
            if (idle := idle + 1) > _PATIENCE * (1 + (spare_rank > 0)) or np.ptp(means) == 0:
                break
            near = means > max(_NEAR * means.max(), means.min()) - 1e-9
            weights = np.where(near, weights * _GROWTH, weights) if rank <= cap else weights**0.9
            moving = near | (weights > 1) | (budget.random.random(people) < _OTHER_PAIRS / len(pairs))
            costs[self._pairs] = np.rint(_RESOLUTION * weights.clip(max=1000))[pairs.person] * pairs.left_rank + ties
            among[self._pairs] = moving[pairs.person]
            circulation.reroute(costs, among)
        circulation.flow = best


def plan_pooled(problem: PairProblem, objectives: Sequence[str], budget: Budget) -> Outcome:
    """Exact when the periods are alike, but for blocking pairs, which it ignores, and the worst mean rank."""
    if not len(problem.pairs):
        return Outcome.empty(problem)
    flow, spare_rank = PooledFlow(problem), 0
    if "worst_mean_rank" in objectives:
        flow.minimise(objectives[: objectives.index("people_rank")], budget)
        limits = flow.circulation.low.copy(), flow.circulation.high.copy()
        flow.minimise(["people_rank", "places_rank"], budget)
        flow.draw_lots(budget)
        flow.circulation.low, flow.circulation.high = limits
        spare_rank = problem.rest.problem.rank_allowance(flow.least.get("people_rank", 0))
    else:
        flow.minimise(objectives, budget)
        flow.draw_lots(budget)
    if problem.is_whole:
        flow.lower_the_worst(spare_rank, budget)
    # Who has their best place first, or waits first, goes by lot too.
    plan = split(problem, budget.random.permutation(flow.chosen), budget)
    for indices in problem.groups.values():
        for index, held in zip(budget.random.permutation(indices), [plan[each] for each in indices], strict=True):
            plan[index] = held
    return Outcome(plan, problem, [flow.least])
