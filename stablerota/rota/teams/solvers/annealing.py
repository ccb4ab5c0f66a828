"""Local search for a pool's rota: a walk that fills more seats, and simulated annealing on the other objectives."""

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.problem import CHANGES, IDLE, OBJECTIVE_COUNT, RANK, TRIOS, UNMET, WAITS, PoolProblem
from stablerota.rota.teams.solvers.scoring import scored_rounds
from stablerota.rota.teams.solvers.walk import NOT_FILLING, Floats, walk

# The work for each free seat at effort 1, in entries looked at. More finds lower ranks.
_WORK_PER_SEAT = 500_000
# The most work in all at effort 1.
_MOST_WORK = 300_000_000
# The share of the work for filling seats. The rest is for annealing.
_FILLING_SHARE = 0.3
# Each search runs in this many stages. The planning can be cancelled between any two.
_STAGES = 100
# The first temperature, as a share of the mean rank.
_FIRST_TEMPERATURE = 0.4
# With less than the usual work for each seat, a hot start loses more than the search wins back. So the first
# temperature falls in proportion to the work, down to this.
_LOWEST_FIRST_TEMPERATURE = 0.1
# The last temperature, as a share of the mean rank.
_LAST_TEMPERATURE = 0.01
# The weight of an unmet blocking pair in the first stage, in mean ranks. A low weight lets the search move freely.
_FIRST_UNMET_WEIGHT = 1.0
# Its weight in the last stage.
_LAST_UNMET_WEIGHT = 10.0
# The progress at the start and at the end of filling.
_FILLING_PROGRESS = (0.1, 0.3)
# The progress at the start and at the end of annealing.
_ANNEALING_PROGRESS = (0.3, 0.8)


def fill_seats(problem: PoolProblem, held: Int32s, fewest_idle: int, budget: Budget) -> Int32s:
    """A plan that scores no worse. The walk takes any move that adds no idle seat, until `fewest_idle` are left."""
    state = scored_rounds(problem, held)
    best = held.copy()
    best_score = state.score.copy()
    stage_work = int(_total_work(problem, budget) * _FILLING_SHARE / _STAGES)
    no_weights = np.zeros(OBJECTIVE_COUNT)
    for progress in np.linspace(*_FILLING_PROGRESS, _STAGES, endpoint=False):
        if best_score[IDLE] <= fewest_idle:
            break
        budget.checkpoint(progress)
        seed = int(budget.random.integers(2**31))
        walk(problem, state, best, best_score, no_weights, 0.0, stage_work, fewest_idle, seed)
    return best


def anneal(problem: PoolProblem, held: Int32s, bounds: Int64s, budget: Budget) -> Int32s:
    """A plan that scores no worse. The search ends early if it meets the lower `bounds` of every objective."""
    state = scored_rounds(problem, held)
    best = held.copy()
    best_score = state.score.copy()
    work = _total_work(problem, budget)
    stage_work = int(work * (1 - _FILLING_SHARE) / _STAGES)
    seat_count = problem.free.sum()
    mean_rank = max(best_score[RANK] / max(seat_count - best_score[IDLE], 1), 1)
    in_proportion = _FIRST_TEMPERATURE * work / (_WORK_PER_SEAT * max(seat_count, 1))
    first_temperature = np.clip(in_proportion, _LOWEST_FIRST_TEMPERATURE, _FIRST_TEMPERATURE)

    for fraction_done in np.linspace(0, 1, _STAGES):
        if (best_score <= bounds).all():
            break
        budget.checkpoint(float(np.interp(fraction_done, (0, 1), _ANNEALING_PROGRESS)))
        weights = _weights(problem, mean_rank, fraction_done)
        temperature = mean_rank * first_temperature * (_LAST_TEMPERATURE / first_temperature) ** fraction_done
        seed = int(budget.random.integers(2**31))
        walk(problem, state, best, best_score, weights, temperature, stage_work, NOT_FILLING, seed)
    return best


def _total_work(problem: PoolProblem, budget: Budget) -> float:
    return budget.effort * min(_WORK_PER_SEAT * int(problem.free.sum()), _MOST_WORK)


def _weights(problem: PoolProblem, mean_rank: float, fraction_done: float) -> Floats:
    """The weights of the objectives at one stage.

    They start close together, so that the search can move freely. By the end, each objective outweighs what one move
    can change in those below it.
    """
    rounds, people = problem.free.shape
    weights = np.zeros(OBJECTIVE_COUNT)
    weights[RANK] = 1
    weights[UNMET] = mean_rank * _FIRST_UNMET_WEIGHT * (_LAST_UNMET_WEIGHT / _FIRST_UNMET_WEIGHT) ** fraction_done
    # The factor allows for two people, each of whose pairs may come to block.
    weights[TRIOS] = weights[UNMET] * (2 * (people + 1) ** fraction_done)
    weights[WAITS] = weights[TRIOS]
    if problem.allows_trios:
        # A team of three changes the counts of three people.
        weights[WAITS] *= 1 + 3 * fraction_done
    # One more idle round adds about twice a person's idle rounds to the sum of squares.
    weights[CHANGES] = weights[WAITS] * (1 + 2 * rounds * fraction_done)
    return weights
