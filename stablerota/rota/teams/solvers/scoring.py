"""The score of a pool's plan, kept up to date as the plan changes. Every method for pools is judged by it.

A *move* is an array with a row for each seat that changes: its round, its person, and their two new entries.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, int32s
from stablerota.kernels.decorator import kernel
from stablerota.rota.teams.solvers.problem import (
    ANYONE,
    CHANGES,
    IDLE,
    OBJECTIVE_COUNT,
    RANK,
    TRIOS,
    UNMET,
    WAITS,
    PartnerTable,
    PoolProblem,
)

# The columns of a move.
ROUND, PERSON, FIRST_ENTRY, SECOND_ENTRY = range(4)


class ScoredRounds(NamedTuple):
    """A plan with its score, and the counts behind that. What is by pair is stored at the lower of its two entries."""

    held: Int32s
    cutoff: Int32s  # [round, person]: the person would rather have any of their entries before this one.
    holders: Int32s  # By pair: how many of its ends hold it. That is 2 if it meets, and 0 if not.
    round_of: Int32s  # By pair: the round in which it meets, if it does.
    rounds_blocked: Int32s  # By pair.
    waits: Int64s  # By person: their idle rounds, the earlier ones included.
    trios: Int64s  # By person: their rounds in a team of three, the earlier ones included.
    trio_member: Int32s  # By round: someone in its team of three, if it has one.
    score: Int64s


def scored_rounds(problem: PoolProblem, held: Int32s) -> ScoredRounds:
    """Score a plan. It starts from a state in which everyone is idle and envies nobody, and makes one large move."""
    table = problem.table
    free = problem.free
    entry_count = len(table.twin)
    waits = problem.earlier_waits + free.sum(axis=0)
    score = np.zeros(OBJECTIVE_COUNT, np.int64)
    score[IDLE] = free.sum()
    score[CHANGES] = (problem.previous[free, 0] >= 0).sum()
    score[WAITS] = waits @ waits
    score[TRIOS] = problem.earlier_trios @ problem.earlier_trios
    score[UNMET] = problem.blocked_earlier.sum() // 2
    state = ScoredRounds(
        held=np.full_like(held, NOBODY),
        cutoff=np.tile(int32s(table.offsets[:-1]), (len(free), 1)),
        holders=np.zeros(entry_count, np.int32),
        round_of=np.zeros(entry_count, np.int32),
        rounds_blocked=problem.blocked_earlier.astype(np.int32),
        waits=waits,
        trios=problem.earlier_trios.copy(),
        trio_member=np.zeros(len(free), np.int32),
        score=score,
    )
    move = int32s(np.column_stack([np.argwhere(free), held[free]]))
    apply_move(problem, state, move, len(move))
    update_blocking(table, state, move, len(move))
    return state


def score_of(problem: PoolProblem, held: Int32s) -> tuple[int, ...]:
    return tuple(scored_rounds(problem, held).score.tolist())


@kernel
def apply_move(problem: PoolProblem, state: ScoredRounds, move: Int32s, size: int) -> None:
    """Make the first `size` rows of a move. The rows then hold the old entries, so a second call undoes the move.

    Which pairs block is left to `update_blocking`, since that costs more and most moves are undone without it.
    """
    table = problem.table
    held = state.held
    score = state.score
    previous = problem.previous
    for row in range(size):
        round_, person = move[row, ROUND], move[row, PERSON]
        # The first pass takes the seat's old entries out of the counts, and the second puts its new ones in.
        for sign in (-1, 1):
            is_leaving = sign < 0
            first, second = held[round_, person, 0], held[round_, person, 1]
            higher_partner = NOBODY
            lower_partner = NOBODY
            for entry in (first, second):
                if entry == NOBODY:
                    continue
                pair = min(entry, table.twin[entry])
                # A pair is met as soon as one end holds it, and is unmet again when the last end leaves it.
                if state.rounds_blocked[pair] and state.holders[pair] == int(is_leaving):
                    score[UNMET] -= sign
                state.holders[pair] += sign
                if not is_leaving:
                    state.round_of[pair] = round_
                score[RANK] += sign * table.rank[entry]
                lower_partner = min(higher_partner, table.partner[entry])
                higher_partner = max(higher_partner, table.partner[entry])
            # A square changes by 2n + 1 when n rises by one, and by -2n + 1 when it falls by one.
            if first == NOBODY:
                score[IDLE] += sign
                score[WAITS] += 2 * sign * state.waits[person] + 1
                state.waits[person] += sign
            if second != NOBODY:
                score[TRIOS] += 2 * sign * state.trios[person] + 1
                state.trios[person] += sign
                if not is_leaving:
                    state.trio_member[round_] = person
            previous_higher, previous_lower = previous[round_, person, 0], previous[round_, person, 1]
            if previous_higher != ANYONE and (previous_higher != higher_partner or previous_lower != lower_partner):
                score[CHANGES] += sign
            if is_leaving:
                held[round_, person, 0], move[row, FIRST_ENTRY] = move[row, FIRST_ENTRY], first
                held[round_, person, 1], move[row, SECOND_ENTRY] = move[row, SECOND_ENTRY], second


@kernel
def update_blocking(table: PartnerTable, state: ScoredRounds, move: Int32s, size: int) -> int:
    """Bring the blocking pairs of a move's people up to date. Returns the number of entries that it looked at.

    Someone in a team of three would give up the partner whom they like less.
    """
    cutoff = state.cutoff
    entries_seen = 0
    for row in range(size):
        round_, person = move[row, ROUND], move[row, PERSON]
        worst_entry = max(state.held[round_, person, 0], state.held[round_, person, 1])
        old_cutoff = cutoff[round_, person]
        new_cutoff = table.tie_start[worst_entry] if worst_entry != NOBODY else table.offsets[person + 1]
        sign = 1 if new_cutoff > old_cutoff else -1
        # The person starts or stops wanting the entries between the two cutoffs. Those who want them too are blocking.
        for entry in range(min(old_cutoff, new_cutoff), max(old_cutoff, new_cutoff)):
            twin = table.twin[entry]
            if twin < cutoff[round_, table.partner[entry]]:
                pair = min(entry, twin)
                is_first_or_last_block = state.rounds_blocked[pair] == int(sign < 0)
                if is_first_or_last_block and not state.holders[pair]:
                    state.score[UNMET] += sign
                state.rounds_blocked[pair] += sign
        cutoff[round_, person] = new_cutoff
        entries_seen += abs(new_cutoff - old_cutoff)
    return entries_seen
