"""Rotating rotas from stable matchings of the many-to-many market, in which a person takes a place for each period.

However such a matching is split into periods, no pair that it leaves out can block. Give each place a cutoff and each
person a floor, and the stable matchings that respect them are the solutions of a flow, as in `cutoffs`.
"""

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, ranges
from stablerota.rota.period import WORST
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Floats, PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas

# Costs are whole numbers up to about this. A hundredth of it is noise, which lets the search cross level ground.
_RESOLUTION = 1000
# The search ends after so many steps that gain nothing.
_PATIENCE = 12


def stable_choice(problem: PairProblem, budget: Budget, share: float) -> Int64s:
    """The pairs of a stable matching that is as large and as cheap as the search finds."""
    held = best = _deferred_acceptance(problem, budget.random.random(len(problem.pairs)))
    idle = 0
    for _ in budget.steps(1, len(problem.pairs), share):
        held = _step(problem, held, budget)
        best = min(best, held, key=lambda each: (-each.sum(), problem.normalised_cost @ each))
        if (idle := 0 if best is held else idle + 1) > _PATIENCE:
            break
    return np.flatnonzero(best)


def _deferred_acceptance(problem: PairProblem, tie_break: Floats) -> Bools:
    pairs, (turns, seats) = problem.pairs, problem.most_pairs
    proposals = np.lexsort((tie_break, pairs.left_rank, pairs.person))
    position = np.argsort(np.lexsort((tie_break, pairs.right_rank, pairs.place)))
    held, following, wanted = np.zeros(0, np.int64), pairs.offsets[:-1], turns
    while len(new := ranges(following, ends := np.minimum(following + wanted, pairs.offsets[1:]))[0]):
        held = np.concatenate([held, proposals[new]])
        held = held[np.argsort(position[held], kind="stable")]
        places = pairs.place[held]
        fits = np.arange(len(held)) - np.searchsorted(places, places) < seats[places]
        held, following, wanted = held[fits], ends, np.bincount(pairs.person[held[~fits]], minlength=len(turns))
    return np.bincount(held, minlength=len(pairs)) > 0


def _worst(owner: Ints, rank: Ints, held: Bools, quota: Int64s) -> Int64s:
    """The rank of each member's worst pair, or WORST if they have room."""
    worst = np.where(np.bincount(owner[held], minlength=len(quota)) < quota, WORST, 0)
    np.maximum.at(worst, owner[held], rank[held])
    return worst


def _best(owner: Ints, rank: Ints, among: Bools, count: int) -> Int64s:
    best = np.full(count, WORST, np.int64)
    np.minimum.at(best, owner[among], rank[among].astype(np.int64))
    return best


def _step(problem: PairProblem, held: Bools, budget: Budget) -> Bools:
    pairs, (turns, seats), random = problem.pairs, problem.most_pairs, budget.random
    person, place, left, right = pairs.person, pairs.place, pairs.left_rank, pairs.right_rank
    own = _worst(person, left, held, turns)
    loosest = _best(place, right, ~held & (left < own[person]), len(seats))
    cutoffs = np.where(random.random(len(seats)) < 0.5, loosest, _worst(place, right, held, seats))
    margin = cutoffs[place] - right
    floors = np.where(random.random(len(turns)) < 0.5, own, _best(person, left, ~held & (margin > 0), len(turns)))
    forced = (margin > 0) & (left < floors[person])
    choices = np.flatnonzero((margin >= 0) & (left <= floors[person]) & ~forced)

    costs = problem.normalised_cost[choices] + random.random(len(choices)) / 100
    turns = turns - np.bincount(person[forced], minlength=len(turns))
    seats = seats - np.bincount(place[forced], minlength=len(seats))
    quotas = Quotas.between(turns * (floors < WORST), turns), Quotas.between(seats * (cutoffs < WORST), seats)
    whole = np.rint(costs * _RESOLUTION).astype(np.int64)
    network = Network(person[choices], place[choices], *quotas)
    budget.spend(3 * len(pairs), len(choices) + len(turns))
    forced[choices] = network.cheapest(whole - 4 * whole.max(initial=0) - 1) > 0
    return forced
