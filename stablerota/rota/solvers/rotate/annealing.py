"""Simulated annealing on the unmet blocking pairs of a rotating rota. On small markets it goes far past the flows.

A move is a chain of people, each taking the next one's seat: either by a pair not yet used, or by swapping two
of their own periods. No move empties a seat, makes a repeat, or shares the waiting less fairly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from stablerota.base.arrays import NOBODY, Bools, Int64s, offsets_of
from stablerota.kernels.decorator import Function, kernel
from stablerota.rota.period import WORST
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairProblem, Plan

_HOT, _COLD, _STAGES = 0.5, 0.1, 50
_LONGEST_CHAIN = 24
# An unmet pair that blocks in fewer periods is nearer to being rid of.
_EACH_BLOCK = 0.2
_UNMET, _BLOCKS, _UNFAIRNESS, _LEAST_UNMET = range(4)
# The columns of `_State.pairs`.
_PERSON, _PLACE, _LEFT, _RIGHT, _USES, _BLOCKING = range(6)

# These allocate nothing, and counting references to the state's arrays would take most of their time.
_in_kernel: Callable[[Function], Function] = register_jitable(_nrt=False, forceinline=True)


class _State(NamedTuple):
    """The index after the last place is *nowhere*, and the last row of `pairs`, which NOBODY indexes, leads there."""

    pairs: Int64s
    offsets: Int64s  # Each person's pairs.
    by_place: Int64s  # Pairs, by place and then by its rank.
    place_offsets: Int64s
    open: Bools  # [period, pair]
    seats: Int64s  # [period, place]
    first_seat: Int64s
    held: Int64s  # [period, person]
    seated: Int64s  # [period, seat]: the person. A place's seats fill from its first.
    heads: Int64s  # [period, place]
    beaten: Int64s  # [period, place]: the position in `by_place` of the first who does not beat the cutoff.
    cutoffs: Int64s
    waits: Int64s
    totals: Int64s


def anneal(problem: PairProblem, plan: Plan, steps: int, budget: Budget) -> Plan:
    """The best plan met with in so many steps. A move takes one step, and another for each link."""
    state, best, chain = _state(problem, plan), np.array(plan), np.empty((2 * _LONGEST_CHAIN, 3), np.int64)
    for stage, temperature in enumerate(np.geomspace(_HOT, _COLD, _STAGES)):
        budget.checkpoint(0.6 + 0.2 * stage / _STAGES)
        _anneal(state, best, chain, steps // _STAGES, temperature, int(budget.random.integers(2**31)))
    return list(best)


def _state(problem: PairProblem, plan: Plan) -> _State:
    pairs, periods, places = problem.pairs, problem.periods, len(problem.instance.right)
    uses = problem.uses(plan)
    blocking = sum(period.blocking(held).astype(np.int64) for period, held in zip(periods, plan, strict=True))
    table = np.column_stack([pairs.person, pairs.place, pairs.left_rank, pairs.right_rank, uses, blocking])
    table = np.vstack([table, [NOBODY, places, WORST, 0, 0, 0]])
    lengths = np.bincount(pairs.place, minlength=places)
    seats = np.array([np.append(period.seats, 0) for period in periods])
    first_seat = offsets_of([*np.minimum(seats.max(axis=0)[:-1], lengths), len(problem.waited)])
    cutoffs = np.array([period.cutoffs(held) for period, held in zip(periods, plan, strict=True)], np.int64)
    beaten = [np.bincount(pairs.place[pairs.right_rank < row[pairs.place]], minlength=places) for row in cutoffs]
    waits = problem.waited + sum(period.free & (held == NOBODY) for period, held in zip(periods, plan, strict=True))
    unmet = table[table[:, _USES] == 0, _BLOCKING]
    state = _State(
        table,
        pairs.offsets,
        problem.right.order,
        offsets_of(lengths),
        np.array([np.append(period.open, True) for period in periods]),
        seats,
        first_seat,
        np.array(plan),
        np.zeros((len(plan), first_seat[-1]), np.int64),
        np.zeros_like(seats),
        offsets_of(lengths)[:-1] + np.array(beaten),
        cutoffs,
        waits,
        np.array([np.count_nonzero(unmet), unmet.sum(), (waits**2).sum(), np.count_nonzero(unmet)]),
    )
    for index, period in enumerate(periods):
        for person in np.flatnonzero(period.free).tolist():
            _sit(state, index, person)
    return state


@kernel
def _anneal(state: _State, best: Int64s, chain: Int64s, steps: int, temperature: float, seed: int) -> None:
    np.random.seed(seed)
    totals = state.totals
    while steps > 0 and totals[_LEAST_UNMET]:
        length = _draw(state, chain)
        steps -= 1 + length
        if not length:
            continue
        unfairness = totals[_UNFAIRNESS]
        limit = totals[_UNMET] + _EACH_BLOCK * totals[_BLOCKS] - temperature * np.log(1 - np.random.random())
        _swap(state, chain, length)
        if totals[_UNFAIRNESS] > unfairness or totals[_UNMET] + _EACH_BLOCK * totals[_BLOCKS] > limit:
            _swap(state, chain, length)
        elif totals[_UNMET] < totals[_LEAST_UNMET]:
            totals[_LEAST_UNMET] = totals[_UNMET]
            for period in range(len(best)):
                for person in range(len(state.waits)):
                    best[period, person] = state.held[period, person]


@_in_kernel
def _below(count: int) -> int:
    return int(np.random.random() * count)


@_in_kernel
def _draw(state: _State, chain: Int64s) -> int:
    """Write rows of period, person and new pair. Returns how many, or 0 if the chain leads nowhere."""
    pairs, held, heads, seats = state.pairs, state.held, state.heads, state.seats
    period, person, nowhere = _below(len(held)), _below(len(state.waits)), seats.shape[1] - 1
    other = _below(len(held)) if _below(2) else period
    vacated, length = pairs[held[period, person], _PLACE], 0
    while length < len(chain) - 1:
        old = held[period, person]
        new = held[other, person] if other != period else _unused_pair(state, person, vacated, length)
        if new == old or not (state.open[period, new] and state.open[other, old]):
            return 0
        if (old == NOBODY and _seat_of(state, period, person) < 0) or (
            new == NOBODY and other != period and _seat_of(state, other, person) < 0
        ):
            return 0
        for row in range(length):
            if chain[row, 1] == person:
                return 0
        chain[length, 0], chain[length, 1], chain[length, 2] = period, person, new
        length += 1
        if other != period:
            chain[length, 0], chain[length, 1], chain[length, 2] = other, person, old
            length += 1
        place = pairs[new, _PLACE]
        has_room = vacated != nowhere and heads[period, place] < seats[period, place]
        if place == vacated or (has_room and (other == period or heads[other, vacated] < seats[other, vacated])):
            return length
        count = heads[period, place]
        if not count:
            return 0
        start = _below(count)
        for step in range(count if other != period else 1):
            person = state.seated[period, state.first_seat[place] + (start + step) % count]
            if pairs[held[other, person], _PLACE] == vacated:
                break
    return 0


@_in_kernel
def _unused_pair(state: _State, person: int, vacated: int, length: int) -> int:
    """Most often the one that ends the chain; otherwise one by chance, with a lean to the top of the list."""
    start, end = state.offsets[person], state.offsets[person + 1]
    if length and _below(4):
        for pair in range(start, end):
            if state.pairs[pair, _PLACE] == vacated and not state.pairs[pair, _USES]:
                return pair
        if vacated == state.seats.shape[1] - 1:
            return NOBODY
    for _ in range(4 if end > start else 0):
        pair = start + min(_below(end - start), _below(end - start))
        if not state.pairs[pair, _USES]:
            return int(pair)
    return NOBODY


@_in_kernel
def _swap(state: _State, chain: Int64s, length: int) -> None:
    """Exchange the pairs in the chain for those held, so that a second call undoes the first."""
    for row in range(length):
        old = state.held[chain[row, 0], chain[row, 1]]
        _move(state, chain[row, 0], chain[row, 1], chain[row, 2])
        chain[row, 2] = old
    for row in range(length):
        _sit(state, chain[row, 0], chain[row, 1])
    for row in range(length):
        for pair in (chain[row, 2], state.held[chain[row, 0], chain[row, 1]]):
            if pair != NOBODY:
                _recut(state, chain[row, 0], state.pairs[pair, _PLACE])


@_in_kernel
def _seat_of(state: _State, period: int, person: int) -> int:
    """-1 for someone who is not free to move in that period."""
    place = state.pairs[state.held[period, person], _PLACE]
    for seat in range(state.first_seat[place], state.first_seat[place] + state.heads[period, place]):
        if state.seated[period, seat] == person:
            return seat
    return -1


@_in_kernel
def _sit(state: _State, period: int, person: int) -> None:
    place = state.pairs[state.held[period, person], _PLACE]
    state.seated[period, state.first_seat[place] + state.heads[period, place]] = person
    state.heads[period, place] += 1


@_in_kernel
def _move(state: _State, period: int, person: int, new: int) -> None:
    """Give up a seat for a new pair, and count the person's blocking pairs against the cutoffs as they were."""
    pairs, old = state.pairs, state.held[period, person]
    seat, place = _seat_of(state, period, person), pairs[old, _PLACE]
    state.heads[period, place] -= 1
    state.seated[period, seat] = state.seated[period, state.first_seat[place] + state.heads[period, place]]
    state.held[period, person] = new
    _add(pairs, state.totals, old, -1, 0)
    _add(pairs, state.totals, new, 1, 0)
    state.totals[_UNFAIRNESS] -= state.waits[person] ** 2
    state.waits[person] += int(new == NOBODY) - int(old == NOBODY)
    state.totals[_UNFAIRNESS] += state.waits[person] ** 2
    was, now = pairs[old, _LEFT], pairs[new, _LEFT]
    for pair in range(state.offsets[person], state.offsets[person + 1]):
        rank = pairs[pair, _LEFT]
        if rank >= max(was, now):
            break
        if (
            rank >= min(was, now)
            and state.open[period, pair]
            and pairs[pair, _RIGHT] < state.cutoffs[period, pairs[pair, _PLACE]]
        ):
            _add(pairs, state.totals, pair, 0, 1 if now > was else -1)


@_in_kernel
def _recut(state: _State, period: int, place: int) -> None:
    """Bring a place's cutoff up to date, and the blocking pairs of those between the old one and the new."""
    pairs, held, first = state.pairs, state.held, state.first_seat[place]
    cutoff = WORST if state.heads[period, place] < state.seats[period, place] else 0
    for seat in range(first, first + state.heads[period, place]):
        cutoff = max(cutoff, pairs[held[period, state.seated[period, seat]], _RIGHT])
    step = 1 if cutoff > state.cutoffs[period, place] else -1
    state.cutoffs[period, place] = cutoff
    position = state.beaten[period, place] - (step < 0)
    while state.place_offsets[place] <= position < state.place_offsets[place + 1]:
        pair = state.by_place[position]
        if (pairs[pair, _RIGHT] < cutoff) != (step > 0):
            break
        if state.open[period, pair] and pairs[pair, _LEFT] < pairs[held[period, pairs[pair, _PERSON]], _LEFT]:
            _add(pairs, state.totals, pair, 0, step)
        position += step
    state.beaten[period, place] = position + (step < 0)


@_in_kernel
def _add(pairs: Int64s, totals: Int64s, pair: int, uses: int, blocks: int) -> None:
    before = 0 if pairs[pair, _USES] else pairs[pair, _BLOCKING]
    pairs[pair, _USES] += uses
    pairs[pair, _BLOCKING] += blocks
    after = 0 if pairs[pair, _USES] else pairs[pair, _BLOCKING]
    totals[_UNMET] += int(after > 0) - int(before > 0)
    totals[_BLOCKS] += after - before
