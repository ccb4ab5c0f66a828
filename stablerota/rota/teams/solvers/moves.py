"""Random moves that keep a pool's plan valid. Each writes rows of `move` and returns how many, or 0 if it fails."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.rota.teams.solvers.problem import PartnerTable, PoolProblem
from stablerota.rota.teams.solvers.scoring import FIRST_ENTRY, PERSON, ROUND, SECOND_ENTRY, ScoredRounds

# The most new pairs along an alternating path. A longer path reaches more plans, and is less often accepted.
_MOST_STEPS = 6
# Each step writes two rows. Closing the path takes two more, and so does taking a pair from another round.
MOST_ROWS_OF_A_PATH = 2 * _MOST_STEPS + 4


@kernel
def random_below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _find_entry(table: PartnerTable, person: int, other: int) -> int:
    """The person's entry for another person, or NOBODY if the two cannot meet."""
    low, high = table.offsets[person], table.offsets[person + 1]
    while low < high:
        middle = (low + high) // 2
        entry = table.by_partner[middle]
        if table.partner[entry] == other:
            return int(entry)
        if table.partner[entry] < other:
            low = middle + 1
        else:
            high = middle
    return NOBODY


@kernel
def _add_row(move: Int32s, size: int, round_: int, person: int, entry: int) -> int:
    """Add a row that gives a person one entry, or with NOBODY makes them idle. Returns the new size."""
    move[size, ROUND] = round_
    move[size, PERSON] = person
    move[size, FIRST_ENTRY] = entry
    move[size, SECOND_ENTRY] = NOBODY
    return size + 1


@kernel
def alternating_path(
    problem: PoolProblem,
    state: ScoredRounds,
    move: Int32s,
    round_: int,
    person: int,
    window: int,
    tries: int,
    most_added_rank: float,
) -> int:
    """Change the pairs of one round along a path.

    1. The person takes a new partner. They try up to `tries` of their `window` cheapest pairs.
    2. That partner's old partner is left alone, and goes on from step 1.
    3. The path closes when whoever is left alone can take the first person's old partner, unless the whole move would
       then add more than `most_added_rank`. It also ends if it takes someone who was idle.

    Two people who are both idle may take their pair away from another round, as in Dinitz and Stinson's hill climbing.
    """
    table = problem.table
    held = state.held
    twin = table.twin
    rank = table.rank
    first_entry = held[round_, person, 0]
    starts_idle = first_entry == NOBODY
    first_partner = NOBODY
    added_rank = 0
    if not starts_idle:
        first_partner = table.partner[first_entry]
        added_rank = -rank[first_entry] - rank[twin[first_entry]]

    size = 0
    for _ in range(_MOST_STEPS):
        start = table.offsets[person]
        choice_count = min(window, table.offsets[person + 1] - start)
        first_choice = random_below(choice_count)
        entry = NOBODY
        for attempt in range(min(tries, choice_count)):
            candidate = table.by_cost[start + (first_choice + attempt) % choice_count]
            other = table.partner[candidate]
            is_available = problem.free[round_, other] and held[round_, other, 1] == NOBODY and other != first_partner
            for row in range(size):
                is_available &= move[row, PERSON] != other
            if not is_available:
                continue
            pair = min(candidate, twin[candidate])
            if state.holders[pair]:
                pairs_round = state.round_of[pair]
                both_idle = size == 0 and starts_idle and held[round_, other, 0] == NOBODY
                if not both_idle or held[pairs_round, other, 1] != NOBODY:
                    continue
                size = _add_row(move, size, pairs_round, person, NOBODY)
                size = _add_row(move, size, pairs_round, other, NOBODY)
            entry = candidate
            break
        if entry == NOBODY:
            return 0

        other = table.partner[entry]
        size = _add_row(move, size, round_, person, entry)
        size = _add_row(move, size, round_, other, twin[entry])
        broken_entry = held[round_, other, 0]
        if broken_entry == NOBODY:
            return size if starts_idle else _add_row(move, size, round_, first_partner, NOBODY)
        person = table.partner[broken_entry]
        added_rank += rank[entry] + rank[twin[entry]] - rank[broken_entry] - rank[twin[broken_entry]]

        if starts_idle:
            # There is nobody to close the path with. Half the time it ends here, and this person is idle instead.
            if random_below(2):
                return _add_row(move, size, round_, person, NOBODY)
            continue
        closing = _find_entry(table, person, first_partner)
        if closing == NOBODY or state.holders[min(closing, twin[closing])]:
            continue
        if added_rank + rank[closing] + rank[twin[closing]] <= most_added_rank:
            size = _add_row(move, size, round_, person, closing)
            return _add_row(move, size, round_, first_partner, twin[closing])
    return 0


@kernel
def kempe_chain(
    problem: PoolProblem, state: ScoredRounds, move: Int32s, round_: int, person: int, most_rows: int
) -> int:
    """Exchange the pairs of this round and a random other, along the path or cycle that they form through a person."""
    held = state.held
    other_round = (round_ + 1 + random_below(len(held) - 1)) % len(held)
    size = 0
    # A path must be followed both ways from the person. A cycle leads back to them, and ends the move at once.
    for first_round in (round_, other_round):
        member = person
        next_round = first_round
        while True:
            if size == 0 or member != person:
                for to_round, from_round in ((round_, other_round), (other_round, round_)):
                    is_in_trio = held[to_round, member, 1] != NOBODY
                    if size >= most_rows or is_in_trio or not problem.free[to_round, member]:
                        return 0
                    size = _add_row(move, size, to_round, member, held[from_round, member, 0])
            entry = held[next_round, member, 0]
            if entry == NOBODY:
                break
            member = problem.table.partner[entry]
            next_round = other_round if next_round == round_ else round_
            if member == person:
                return size
    return size


@kernel
def change_trio(problem: PoolProblem, state: ScoredRounds, move: Int32s, round_: int, person: int) -> int:
    """Make or change the round's team of three.

    If the round has none, an idle person joins a random pair. Otherwise a random member leaves the team of three, and
    either joins the person's team or changes places with the person.
    """
    table = problem.table
    held = state.held[round_]
    # Up to two new teams replace those that their members were in.
    teams = np.full((2, 3), NOBODY, np.int64)
    member = state.trio_member[round_]
    has_trio = held[member, 1] != NOBODY
    if not has_trio:
        choice_count = table.offsets[person + 1] - table.offsets[person]
        if held[person, 0] != NOBODY or not choice_count:
            return 0
        host = table.partner[table.offsets[person] + random_below(choice_count)]
        if held[host, 0] == NOBODY:
            return 0
        teams[0, 0] = person
        teams[0, 1] = host
        teams[0, 2] = table.partner[held[host, 0]]
        return _form_teams(table, state, move, round_, teams)

    if held[person, 1] != NOBODY:
        return 0
    drawn = random_below(3)
    leaver = table.partner[held[member, drawn]] if drawn < 2 else member
    teams[0, 0] = table.partner[held[leaver, 0]]
    teams[0, 1] = table.partner[held[leaver, 1]]
    teams[1, 0] = leaver
    if held[person, 0] != NOBODY:
        teams[1, 1] = table.partner[held[person, 0]]
    teams[random_below(2), 2] = person
    return _form_teams(table, state, move, round_, teams)


@kernel
def _form_teams(table: PartnerTable, state: ScoredRounds, move: Int32s, round_: int, teams: Int64s) -> int:
    """Write the move that makes these teams. Returns 0 if two members of a team cannot meet in this round."""
    size = 0
    for team in teams:
        for person in team:
            if person == NOBODY:
                continue
            row = size
            size = _add_row(move, size, round_, person, NOBODY)
            column = FIRST_ENTRY
            for mate in team:
                if mate in (NOBODY, person):
                    continue
                entry = _find_entry(table, person, mate)
                if entry == NOBODY:
                    return 0
                pair = min(entry, table.twin[entry])
                if state.holders[pair] and state.round_of[pair] != round_:
                    return 0
                move[row, column] = entry
                column += 1
    return size
