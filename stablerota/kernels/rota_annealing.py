"""The moves of simulated annealing on the unmet blocking pairs of a rotating rota.

An *unmet blocking pair* is a person and a place that block in some period, and are matched in none.

In a *move*, each of a few people takes the next one's seat. Either they all take pairs that are not yet used, or they
all swap their own places in two periods. The move *closes* when its last person needs to displace nobody. No move that
is kept empties a seat, makes a repeat, or shares the waiting less evenly.

People without a place sit at an extra place, *nowhere*, whose index follows the last real one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from stablerota.base.arrays import NOBODY, Bools, Int64s
from stablerota.kernels.decorator import Function, kernel

# A move is an array with a row for each person and period that it changes. This is the most rows that it may have.
MOST_MOVE_ROWS = 48
# The energy of each period in which an unmet pair blocks. A pair that blocks in fewer periods is easier to be rid of.
_ENERGY_OF_BLOCKED_PERIOD = 0.2
# One time in this many, a move goes on although it could be closed.
_ODDS_OF_GOING_ON = 4
# The number of random draws in which a person tries to find an unused pair.
_DRAWS = 4
# The cutoff of a place that has an empty seat. Every rank beats it.
_NO_CUTOFF = np.iinfo(np.int32).max

# The columns of `AnnealingState.pairs`. The last is the number of periods in which the pair blocks.
_PERSON, _PLACE, _LEFT_RANK, _RIGHT_RANK, _USES, _PERIODS_BLOCKED = range(6)
# The entries of `AnnealingState.totals`: the unmet blocking pairs, the periods in which they block, the sum of the
# squares of people's waits, and the fewest unmet blocking pairs so far.
_UNMET, _UNMET_PERIODS, _SQUARED_WAITS, _FEWEST_UNMET = range(4)
# The columns of a move.
_MOVE_PERIOD, _MOVE_PERSON, _MOVE_PAIR = range(3)

# The helpers allocate nothing, and counting references to the state's arrays would take most of their time.
_inlined: Callable[[Function], Function] = register_jitable(_nrt=False, forceinline=True)


class AnnealingState(NamedTuple):
    """A plan, with the counts that let a move update its unmet blocking pairs without counting them all again."""

    pairs: Int64s  # A row for each pair. NOBODY indexes an extra last row, whose place is nowhere.
    person_offsets: Int64s  # Where each person's pairs start. They are in order of the person's rank.
    by_place: Int64s  # The pairs, by place and then by the place's rank.
    place_offsets: Int64s  # Where each place's pairs start in `by_place`.
    open: Bools  # [period, pair]: whether the pair may be held then.
    seats: Int64s  # [period, place]: the number of seats.
    first_seat: Int64s  # By place: where its seats start in `seated`.
    held: Int64s  # [period, person]: their pair.
    seated: Int64s  # [period, seat]: the person. A place's seats fill from its first.
    head_counts: Int64s  # [period, place]: the number of people seated.
    cutoffs: Int64s  # [period, place]: the rank that someone must beat to block there.
    cutoff_positions: Int64s  # [period, place]: the first position in `by_place` that does not beat the cutoff.
    waits: Int64s  # By person: their periods without a place.
    totals: Int64s  # Indexed by _UNMET, _UNMET_PERIODS, _SQUARED_WAITS and _FEWEST_UNMET.


@kernel
def anneal_at(state: AnnealingState, best: Int64s, move: Int64s, steps: int, temperature: float, seed: int) -> None:
    """Make moves at one temperature, and copy each new best plan to `best`. `move` is room to work in.

    A move takes one step, and one more for each of its rows.
    """
    np.random.seed(seed)
    totals = state.totals
    while steps > 0 and totals[_FEWEST_UNMET]:
        length = _draw_move(state, move)
        steps -= 1 + length
        if not length:
            continue
        squared_waits = totals[_SQUARED_WAITS]
        most_energy = _energy(totals) - temperature * np.log(1 - np.random.random())
        _apply_move(state, move, length)
        if totals[_SQUARED_WAITS] > squared_waits or _energy(totals) > most_energy:
            _apply_move(state, move, length)  # Undoes the move.
        elif totals[_UNMET] < totals[_FEWEST_UNMET]:
            totals[_FEWEST_UNMET] = totals[_UNMET]
            for period in range(len(best)):
                for person in range(len(state.waits)):
                    best[period, person] = state.held[period, person]


@_inlined
def _energy(totals: Int64s) -> float:
    """The quantity that the annealing lowers."""
    return float(totals[_UNMET] + _ENERGY_OF_BLOCKED_PERIOD * totals[_UNMET_PERIODS])


@_inlined
def _random_below(count: int) -> int:
    return int(np.random.random() * count)


@_inlined
def _draw_move(state: AnnealingState, move: Int64s) -> int:
    """Write a random move into `move`. Returns its number of rows, or 0 if it could not be closed.

    1. Draw a person and a period. Half the time, also draw another period for everyone in the move to swap it with.
    2. The person takes a new place.
    3. The move closes if that is the place which the first person left, or if it has a seat to spare.
    4. Otherwise someone must leave that place, and goes on from step 2.
    """
    pairs = state.pairs
    held = state.held
    head_counts = state.head_counts
    seats = state.seats
    nowhere = seats.shape[1] - 1
    period = _random_below(len(held))
    person = _random_below(len(state.waits))
    other_period = _random_below(len(held)) if _random_below(2) else period
    is_swap = other_period != period
    vacated = pairs[held[period, person], _PLACE]
    length = 0
    while length < len(move) - 1:
        old = held[period, person]
        new = held[other_period, person] if is_swap else _unused_pair(state, person, vacated, length > 0)
        if new == old or not (state.open[period, new] and state.open[other_period, old]):
            return 0
        # Someone who may not be moved in a period also holds no pair, but has no seat at the extra place.
        if old == NOBODY and _seat_of(state, period, person) < 0:
            return 0
        if is_swap and new == NOBODY and _seat_of(state, other_period, person) < 0:
            return 0
        if _is_in_move(move, length, person):
            return 0
        length = _add_row(move, length, period, person, new)
        if is_swap:
            length = _add_row(move, length, other_period, person, old)

        place = pairs[new, _PLACE]
        has_spare_seat = vacated != nowhere and head_counts[period, place] < seats[period, place]
        if is_swap:
            has_spare_seat = has_spare_seat and head_counts[other_period, vacated] < seats[other_period, vacated]
        if place == vacated or has_spare_seat:
            return length
        if not head_counts[period, place]:
            return 0
        person = _displaced_person(state, period, other_period, place, vacated)
    return 0


@_inlined
def _is_in_move(move: Int64s, length: int, person: int) -> bool:
    row = 0
    while row < length and move[row, _MOVE_PERSON] != person:
        row += 1
    return row < length


@_inlined
def _add_row(move: Int64s, length: int, period: int, person: int, pair: int) -> int:
    move[length, _MOVE_PERIOD] = period
    move[length, _MOVE_PERSON] = person
    move[length, _MOVE_PAIR] = pair
    return length + 1


@_inlined
def _displaced_person(state: AnnealingState, period: int, other_period: int, place: int, vacated: int) -> int:
    """A random holder of a place. In a swap, it is one whose own swap would close the move, if there is one."""
    count = state.head_counts[period, place]
    start = _random_below(count)
    tries = count if other_period != period else 1
    person = NOBODY
    for step in range(tries):
        person = state.seated[period, state.first_seat[place] + (start + step) % count]
        if state.pairs[state.held[other_period, person], _PLACE] == vacated:
            break
    return person


@_inlined
def _unused_pair(state: AnnealingState, person: int, vacated: int, may_close: bool) -> int:
    """A pair that the person does not use yet, or NOBODY.

    Most often it is the pair that closes the move. Otherwise it is a random one, more likely from high on their list.
    """
    start = state.person_offsets[person]
    end = state.person_offsets[person + 1]
    if may_close and _random_below(_ODDS_OF_GOING_ON):
        for pair in range(start, end):
            if state.pairs[pair, _PLACE] == vacated and not state.pairs[pair, _USES]:
                return pair
        nowhere = state.seats.shape[1] - 1
        if vacated == nowhere:
            return NOBODY
    if start == end:
        return NOBODY
    for _ in range(_DRAWS):
        pair = start + min(_random_below(end - start), _random_below(end - start))
        if not state.pairs[pair, _USES]:
            return int(pair)
    return NOBODY


@_inlined
def _apply_move(state: AnnealingState, move: Int64s, length: int) -> None:
    """Exchange the pairs in the move for those that are held, so that a second call undoes the first."""
    # Everyone leaves before anyone sits down, so that no place ever has more people than seats.
    for row in range(length):
        period, person = move[row, _MOVE_PERIOD], move[row, _MOVE_PERSON]
        old = state.held[period, person]
        _leave_seat(state, period, person)
        _change_pair(state, period, person, move[row, _MOVE_PAIR])
        move[row, _MOVE_PAIR] = old
    for row in range(length):
        take_seat(state, move[row, _MOVE_PERIOD], move[row, _MOVE_PERSON])
    for row in range(length):
        period, person = move[row, _MOVE_PERIOD], move[row, _MOVE_PERSON]
        for pair in (move[row, _MOVE_PAIR], state.held[period, person]):
            if pair != NOBODY:
                _update_cutoff(state, period, state.pairs[pair, _PLACE])


@_inlined
def _seat_of(state: AnnealingState, period: int, person: int) -> int:
    """The person's seat, or -1 if they are not free to move in that period."""
    place = state.pairs[state.held[period, person], _PLACE]
    for seat in range(state.first_seat[place], state.first_seat[place] + state.head_counts[period, place]):
        if state.seated[period, seat] == person:
            return seat
    return -1


@_inlined
def take_seat(state: AnnealingState, period: int, person: int) -> None:
    """Seat a person at the place of the pair that they hold."""
    place = state.pairs[state.held[period, person], _PLACE]
    state.seated[period, state.first_seat[place] + state.head_counts[period, place]] = person
    state.head_counts[period, place] += 1


@_inlined
def _leave_seat(state: AnnealingState, period: int, person: int) -> None:
    """Give the person's seat to the place's last holder, so that its seats stay filled from the first."""
    seat = _seat_of(state, period, person)
    place = state.pairs[state.held[period, person], _PLACE]
    state.head_counts[period, place] -= 1
    state.seated[period, seat] = state.seated[period, state.first_seat[place] + state.head_counts[period, place]]


@_inlined
def _change_pair(state: AnnealingState, period: int, person: int, new: int) -> None:
    """Give a person another pair. Their blocking pairs are recounted against the cutoffs as they were."""
    pairs = state.pairs
    old = state.held[period, person]
    state.held[period, person] = new
    _update_pair(pairs, state.totals, old, -1, 0)
    _update_pair(pairs, state.totals, new, 1, 0)

    state.totals[_SQUARED_WAITS] -= state.waits[person] ** 2
    state.waits[person] += int(new == NOBODY) - int(old == NOBODY)
    state.totals[_SQUARED_WAITS] += state.waits[person] ** 2

    # The person starts or stops envying the places that they rank between the old one and the new.
    old_rank, new_rank = pairs[old, _LEFT_RANK], pairs[new, _LEFT_RANK]
    change = 1 if new_rank > old_rank else -1
    for pair in range(state.person_offsets[person], state.person_offsets[person + 1]):
        rank = pairs[pair, _LEFT_RANK]
        if rank >= max(old_rank, new_rank):
            break
        if rank < min(old_rank, new_rank) or not state.open[period, pair]:
            continue
        if pairs[pair, _RIGHT_RANK] < state.cutoffs[period, pairs[pair, _PLACE]]:
            _update_pair(pairs, state.totals, pair, 0, change)


@_inlined
def _update_cutoff(state: AnnealingState, period: int, place: int) -> None:
    """Bring a place's cutoff up to date, and recount the blocking pairs between the old cutoff and the new."""
    pairs = state.pairs
    held = state.held
    first_seat = state.first_seat[place]
    cutoff = _NO_CUTOFF if state.head_counts[period, place] < state.seats[period, place] else 0
    for seat in range(first_seat, first_seat + state.head_counts[period, place]):
        cutoff = max(cutoff, pairs[held[period, state.seated[period, seat]], _RIGHT_RANK])
    loosens = cutoff > state.cutoffs[period, place]
    state.cutoffs[period, place] = cutoff

    # Walk down the place's list if the cutoff has loosened, and up if it has tightened.
    step = 1 if loosens else -1
    start_offset = 0 if loosens else -1
    position = state.cutoff_positions[period, place] + start_offset
    while state.place_offsets[place] <= position < state.place_offsets[place + 1]:
        pair = state.by_place[position]
        beats_cutoff = pairs[pair, _RIGHT_RANK] < cutoff
        if beats_cutoff != loosens:
            break
        if state.open[period, pair] and pairs[pair, _LEFT_RANK] < pairs[held[period, pairs[pair, _PERSON]], _LEFT_RANK]:
            _update_pair(pairs, state.totals, pair, 0, step)
        position += step
    state.cutoff_positions[period, place] = position - start_offset


@_inlined
def _update_pair(pairs: Int64s, totals: Int64s, pair: int, added_uses: int, added_periods_blocked: int) -> None:
    """Change a pair's counts, and the totals of unmet blocking pairs with them."""
    before = 0 if pairs[pair, _USES] else pairs[pair, _PERIODS_BLOCKED]
    pairs[pair, _USES] += added_uses
    pairs[pair, _PERIODS_BLOCKED] += added_periods_blocked
    after = 0 if pairs[pair, _USES] else pairs[pair, _PERIODS_BLOCKED]
    totals[_UNMET] += int(after > 0) - int(before > 0)
    totals[_UNMET_PERIODS] += after - before
