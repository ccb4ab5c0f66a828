"""The counting sweep with stratified resampling, which keeps a bounded number of states and their expected weight.

A *state* is the set of bits still open, as a row of words. Its weight is the number of ways to reach it, kept as a log.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Int64s
from stablerota.kernels.bits import bit_count, highest_bit
from stablerota.kernels.codes import Words
from stablerota.kernels.decorator import kernel

Floats = NDArray[np.float64]
# The end of a linked list, or an empty slot of a hash table.
NONE = -1
# The indices of a population's counters.
TOP = 0  # The next list to decide.
UNUSED = 1  # The first row that has never been used.
FREED = 2  # The first row in the list of freed rows.
RESAMPLED = 3  # 1 once any list has been resampled, so that the count is no longer exact.
# More strata lose fewer kinds of state, and leave fewer states to each.
_STATES_PER_STRATUM = 4
# Passes that lower a stratum's threshold to use the room that its heavy states leave.
_THRESHOLD_PASSES = 3
# The multiplier of Fibonacci hashing: 2**64 over the golden ratio.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class Population(NamedTuple):
    """Rows of states, in a linked list for each highest open bit. Freed rows are in a list too."""

    states: Words
    log_weights: Floats
    following: Int64s  # The next row in each row's list.
    first: Int64s  # The first row of each list. List b + 1 has highest open bit b, and list 0 has no open bit.
    counters: Int64s


@kernel
def _free(population: Population, row: int) -> None:
    population.following[row] = population.counters[FREED]
    population.counters[FREED] = row


@kernel
def _same(states: Words, first: int, second: int, words: int) -> bool:
    word = words - 1
    while word >= 0 and states[first, word] == states[second, word]:
        word -= 1
    return word < 0


@kernel
def _merged(population: Population, top: int, words: int) -> tuple[Int64s, Int64s]:
    """Merge one list's equal states, adding their weights. Return the rows left, and how many bits each has open."""
    states = population.states
    log_weights = population.log_weights
    size = 0
    row = population.first[top]
    while row != NONE:
        size += 1
        row = population.following[row]
    rows = np.empty(size, np.int64)
    open_bits = np.empty(size, np.int64)
    table = np.full(2 * size + 1, NONE, np.int64)  # A hash table of rows, with linear probing.
    distinct = 0
    next_row = population.first[top]
    while next_row != NONE:
        row = next_row
        next_row = population.following[row]
        key = np.uint64(0)
        open_count = 0
        for word in range(words):
            key = (key ^ (key >> np.uint64(32)) ^ states[row, word]) * _HASH_FACTOR
            open_count += bit_count(states[row, word])
        slot = np.int64(key >> np.uint64(32)) % len(table)
        while table[slot] != NONE and not _same(states, table[slot], row, words):
            slot = (slot + 1) % len(table)
        equal_row = table[slot]
        if equal_row == NONE:
            table[slot] = row
            rows[distinct] = row
            open_bits[distinct] = open_count
            distinct += 1
        else:
            log_weights[equal_row] = np.logaddexp(log_weights[equal_row], log_weights[row])
            _free(population, row)
    return rows[:distinct], open_bits[:distinct]


@kernel
def _resampled(population: Population, rows: Int64s, open_bits: Int64s, width: int) -> Int64s:
    """Keep about `width` of the rows, reweighted so that the expected count stays the same, and free the others.

    A state's weight says nothing of how many completions it has. Those differ by many orders of magnitude with the
    number of open bits, so states compete only with others that have about as many.
    """
    # 1. Put the states in strata by their numbers of open bits.
    log_weights = population.log_weights
    fewest = open_bits.min()
    span = open_bits.max() - fewest + 1
    strata = min(max(width // _STATES_PER_STRATUM, 1), span)
    stratum_of = (open_bits - fewest) * strata // span
    sizes = np.zeros(strata, np.int64)
    heaviest = np.full(strata, -np.inf)
    for index, stratum in enumerate(stratum_of):
        sizes[stratum] += 1
        heaviest[stratum] = max(heaviest[stratum], log_weights[rows[index]])

    # 2. Give each stratum equal room. The smallest go first, so that the others share the room that they leave.
    room = np.zeros(strata, np.int64)
    spare_room = width
    for rank, stratum in enumerate(np.argsort(sizes)):
        room[stratum] = min(sizes[stratum], spare_room // (strata - rank))
        spare_room -= room[stratum]

    # 3. Find each stratum's threshold. Heavier states are all kept, and lighter ones share the remaining slots.
    weights = np.exp(log_weights[rows] - heaviest[stratum_of])
    thresholds = np.full(strata, np.inf)
    for _ in range(_THRESHOLD_PASSES):
        light_weight = np.zeros(strata)
        slots = room.copy()
        for index, stratum in enumerate(stratum_of):
            if weights[index] < thresholds[stratum]:
                light_weight[stratum] += weights[index]
            else:
                slots[stratum] -= 1
        for stratum in range(strata):
            if slots[stratum] > 0:
                all_fit = room[stratum] == sizes[stratum]
                thresholds[stratum] = 0 if all_fit else light_weight[stratum] / slots[stratum]

    # 4. Sample the light states systematically: one is kept whenever their running weight reaches the threshold, and
    # it then weighs the threshold. So each stays with a chance in proportion to its weight.
    running_weight = np.random.random(strata) * thresholds
    kept = 0
    for index, stratum in enumerate(stratum_of):
        row = rows[index]
        if weights[index] < thresholds[stratum]:
            running_weight[stratum] += weights[index]
            if running_weight[stratum] < thresholds[stratum]:
                _free(population, row)
                continue
            running_weight[stratum] -= thresholds[stratum]
            log_weights[row] = heaviest[stratum] + np.log(thresholds[stratum])
        rows[kept] = row
        kept += 1
    return rows[:kept]


@kernel
def _add_to_list(population: Population, row: int, words: int) -> None:
    """Put a state in the list of its highest open bit. Finished states are merged at once."""
    top = 0
    finished = population.first[0]
    for word in range(words - 1, -1, -1):
        if population.states[row, word]:
            top = 64 * word + highest_bit(population.states[row, word]) + 1
            break
    if top == 0 and finished != NONE:
        population.log_weights[finished] = np.logaddexp(population.log_weights[finished], population.log_weights[row])
        _free(population, row)
    else:
        population.following[row] = population.first[top]
        population.first[top] = row


@kernel
def advance(population: Population, ones: Words, zeros: Words, width: int, work: int, seed: int) -> bool:
    """Decide bits from the top, until none is left or `work` words are written. Return False if the rows run out.

    Row b of `ones` holds the bits that are decided if bit b is 1, and row b of `zeros` those decided if it is 0.
    """
    np.random.seed(seed)
    states = population.states
    counters = population.counters
    while counters[TOP] and work > 0:
        top = counters[TOP]
        words = (top + 63) // 64
        rows, open_bits = _merged(population, top, words)
        if len(rows) > width:
            rows = _resampled(population, rows, open_bits, width)
            counters[RESAMPLED] = 1
        # Each state splits in two. Its own row takes the value 0 for the bit, and a new row takes the value 1.
        for row in rows:
            new_row = counters[FREED]
            if new_row != NONE:
                counters[FREED] = population.following[new_row]
            elif counters[UNUSED] < len(states):
                new_row = counters[UNUSED]
                counters[UNUSED] += 1
            else:
                return False
            for word in range(words):
                states[new_row, word] = states[row, word] & ~ones[top - 1, word]
                states[row, word] &= ~zeros[top - 1, word]
            population.log_weights[new_row] = population.log_weights[row]
            _add_to_list(population, row, words)
            _add_to_list(population, new_row, words)
        work -= len(rows) * words
        counters[TOP] -= 1
    return True
