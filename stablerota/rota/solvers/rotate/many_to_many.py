"""Rotating rotas from stable matchings of the many-to-many market, in which a person takes one place for each period.

However such a matching is split into periods, no pair that it leaves out can block. Give each place a cutoff and each
person a floor, and the stable matchings that respect them are the solutions of a flow, as in stable/cutoffs.py.

A cutoff is the worst rank that a place accepts, and a floor is the worst rank that a person accepts. A matching here
is an array that says of each pair whether it is held.
"""

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, ranges
from stablerota.rota.period import WORST
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Floats, PairProblem, fits_in_seats
from stablerota.rota.solvers.flows.network import Network, Quotas

# A flow takes whole numbers, so `PairProblem.blended_cost` is multiplied by this and rounded.
_RESOLUTION = 1000
# Random costs from 0 to 1, divided by this, let the search move among equally good matchings.
_NOISE_DIVISOR = 100
# One more pair in the matching is worth this many times the dearest pair.
_VALUE_OF_PAIR = 4
# The search ends after this many steps that gain nothing.
_PATIENCE = 12
# How many times a step looks at each pair. The budget counts its work by this.
_LOOKS_PER_STEP = 3


def stable_pairs(problem: PairProblem, budget: Budget, share: float) -> Int64s:
    """The pairs of the largest and then cheapest stable matching that a `share` of the budget finds."""

    def score(matching: Bools) -> tuple[int, float]:
        return -int(matching.sum()), float(problem.blended_cost @ matching)

    current = _deferred_acceptance(problem, budget.random.random(len(problem.pairs)))
    best = current
    idle_steps = 0
    for _ in budget.steps(1, len(problem.pairs), share):
        current = _step(problem, current, budget)
        if score(current) < score(best):
            best = current
            idle_steps = 0
        else:
            idle_steps += 1
        if idle_steps > _PATIENCE:
            break
    return np.flatnonzero(best)


def _deferred_acceptance(problem: PairProblem, tie_break: Floats) -> Bools:
    """A stable matching. In each round, people propose to as many new places as they lack, and places keep the best."""
    pairs = problem.pairs
    turns, seats = problem.most_pairs
    by_person = np.lexsort((tie_break, pairs.left_rank, pairs.person))
    position_by_place = np.argsort(np.lexsort((tie_break, pairs.right_rank, pairs.place)))
    held = np.zeros(0, np.int64)
    next_proposal = pairs.offsets[:-1]
    lacking = turns
    while True:
        ends = np.minimum(next_proposal + lacking, pairs.offsets[1:])
        proposals = by_person[ranges(next_proposal, ends)[0]]
        if not len(proposals):
            return np.bincount(held, minlength=len(pairs)) > 0
        applicants = np.concatenate([held, proposals])
        applicants = applicants[np.argsort(position_by_place[applicants], kind="stable")]
        places = pairs.place[applicants]
        accepted = fits_in_seats(places, seats[places])
        held = applicants[accepted]
        lacking = np.bincount(pairs.person[applicants[~accepted]], minlength=len(turns))
        next_proposal = ends


def _worst_held_rank(owner: Ints, rank: Ints, is_held: Bools, quota: Int64s) -> Int64s:
    """By member of one side: the rank of their worst pair, or WORST if they have room for another."""
    worst = np.where(np.bincount(owner[is_held], minlength=len(quota)) < quota, WORST, 0)
    np.maximum.at(worst, owner[is_held], rank[is_held])
    return worst


def _best_rank(owner: Ints, rank: Ints, among: Bools, member_count: int) -> Int64s:
    """By member of one side: their best rank `among` some pairs, or WORST if none of those is theirs."""
    best = np.full(member_count, WORST, np.int64)
    np.minimum.at(best, owner[among], rank[among].astype(np.int64))
    return best


def _step(problem: PairProblem, is_held: Bools, budget: Budget) -> Bools:
    """Draw cutoffs and floors that the matching respects, and return the best matching that respects them."""
    pairs = problem.pairs
    person = pairs.person
    place = pairs.place
    turns, seats = problem.most_pairs
    random = budget.random

    # 1. At even odds, a place's cutoff is the rank of its worst holder, or of the best person who would rather have it.
    tightest_floors = _worst_held_rank(person, pairs.left_rank, is_held, turns)
    is_envied = ~is_held & (pairs.left_rank < tightest_floors[person])
    loosest_cutoffs = _best_rank(place, pairs.right_rank, is_envied, len(seats))
    tightest_cutoffs = _worst_held_rank(place, pairs.right_rank, is_held, seats)
    cutoffs = np.where(random.random(len(seats)) < 0.5, loosest_cutoffs, tightest_cutoffs)
    margin = cutoffs[place] - pairs.right_rank  # By pair: positive if the person beats the place's cutoff.

    # 2. At even odds, a person's floor is the rank of their worst place, or of the best other whose cutoff they beat.
    loosest_floors = _best_rank(person, pairs.left_rank, ~is_held & (margin > 0), len(turns))
    floors = np.where(random.random(len(turns)) < 0.5, tightest_floors, loosest_floors)

    # 3. A pair that beats both its cutoff and its floor would block, so it must be held.
    is_forced = (margin > 0) & (pairs.left_rank < floors[person])
    choices = np.flatnonzero((margin >= 0) & (pairs.left_rank <= floors[person]) & ~is_forced)

    # 4. A flow chooses the rest. Whoever has a floor or a cutoff must be full.
    turns_left = turns - np.bincount(person[is_forced], minlength=len(turns))
    seats_left = seats - np.bincount(place[is_forced], minlength=len(seats))
    people = Quotas.between(np.where(floors < WORST, turns_left, 0), turns_left)
    places = Quotas.between(np.where(cutoffs < WORST, seats_left, 0), seats_left)
    costs = problem.blended_cost[choices] + random.random(len(choices)) / _NOISE_DIVISOR
    whole_costs = np.rint(costs * _RESOLUTION).astype(np.int64)
    whole_costs -= _VALUE_OF_PAIR * whole_costs.max(initial=0) + 1
    budget.spend(_LOOKS_PER_STEP * len(pairs), len(choices) + len(turns))
    matching: Bools = is_forced
    matching[choices] = Network(person[choices], place[choices], people, places).cheapest(whole_costs) > 0
    return matching
