"""Random moves that keep a plan valid. Each fills rows of `move` and returns how many, or 0 if it finds none."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.rota.teams.solvers.problem import Problem, Table
from stablerota.rota.teams.solvers.scoring import State

# A longer path reaches more plans, and is less often accepted.
_MOST_STEPS = 6
MOST_ROWS_OF_A_PATH = 2 * _MOST_STEPS + 4


@kernel
def below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _entry(table: Table, person: int, other: int) -> int:
    low, high = table.offsets[person], table.offsets[person + 1]
    while low < high:
        middle = (low + high) // 2
        entry = table.by_partner[middle]
        if table.partner[entry] == other:
            return int(entry)
        low, high = (middle + 1, high) if table.partner[entry] < other else (low, middle)
    return NOBODY


@kernel
def _put(move: Int32s, size: int, turn: int, person: int, first: int, second: int) -> int:
    move[size, 0], move[size, 1], move[size, 2], move[size, 3] = turn, person, first, second
    return size + 1


@kernel
def alternating_path(
    problem: Problem, state: State, move: Int32s, turn: int, person: int, window: int, tries: int, slack: float
) -> int:
    """The person takes a new partner, whose old one takes another, and so on, until the last takes the person's own.

    Each looks at so many `tries` among their `window` cheapest pairs. The path closes once that adds no more than
    `slack` to the rank. Two who are both idle may take their pair from another round (as Dinitz and Stinson do).
    """
    table, held, twin, rank = problem.table, state.held, problem.table.twin, problem.table.rank
    own = held[turn, person, 0]
    end, added = (table.partner[own], -rank[own] - rank[twin[own]]) if own >= 0 else (NOBODY, 0)
    size = 0
    for _ in range(_MOST_STEPS):
        start = table.offsets[person]
        choices = min(window, table.offsets[person + 1] - start)
        first, entry = below(choices), NOBODY
        for step in range(min(tries, choices)):
            candidate = table.by_cost[start + (first + step) % choices]
            other, pair = table.partner[candidate], min(candidate, twin[candidate])
            fits = problem.free[turn, other] and held[turn, other, 1] < 0 and other != end
            for row in range(size):
                fits &= move[row, 1] != other
            if fits and state.holders[pair]:
                then = state.round_of[pair]
                fits = size == 0 and own < 0 and held[turn, other, 0] < 0 and held[then, other, 1] < 0
                if fits:
                    size = _put(move, _put(move, size, then, person, NOBODY, NOBODY), then, other, NOBODY, NOBODY)
            if fits:
                entry = candidate
                break
        if entry < 0:
            return 0
        other = table.partner[entry]
        size = _put(move, _put(move, size, turn, person, entry, NOBODY), turn, other, twin[entry], NOBODY)
        lost = held[turn, other, 0]
        if lost < 0:
            return size if end < 0 else _put(move, size, turn, end, NOBODY, NOBODY)
        person = table.partner[lost]
        added += rank[entry] + rank[twin[entry]] - rank[lost] - rank[twin[lost]]
        if end < 0:
            if below(2):
                return _put(move, size, turn, person, NOBODY, NOBODY)
            continue
        entry = _entry(table, person, end)
        if (
            entry >= 0
            and not state.holders[min(entry, twin[entry])]
            and added + rank[entry] + rank[twin[entry]] <= slack
        ):
            return _put(move, _put(move, size, turn, person, entry, NOBODY), turn, end, twin[entry], NOBODY)
    return 0


@kernel
def kempe_chain(problem: Problem, state: State, move: Int32s, turn: int, person: int, most: int) -> int:
    """Exchange the pairs of two rounds along the path or cycle that they form through the person."""
    held, partner = state.held, problem.table.partner
    other_turn = (turn + 1 + below(len(held) - 1)) % len(held)
    size = 0
    for now in (turn, other_turn):
        member = person
        while True:
            if size == 0 or member != person:
                for here, there in ((turn, other_turn), (other_turn, turn)):
                    if size >= most or not problem.free[here, member] or held[here, member, 1] >= 0:
                        return 0
                    size = _put(move, size, here, member, held[there, member, 0], NOBODY)
            if held[now, member, 0] < 0:
                break
            member, now = partner[held[now, member, 0]], turn + other_turn - now
            if member == person:
                return size
    return size


@kernel
def change_trio(problem: Problem, state: State, move: Int32s, turn: int, person: int) -> int:
    """Make the round's team of three of an idle person and a pair; or move one of it to a pair, or exchange them."""
    table, held = problem.table, state.held[turn]
    # Up to two teams take the place of those that their members were in.
    teams = np.full((2, 3), NOBODY, np.int64)
    leaver = state.trio_member[turn]
    if held[leaver, 1] < 0:
        choices = table.offsets[person + 1] - table.offsets[person]
        if held[person, 0] >= 0 or not choices:
            return 0
        host = table.partner[table.offsets[person] + below(choices)]
        if held[host, 0] < 0:
            return 0
        teams[0, 0], teams[0, 1], teams[0, 2] = person, host, table.partner[held[host, 0]]
        return _teams(table, state, move, turn, teams)
    if held[person, 1] >= 0:
        return 0
    which = below(3)
    if which < 2:
        leaver = table.partner[held[leaver, which]]
    teams[0, 0], teams[0, 1], teams[1, 0] = table.partner[held[leaver, 0]], table.partner[held[leaver, 1]], leaver
    if held[person, 0] >= 0:
        teams[1, 1] = table.partner[held[person, 0]]
    teams[below(2), 2] = person
    return _teams(table, state, move, turn, teams)


@kernel
def _teams(table: Table, state: State, move: Int32s, turn: int, teams: Int64s) -> int:
    """The move that makes these teams, or 0 if two members of one cannot meet in this round."""
    size = 0
    for team in teams:
        for person in team:
            if person < 0:
                continue
            size, column = _put(move, size, turn, person, NOBODY, NOBODY), 2
            for mate in team:
                if mate >= 0 and mate != person:
                    entry = _entry(table, person, mate)
                    if entry < 0:
                        return 0
                    pair = min(entry, table.twin[entry])
                    if state.holders[pair] and state.round_of[pair] != turn:
                        return 0
                    move[size - 1, column] = entry
                    column += 1
    return size
