"""Sharing a set of pairs out among periods. This is König's edge colouring, done by one flow for each halving."""

from collections.abc import Callable, Sequence

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairPlan, PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas

# Given some pairs and two runs of periods: the cost of putting each pair in the first run and not in the second.
Bias = Callable[[Ints, range, range], Int64s]

# The prices in `halve` are multiples of the price of an uneven share, which outweighs all the caller's costs.
# A *member* is a person or a place.

# The price of giving a member more pairs than a half has room for.
_OVERFILL = 8
# The price of putting a pair in a half where no period allows it. It outweighs overfilling at both the pair's ends.
_WRONG_HALF = 24


def split(problem: PairProblem, chosen: Ints, budget: Budget, bias: Bias | None = None) -> PairPlan:
    """Give each chosen pair a period. With no bias, the periods get equal shares of all pairs, and of each place's.

    If the periods have the same market, pairs that fit the total quotas all find a period. If not, some may be lost.
    """
    plan: PairPlan = []
    pending = [(chosen, range(len(problem.markets)))]
    while pending:
        budget.checkpoint()
        pairs, periods = pending.pop()
        if len(periods) == 1:
            plan.append(fit_into_period(problem, periods[0], pairs))
            continue
        middle = len(periods) // 2
        first, second = periods[:middle], periods[middle:]
        costs = bias(pairs, first, second) if bias else None
        in_first = halve(problem, pairs, first, second, costs)
        # The first half is taken off the stack first, so the plan grows in the order of the periods.
        pending.append((pairs[~in_first], second))
        pending.append((pairs[in_first], first))
    return plan


def halve(
    problem: PairProblem, chosen: Ints, first: Sequence[int], second: Sequence[int], costs: Int64s | None
) -> Bools:
    """Choose the pairs that go to the `first` periods, so that neither half has more than it can hold.

    `costs` are those of putting each pair in the first half. Without them, each member's pairs are shared evenly.
    """
    person = problem.pairs.person[chosen]
    place = problem.pairs.place[chosen]
    shares_evenly = costs is None
    if costs is None:
        costs = np.zeros(len(chosen), np.int64)
    longest_path = min(problem.people_count, len(problem.instance.right)) + 2
    uneven_price = (np.ptp(np.append(costs, 0)) + 1) * longest_path

    def quotas(owner: Ints, room_in_first: Int64s, room_in_second: Int64s) -> Quotas:
        """Price the number of each member's pairs that go to the first half.

        Fewer than `least` overfill the second half, and more than `most` overfill the first. Between those, only the
        numbers in `free_range` cost nothing.
        """
        load = np.bincount(owner, minlength=len(room_in_first))
        most = np.minimum(room_in_first, load)
        least = (load - room_in_second).clip(0, most)
        if shares_evenly:
            share, remainder = np.divmod(load * room_in_first, (room_in_first + room_in_second).clip(min=1))
            free_range = [share.clip(least, most), (share + (remainder > 0)).clip(least, most)]
        else:
            free_range = [least, most]
        prices = [uneven_price * multiple for multiple in (-_OVERFILL, -1, 0, 1, _OVERFILL)]
        return Quotas.tiered([least, *free_range, most, load], prices)

    halves = (first, second)
    people = quotas(person, *(problem.total(lambda market: market.free, half) for half in halves))
    places = quotas(place, *(problem.total(lambda market: market.seats, half) for half in halves))
    fits_first, fits_second = (problem.total(lambda market: market.open[chosen], half) > 0 for half in halves)
    costs = costs + _WRONG_HALF * uneven_price * (fits_second.astype(np.int64) - fits_first)

    size = None
    periods_are_alike = len({problem.markets[index] for index in (*first, *second)}) == 1
    if periods_are_alike and shares_evenly:
        size = len(chosen) * len(first) // (len(first) + len(second))
    return Network(person, place, people, places).cheapest(costs, size) > 0


def fit_into_period(problem: PairProblem, index: int, chosen: Ints) -> Int64s:
    """The matching of as many of the chosen pairs as one period can hold, with the fewest changes."""
    market = problem.markets[index]
    chosen = chosen[market.open[chosen]]
    person = problem.pairs.person[chosen]
    place = problem.pairs.place[chosen]
    if (np.bincount(person) > 1).any() or (market.head_counts(chosen) > market.seats).any():
        network = Network(person, place, Quotas.between(0, market.free), Quotas.between(0, market.seats))
        chosen = chosen[network.cheapest_of_most(problem.change_costs(index, chosen)) > 0]
    return problem.as_held(chosen)
