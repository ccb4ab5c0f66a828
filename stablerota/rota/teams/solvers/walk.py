"""The kernel of a pool's local search: a random walk at one temperature. annealing.py sets its schedule."""

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.rota.teams.solvers.moves import (
    MOST_ROWS_OF_A_PATH,
    alternating_path,
    change_trio,
    kempe_chain,
    random_below,
)
from stablerota.rota.teams.solvers.problem import IDLE, OBJECTIVE_COUNT, UNMET, PoolProblem
from stablerota.rota.teams.solvers.scoring import ScoredRounds, apply_move, update_blocking

Floats = NDArray[np.float64]

# The value of `fewest_idle` for a walk that is not trying to fill seats.
NOT_FILLING = -1

# Work is counted in entries looked at.

# The work of drawing a move.
_WORK_OF_MOVE = 100
# The work of making one row of a move.
_WORK_OF_ROW = 20
# The work of drawing a seat that turns out not to be idle.
_WORK_OF_MISS = 2
# The share of moves that are Kempe chains.
_KEMPE_SHARE = 0.2
# The share of moves that change a team of three, if those are allowed.
_TRIO_SHARE = 0.1
# Longer Kempe chains than this cost much to score and seldom help, unless seats are being filled.
_MOST_KEMPE_ROWS = 32
# One alternating path in this many may take any partner. The others keep to a *window* of each person's cheapest
# pairs, which are those with the least sum of the two ranks.
_ODDS_OF_WIDE_PATH = 8
# The window has this many pairs for each round, since each round uses one up.
_WINDOW_PER_ROUND = 3
# The window has this many pairs besides.
_WINDOW_BASE = 4
# The number of pairs in the window that each step of a path tries.
_TRIES = 4


@kernel
def walk(
    problem: PoolProblem,
    state: ScoredRounds,
    best: Int32s,
    best_score: Int64s,
    weights: Floats,
    temperature: float,
    work: int,
    fewest_idle: int,
    seed: int,
) -> None:
    """Make random moves until the work is spent, and keep the best plan in `best` and its score in `best_score`.

    A move that fills seats is always taken, and one that empties seats never is. Any other is judged by Metropolis's
    rule on the *energy*, which is the weighted sum of the score. Unless `fewest_idle` is NOT_FILLING, every move starts
    from an idle seat, and the walk ends once only so many are left.
    """
    np.random.seed(seed)
    rounds, people = problem.free.shape
    seat_count = rounds * people
    score = state.score
    is_filling = fewest_idle != NOT_FILLING
    move = np.empty((max(2 * people, MOST_ROWS_OF_A_PATH, _MOST_KEMPE_ROWS), 4), np.int32)
    work_since_saving = 0
    while work > 0 and score[IDLE] > fewest_idle:
        # 1. Draw a seat.
        round_, person = divmod(random_below(seat_count), people)
        while is_filling and (state.held[round_, person, 0] != NOBODY or not problem.free[round_, person]):
            round_, person = divmod(random_below(seat_count), people)
            work -= _WORK_OF_MISS
        kind = np.random.random()
        allowed_rise = -temperature * np.log(1 - np.random.random())
        work -= _WORK_OF_MOVE
        if not problem.free[round_, person]:
            continue

        # 2. Draw a move that starts there.
        if kind < _KEMPE_SHARE and rounds > 1:
            size = kempe_chain(problem, state, move, round_, person, len(move) if is_filling else _MOST_KEMPE_ROWS)
        elif kind > 1 - _TRIO_SHARE and problem.allows_trios:
            size = change_trio(problem, state, move, round_, person)
        elif state.held[round_, person, 1] != NOBODY:
            continue
        else:
            window, tries, most_added_rank = _path_limits(rounds, people, is_filling, score[UNMET], allowed_rise)
            size = alternating_path(problem, state, move, round_, person, window, tries, most_added_rank)
        if not size:
            continue

        # 3. Make the move. Undo it at once if it would fail even with no unmet blocking pair at all.
        idle_before = score[IDLE]
        most_energy = _energy(score, weights) + allowed_rise
        apply_move(problem, state, move, size)
        work -= _WORK_OF_ROW * size
        fills_seats = score[IDLE] < idle_before
        least_energy = _energy(score, weights) - weights[UNMET] * score[UNMET]
        if score[IDLE] > idle_before or (not fills_seats and least_energy > most_energy):
            apply_move(problem, state, move, size)
            continue

        # 4. Count the blocking pairs, and undo the move if it fails with them.
        work -= update_blocking(problem.table, state, move, size)
        if not fills_seats and _energy(score, weights) > most_energy:
            apply_move(problem, state, move, size)
            work -= update_blocking(problem.table, state, move, size)
            continue

        # Copying the plan after every move would cost more than the moves do.
        work_since_saving += _WORK_OF_MOVE
        if work_since_saving >= seat_count:
            work_since_saving = 0
            _keep_if_best(state, best, best_score)
    _keep_if_best(state, best, best_score)


@kernel
def _path_limits(rounds: int, people: int, is_filling: bool, unmet: int, allowed_rise: float) -> tuple[int, int, float]:
    """Draw the `window`, `tries` and `most_added_rank` of an alternating path."""
    if is_filling:
        return people, people, np.inf
    if not random_below(_ODDS_OF_WIDE_PATH):
        return people, _TRIES, np.inf
    window = _WINDOW_PER_ROUND * rounds + _WINDOW_BASE
    # A path that adds much rank may still pay by removing an unmet blocking pair, so half of them may try.
    if unmet and not random_below(2):
        return window, _TRIES, np.inf
    return window, _TRIES, allowed_rise


@kernel
def _energy(score: Int64s, weights: Floats) -> float:
    energy = 0.0
    for objective in range(OBJECTIVE_COUNT):
        energy += weights[objective] * score[objective]
    return energy


@kernel
def _keep_if_best(state: ScoredRounds, best: Int32s, best_score: Int64s) -> None:
    first_difference = 0
    while first_difference < OBJECTIVE_COUNT - 1 and state.score[first_difference] == best_score[first_difference]:
        first_difference += 1
    if state.score[first_difference] >= best_score[first_difference]:
        return
    # Plain loops compile much faster than assignments to slices.
    for objective in range(OBJECTIVE_COUNT):
        best_score[objective] = state.score[objective]
    best_entries = best.reshape(-1)
    held_entries = state.held.reshape(-1)
    for index in range(len(best_entries)):
        best_entries[index] = held_entries[index]
