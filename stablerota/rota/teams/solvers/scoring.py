"""The score of a plan, kept up to date as it changes. Every search of a pool's rota is judged by it."""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, int32s
from stablerota.kernels.decorator import kernel
from stablerota.rota.teams.solvers.problem import AIMS, ANYONE, CHANGES, IDLE, RANK, TRIOS, UNMET, WAITS, Problem, Table


class State(NamedTuple):
    """A pair is counted at the lower of its two entries."""

    held: Int32s
    cutoff: Int32s  # [round, person]: they would rather have any entry before this one.
    holders: Int32s  # By pair: 2 if it meets.
    round_of: Int32s  # By pair, if it meets.
    blocks: Int32s  # By pair: in how many rounds.
    waits: Int64s
    tripled: Int64s
    trio_member: Int32s  # By round: someone in its team of three, if it has one.
    score: Int64s


def state_of(problem: Problem, held: Int32s) -> State:
    table, free = problem.table, problem.free
    entries, waits = len(table.twin), problem.waited + free.sum(axis=0)
    # It starts with everyone idle and wanting nobody.
    score = np.zeros(AIMS, np.int64)
    score[IDLE], score[CHANGES] = free.sum(), (problem.previous[free, 0] >= 0).sum()
    score[WAITS], score[TRIOS] = waits @ waits, problem.tripled @ problem.tripled
    score[UNMET] = problem.blocked.sum() // 2
    state = State(
        np.full_like(held, NOBODY),
        np.tile(int32s(table.offsets[:-1]), (len(free), 1)),
        np.zeros(entries, np.int32),
        np.zeros(entries, np.int32),
        problem.blocked.astype(np.int32),
        waits,
        problem.tripled.copy(),
        np.zeros(len(free), np.int32),
        score,
    )
    seats = int32s(np.column_stack([np.argwhere(free), held[free]]))
    swap_in(problem, state, seats, len(seats))
    update_blocking(table, state, seats, len(seats))
    return state


def score_of(problem: Problem, held: Int32s) -> tuple[int, ...]:
    return tuple(state_of(problem, held).score.tolist())


@kernel
def swap_in(problem: Problem, state: State, move: Int32s, size: int) -> None:
    """Make a *move*: rows of round, person and two entries. They then hold what was there, so a second call undoes it.

    The blocking pairs are left to `update_blocking`, which costs more, and which most moves never need.
    """
    table, held, score, previous = problem.table, state.held, state.score, problem.previous
    for row in range(size):
        turn, person = move[row, 0], move[row, 1]
        for sign in (-1, 1):
            first, second = held[turn, person, 0], held[turn, person, 1]
            one = other = NOBODY
            for entry in (first, second):
                if entry >= 0:
                    pair = min(entry, table.twin[entry])
                    if state.blocks[pair] and state.holders[pair] == (sign < 0):
                        score[UNMET] -= sign
                    state.holders[pair] += sign
                    if sign > 0:
                        state.round_of[pair] = turn
                    score[RANK] += sign * table.rank[entry]
                    one, other = max(one, table.partner[entry]), min(one, table.partner[entry])
            if first < 0:
                score[IDLE] += sign
                score[WAITS] += 2 * sign * state.waits[person] + 1
                state.waits[person] += sign
            if second >= 0:
                score[TRIOS] += 2 * sign * state.tripled[person] + 1
                state.tripled[person] += sign
                if sign > 0:
                    state.trio_member[turn] = person
            before = previous[turn, person, 0]
            if before != ANYONE and (before != one or previous[turn, person, 1] != other):
                score[CHANGES] += sign
            if sign < 0:
                held[turn, person, 0], held[turn, person, 1] = move[row, 2], move[row, 3]
                move[row, 2], move[row, 3] = first, second


@kernel
def update_blocking(table: Table, state: State, move: Int32s, size: int) -> int:
    """Bring the blocking pairs of a move's people up to date. Returns how many entries that looked at.

    Someone in a team of three would give up the partner whom they like less.
    """
    cutoff, work = state.cutoff, 0
    for row in range(size):
        turn, person = move[row, 0], move[row, 1]
        worst = max(state.held[turn, person, 0], state.held[turn, person, 1])
        old, new = cutoff[turn, person], table.tie_start[worst] if worst >= 0 else table.offsets[person + 1]
        sign = 1 if new > old else -1
        for entry in range(min(old, new), max(old, new)):
            twin = table.twin[entry]
            if twin < cutoff[turn, table.partner[entry]]:
                pair = min(entry, twin)
                if not state.holders[pair] and state.blocks[pair] == (sign < 0):
                    state.score[UNMET] += sign
                state.blocks[pair] += sign
        cutoff[turn, person] = new
        work += abs(new - old)
    return work
