"""Local search: a walk that pairs more people, then simulated annealing on the other aims."""

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.moves import MOST_ROWS_OF_A_PATH, alternating_path, below, change_trio, kempe_chain
from stablerota.rota.teams.solvers.problem import AIMS, CHANGES, IDLE, RANK, TRIOS, UNMET, WAITS, Problem
from stablerota.rota.teams.solvers.scoring import State, state_of, swap_in, update_blocking

Floats = NDArray[np.float64]

# Work is counted in list entries looked at, and a move costs about so many before it looks at any.
_MOVE_WORK = 100
# Work for each person and round at effort 1, and in all. More finds lower ranks.
_WORK_PER_SEAT, _MOST_WORK = 500_000, 300_000_000
_FILLING_SHARE = 0.3
_STAGES = 100
# The first and last temperatures, as shares of the mean rank.
_HOTTEST, _COLDEST = 0.4, 0.01
# With less than the usual work for each seat, a hot start would lose more than the search wins back.
_LEAST_HOTTEST = 0.1
# What an unmet blocking pair weighs at first and at last, in mean ranks. A light start lets pairs pass each other.
_LIGHTEST, _HEAVIEST = 1.0, 10.0
# The shares of moves that exchange pairs between rounds, and that change a team of three.
_KEMPE_SHARE, _TRIO_SHARE = 0.2, 0.1
# Longer Kempe chains cost much to score and seldom help, unless seats are being filled.
_MOST_KEMPE_ROWS = 32


def improved(problem: Problem, held: Int32s, bounds: Int64s, budget: Budget) -> Int32s:
    """A plan that scores no worse. The search stops early if it meets the lower `bounds` of every aim."""
    work = budget.effort * min(_WORK_PER_SEAT * int(problem.free.sum()), _MOST_WORK)
    best, state = held.copy(), state_of(problem, held)
    best_score = state.score.copy()
    if not len(problem.table.twin):
        return best

    def stage(weights: Floats, temperature: float, share: float, filling: bool) -> None:
        seed, steps = int(budget.random.integers(2**31)), int(work * share / _STAGES)
        _search(problem, state, best, best_score, weights, temperature, steps, bounds[IDLE] if filling else -1, seed)

    for number in range(_STAGES):
        if best_score[IDLE] > bounds[IDLE]:
            budget.checkpoint(0.1 + 0.2 * number / _STAGES)
            stage(np.zeros(AIMS), 0.0, _FILLING_SHARE, True)
    state = state_of(problem, best)
    mean_rank = max(best_score[RANK] / max(problem.free.sum() - best_score[IDLE], 1), 1)
    hottest = np.clip(_HOTTEST * work / (_WORK_PER_SEAT * max(problem.free.sum(), 1)), _LEAST_HOTTEST, _HOTTEST)
    for number, gone in enumerate(np.linspace(0, 1, _STAGES)):
        if (best_score <= bounds).all():
            break
        budget.checkpoint(0.3 + 0.5 * number / _STAGES)
        weights = np.zeros(AIMS)
        weights[RANK], weights[UNMET] = 1, mean_rank * _LIGHTEST * (_HEAVIEST / _LIGHTEST) ** gone
        # Each aim must outweigh what one move can change of those below it: a person's every pair may block.
        step = 2 * (len(problem.waited) + 1) ** gone
        weights[TRIOS] = weights[UNMET] * step
        weights[WAITS] = weights[TRIOS] * (1 + 3 * gone * problem.trios)
        weights[CHANGES] = weights[WAITS] * (1 + 2 * len(held) * gone)
        stage(weights, mean_rank * hottest * (_COLDEST / hottest) ** gone, 1 - _FILLING_SHARE, False)
    return best


@kernel
def _search(
    problem: Problem,
    state: State,
    best: Int32s,
    best_score: Int64s,
    weights: Floats,
    temperature: float,
    work: int,
    fewest_idle: int,
    seed: int,
) -> None:
    """Make moves at one temperature, none of which leaves more people idle. Keeps the best plan seen in `best`.

    With `fewest_idle` of 0 or more, moves start from idle people, until no more than so many are.
    """
    np.random.seed(seed)
    (rounds, people), score, filling = problem.free.shape, state.score, fewest_idle >= 0
    move = np.empty((max(2 * people, MOST_ROWS_OF_A_PATH, _MOST_KEMPE_ROWS), 4), np.int32)
    unsaved = 0
    while work > 0 and score[IDLE] > fewest_idle:
        seat = below(rounds * people)
        while filling and (state.held[seat // people, seat % people, 0] >= 0 or not problem.free.flat[seat]):
            seat, work = below(rounds * people), work - 2
        turn, person, kind = seat // people, seat % people, np.random.random()
        work -= _MOVE_WORK
        allowance = -temperature * np.log(1 - np.random.random())
        if not problem.free[turn, person]:
            continue
        if kind < _KEMPE_SHARE and rounds > 1:
            size = kempe_chain(problem, state, move, turn, person, len(move) if filling else _MOST_KEMPE_ROWS)
        elif kind > 1 - _TRIO_SHARE and problem.trios:
            size = change_trio(problem, state, move, turn, person)
        elif state.held[turn, person, 1] >= 0:
            continue
        else:
            anywhere = filling or not below(8)
            window, tries = people if anywhere else 3 * rounds + 4, people if filling else 4
            slack = allowance if not anywhere and (not score[UNMET] or below(2)) else np.inf
            size = alternating_path(problem, state, move, turn, person, window, tries, slack)
        if not size:
            continue
        idle, limit = score[IDLE], _energy(score, weights) + allowance
        swap_in(problem, state, move, size)
        work -= 20 * size
        gained = score[IDLE] < idle
        if score[IDLE] > idle or (not gained and _energy(score, weights) - weights[UNMET] * score[UNMET] > limit):
            swap_in(problem, state, move, size)
            continue
        work -= update_blocking(problem.table, state, move, size)
        if not gained and _energy(score, weights) > limit:
            swap_in(problem, state, move, size)
            work -= update_blocking(problem.table, state, move, size)
            continue
        # Copying the plan after every move would cost more than the moves.
        unsaved += _MOVE_WORK
        if unsaved >= rounds * people:
            unsaved = 0
            _keep_if_best(state, best, best_score)
    _keep_if_best(state, best, best_score)


@kernel
def _energy(score: Int64s, weights: Floats) -> float:
    energy = 0.0
    for aim in range(AIMS):
        energy += weights[aim] * score[aim]
    return energy


@kernel
def _keep_if_best(state: State, best: Int32s, best_score: Int64s) -> None:
    aim = 0
    while aim < AIMS - 1 and state.score[aim] == best_score[aim]:
        aim += 1
    if state.score[aim] < best_score[aim]:
        for aim in range(AIMS):
            best_score[aim] = state.score[aim]
        kept, held = best.reshape(-1), state.held.reshape(-1)
        for cell in range(len(kept)):
            kept[cell] = held[cell]
