"""Simulated annealing on the unmet blocking pairs of a rotating rota. On small markets it gets further than the flows.

This module sets up the state and cools it. The moves are in kernels/rota_annealing.py.
"""

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, offsets_of
from stablerota.kernels.rota_annealing import MOST_MOVE_ROWS, AnnealingState, anneal_at, take_seat
from stablerota.rota.period import WORST
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairPlan, PairProblem

# The first temperature, in unmet blocking pairs. A hotter start forgets more of the plan that it is given.
_FIRST_TEMPERATURE = 0.5
# The last temperature, at which a move that adds an unmet blocking pair is almost never taken.
_LAST_TEMPERATURE = 0.1
# The number of temperatures. The planning can be cancelled between any two.
_TEMPERATURES = 50
# The progress when annealing starts.
_PROGRESS_AT_START = 0.6
# The progress that annealing adds.
_PROGRESS_SHARE = 0.2


def anneal(problem: PairProblem, plan: PairPlan, steps: int, budget: Budget) -> PairPlan:
    """The plan with the fewest unmet blocking pairs that is reached in so many steps."""
    state = _initial_state(problem, plan)
    best = np.array(plan)
    move = np.empty((MOST_MOVE_ROWS, 3), np.int64)
    for number, temperature in enumerate(np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _TEMPERATURES)):
        budget.checkpoint(_PROGRESS_AT_START + _PROGRESS_SHARE * number / _TEMPERATURES)
        seed = int(budget.random.integers(2**31))
        anneal_at(state, best, move, steps // _TEMPERATURES, temperature, seed)
    return list(best)


def _initial_state(problem: PairProblem, plan: PairPlan) -> AnnealingState:
    """The kernel's state for a plan. Its arrays get an extra pair and an extra place, which stand for no place."""
    pairs = problem.pairs
    place_count = len(problem.instance.right)
    periods = list(zip(problem.markets, plan, strict=True))

    uses = problem.uses(plan)
    periods_blocked: Int64s = np.sum([market.blocking(held) for market, held in periods], axis=0, dtype=np.int64)
    pair_rows = np.column_stack([pairs.person, pairs.place, pairs.left_rank, pairs.right_rank, uses, periods_blocked])
    row_for_no_place = [NOBODY, place_count, WORST, 0, 0, 0]

    list_lengths = np.bincount(pairs.place, minlength=place_count)
    place_offsets = offsets_of(list_lengths)
    seats = np.array([np.append(market.seats, 0) for market in problem.markets])
    usable_seats = np.minimum(seats.max(axis=0)[:-1], list_lengths)
    first_seat = offsets_of([*usable_seats, problem.people_count])

    cutoffs = np.array([market.cutoffs(held) for market, held in periods], np.int64)
    # By period and place: the number of people who beat its cutoff.
    beating_counts = [
        np.bincount(pairs.place[pairs.right_rank < period_cutoffs[pairs.place]], minlength=place_count)
        for period_cutoffs in cutoffs
    ]
    waits = problem.waited + sum(market.free & (held == NOBODY) for market, held in periods)
    blocked_by_unused = periods_blocked[uses == 0]
    unmet = np.count_nonzero(blocked_by_unused)

    state = AnnealingState(
        pairs=np.vstack([pair_rows, row_for_no_place]),
        person_offsets=pairs.offsets,
        by_place=problem.place_lists.order,
        place_offsets=place_offsets,
        open=np.array([np.append(market.open, True) for market in problem.markets]),
        seats=seats,
        first_seat=first_seat,
        held=np.array(plan),
        seated=np.zeros((len(plan), first_seat[-1]), np.int64),
        head_counts=np.zeros_like(seats),
        cutoffs=cutoffs,
        cutoff_positions=place_offsets[:-1] + np.array(beating_counts),
        waits=waits,
        totals=np.array([unmet, blocked_by_unused.sum(), (waits**2).sum(), unmet]),
    )
    for index, market in enumerate(problem.markets):
        for person in np.flatnonzero(market.free).tolist():
            take_seat(state, index, person)
    return state
