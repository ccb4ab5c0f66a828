"""Sharing a set of pairs out among periods: König's edge colouring, by one flow for each halving."""

from collections.abc import Callable, Sequence

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairProblem, Plan
from stablerota.rota.solvers.flows.network import Network, Quotas

# The cost of putting each of some pairs in the first of two groups of periods, and not in the second.
Bias = Callable[[Ints, range, range], Int64s]


def split(problem: PairProblem, chosen: Ints, budget: Budget, bias: Bias | None = None) -> Plan:
    """Give each chosen pair a period. With no bias, the pairs, and every place's, are spread as evenly as can be.

    If the periods have the same market, pairs that fit the total quotas all find a period. If not, some may be lost.
    """
    plan: Plan = []
    pending = [(chosen, range(len(problem.periods)))]
    while pending:
        budget.checkpoint()
        pairs, periods = pending.pop()
        if len(periods) == 1:
            plan.append(fitted(problem, periods[0], pairs))
            continue
        first, second = periods[: len(periods) // 2], periods[len(periods) // 2 :]
        early = halve(problem, pairs, first, second, bias and bias(pairs, first, second))
        pending += [(pairs[~early], second), (pairs[early], first)]
    return plan


def halve(
    problem: PairProblem, chosen: Ints, first: Sequence[int], second: Sequence[int], costs: Int64s | None
) -> Bools:
    """Which of the pairs go to the first group of periods, so that neither group has more than it can hold."""
    person, place = problem.pairs.person[chosen], problem.pairs.place[chosen]
    halves = first, second
    fits_first, fits_second = (problem.total(lambda period: period.open[chosen], half) > 0 for half in halves)
    even, costs = costs is None, np.zeros(len(chosen), np.int64) if costs is None else costs
    heavy = (np.ptp(np.append(costs, 0)) + 1) * (min(len(problem.waited), len(problem.instance.right)) + 2)

    def quotas(owner: Ints, rooms: list[Int64s]) -> Quotas:
        load = np.bincount(owner, minlength=len(rooms[0]))
        most = np.minimum(rooms[0], load)
        least = (load - rooms[1]).clip(0, most)
        share, rest = np.divmod(load * rooms[0], (rooms[0] + rooms[1]).clip(min=1))
        fair = [share.clip(least, most), (share + (rest > 0)).clip(least, most)] if even else [least, most]
        return Quotas.tiered([least, *fair, most, load], [-8 * heavy, -heavy, 0, heavy, 8 * heavy])

    people = quotas(person, [problem.total(lambda period: period.free, half) for half in halves])
    places = quotas(place, [problem.total(lambda period: period.seats, half) for half in halves])
    costs = costs + 24 * heavy * (fits_second.astype(np.int64) - fits_first)
    alike = len({problem.periods[index] for index in (*first, *second)}) == 1
    size = len(chosen) * len(first) // (len(first) + len(second)) if alike and even else None
    return Network(person, place, people, places).cheapest(costs, size) > 0


def fitted(problem: PairProblem, index: int, chosen: Ints) -> Int64s:
    """As many of the pairs as one period can hold."""
    period = problem.periods[index]
    chosen = chosen[period.open[chosen]]
    person, place = problem.pairs.person[chosen], problem.pairs.place[chosen]
    if (np.bincount(person) > 1).any() or (period.head_counts(chosen) > period.seats).any():
        network = Network(person, place, Quotas.between(0, period.free), Quotas.between(0, period.seats))
        chosen = chosen[network.cheapest_of_most(problem.change_costs(index, chosen)) > 0]
    return problem.holding(chosen)
