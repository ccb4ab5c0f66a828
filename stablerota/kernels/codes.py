"""List, decode and score *codes*: sets of bits that are closed under some implications.

A code is a little-endian integer in 64-bit words, so bit b is in word `b >> 6`. Codes are listed in rising order.
During a search, a bit is *open* until it is decided, and the *trail* lists the decided bits in order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Int32s, Int64s, Ints, group_by, int32s
from stablerota.kernels.bits import highest_bit
from stablerota.kernels.decorator import kernel

Words = NDArray[np.uint64]
_ONE = np.uint64(1)


class Graph(NamedTuple):
    """A directed graph. The arcs from node n lead to `targets[offsets[n]:offsets[n + 1]]`."""

    offsets: Int64s
    targets: Int32s


def graph_of(tails: Ints, heads: Ints, nodes: int) -> Graph:
    offsets, order = group_by(tails, nodes)
    return Graph(offsets, int32s(heads[order]))


class Moves(NamedTuple):
    """What codes mean. Bit b applies rotation `bit_rotation[b]` in matching `bit_matching[b]`."""

    bit_rotation: Int32s
    bit_matching: Int32s
    mover_offsets: Int64s  # Where each rotation's people start in `movers`.
    movers: Int32s  # The people that each rotation moves on to their next stable pair.
    first_pairs: Int32s  # [matching, person]: the stable pair that is held in the chain with code 0, or -1.
    pair_place: Int32s  # The place of each stable pair, by person and best first. A final -1 is for the unmatched.


@kernel
def _mask(bit: int) -> np.uint64:
    """Return a bit's mask within its own word."""
    return _ONE << np.uint64(bit & 63)


@kernel
def _decide(bit: int, value: bool, forced: Graph, open_bits: Words, code: Words, trail: Int64s, size: int) -> int:
    """Give this value to a bit and to every open bit that it forces. Return the new size of the trail."""
    done = size
    trail[size] = bit
    size += 1
    open_bits[bit >> 6] &= ~_mask(bit)
    while done < size:
        bit = trail[done]
        done += 1
        if value:
            code[bit >> 6] |= _mask(bit)
        for arc in range(forced.offsets[bit], forced.offsets[bit + 1]):
            target = forced.targets[arc]
            if open_bits[target >> 6] & _mask(target):
                open_bits[target >> 6] &= ~_mask(target)
                trail[size] = target
                size += 1
    return size


@kernel
def _all_open(bits: int, width: int) -> Words:
    open_bits = np.zeros(width, np.uint64)
    for bit in range(bits):
        open_bits[bit >> 6] |= _mask(bit)
    return open_bits


@kernel
def _low_closures(forced: Graph) -> Words:
    """For each bit of the lowest word, find all the bits of that word that it forces, by Warshall's method."""
    closures = np.zeros(64, np.uint64)
    for bit in range(min(64, len(forced.offsets) - 1)):
        closures[bit] = _mask(bit)
        for arc in range(forced.offsets[bit], forced.offsets[bit + 1]):
            if forced.targets[arc] < 64:
                closures[bit] |= _mask(forced.targets[arc])
    for middle in range(64):
        for bit in range(64):
            if closures[bit] & _mask(middle):
                closures[bit] |= closures[middle]
    return closures


@kernel
def follow(implies: Graph, implied_by: Graph, wishes: Words) -> tuple[Words, int]:
    """Build the code nearest to `wishes`: from the highest bit down, each bit that is still open gets its wished value.

    Return the code, and the number of bits that were open when their turn came.
    """
    bits = len(implies.offsets) - 1
    open_bits = _all_open(bits, len(wishes))
    code = np.zeros(len(wishes), np.uint64)
    trail = np.empty(bits, np.int64)
    choices = 0
    for bit in range(bits - 1, -1, -1):
        if open_bits[bit >> 6] & _mask(bit):
            value = wishes[bit >> 6] & _mask(bit) != 0
            _decide(bit, value, implies if value else implied_by, open_bits, code, trail, 0)
            choices += 1
    return code, choices


@kernel
def list_codes(implies: Graph, implied_by: Graph, first: Words, last: Words, out: Words) -> int:
    """Fill the rows of `out` with the codes from `first` to `last`, and return how many were written.

    A depth-first search decides the highest open bit, 0 before 1, with all that this forces. Both values always
    lead to a code, so there are no dead ends. It repeats three steps:

    1. Decide every open bit above the lowest word. These decisions go on the trail, so that they can be undone.
    2. List every way to decide the lowest word. Nearly all of the branching happens here, so each decision is one
       mask operation, and the branches that are still to be tried have a stack of their own.
    3. Undo the trail back to the last bit that was chosen to be 0, and make that bit 1.
    """
    bits = len(implies.offsets) - 1
    width = len(first)
    ones_of = _low_closures(implies)
    zeros_of = _low_closures(implied_by)
    open_bits = _all_open(bits, width)
    code = np.zeros(width, np.uint64)
    trail = np.empty(bits, np.int64)
    branches = np.empty(bits, np.int64)  # The positions on the trail of the bits whose value 1 is still to be tried.
    low_open = np.empty(64, np.uint64)
    low_code = np.empty(64, np.uint64)
    size = depth = count = 0
    while True:
        # Step 1.
        for word in range(width - 1, 0, -1):
            while open_bits[word]:
                bit = 64 * word + highest_bit(open_bits[word])
                # The first descent rebuilds the search's state at `first`.
                value = count == 0 and first[word] & _mask(bit) != 0
                if not value:
                    branches[depth] = size
                    depth += 1
                size = _decide(bit, value, implies if value else implied_by, open_bits, code, trail, size)
        at_last = True
        for word in range(1, width):
            at_last &= code[word] == last[word]

        # Step 2.
        undecided = open_bits[0]
        chosen = code[0]
        low_depth = 0
        first_row = count
        while True:
            while undecided:
                bit = highest_bit(undecided)
                if count == 0 and first[0] & _mask(bit):
                    undecided &= ~ones_of[bit]
                    chosen |= ones_of[bit]
                else:
                    low_open[low_depth] = undecided & ~ones_of[bit]
                    low_code[low_depth] = chosen | ones_of[bit]
                    low_depth += 1
                    undecided &= ~zeros_of[bit]
            out[count, 0] = chosen
            count += 1
            stop = count == len(out) or (at_last and chosen == last[0])
            if stop or low_depth == 0:
                break
            low_depth -= 1
            undecided = low_open[low_depth]
            chosen = low_code[low_depth]
        for word in range(1, width):
            for row in range(first_row, count):
                out[row, word] = code[word]
        if stop or depth == 0:
            return count

        # Step 3.
        depth -= 1
        while size > branches[depth]:
            size -= 1
            bit = trail[size]
            open_bits[bit >> 6] |= _mask(bit)
            code[bit >> 6] &= ~_mask(bit)
        size = _decide(trail[size], True, implies, open_bits, code, trail, size)


@kernel
def decode(moves: Moves, codes: Words, out: Int32s) -> None:
    """Write each code's matchings, flattened, to a row of `out`.

    Neighbouring codes differ in few bits, so each row is made from the one before: a bit that changed moves the people
    of its rotation one stable pair on, or one back.
    """
    people = moves.first_pairs.shape[1]
    pairs = moves.first_pairs.ravel().copy()
    places = np.empty(len(pairs), np.int32)
    for cell in range(len(pairs)):
        places[cell] = moves.pair_place[pairs[cell]]
    previous = np.zeros(codes.shape[1], np.uint64)
    for row in range(len(codes)):
        for word in range(len(previous)):
            changed = codes[row, word] ^ previous[word]
            previous[word] = codes[row, word]
            while changed:
                bit = 64 * word + highest_bit(changed)
                changed ^= _mask(bit)
                step = 1 if codes[row, word] & _mask(bit) else -1
                rotation = moves.bit_rotation[bit]
                for mover in range(moves.mover_offsets[rotation], moves.mover_offsets[rotation + 1]):
                    cell = moves.bit_matching[bit] * people + moves.movers[mover]
                    pairs[cell] += step
                    places[cell] = moves.pair_place[pairs[cell]]
        for cell in range(len(places)):
            out[row, cell] = places[cell]


@kernel
def score(base: Int64s, effects: Int64s, codes: Words) -> Int64s:
    """Return a row for each code, with its left rank, its right rank and its worst rank.

    `base` holds the three figures before any bit counts. A bit's row of `effects` holds what the bit adds to the left
    and to the right rank, then the worst rank that it brings if it is 1, and the worst rank if it is 0.
    """
    scores = np.empty((len(codes), 3), np.int64)
    for row in range(len(codes)):
        left = base[0]
        right = base[1]
        worst = base[2]
        for bit in range(len(effects)):
            # Arithmetic on the bit's value avoids a branch that the processor could not predict.
            value = np.int64(codes[row, bit >> 6] & _mask(bit) != 0)
            left += value * effects[bit, 0]
            right += value * effects[bit, 1]
            worst = max(worst, effects[bit, 3 - value])
        scores[row, 0] = left
        scores[row, 1] = right
        scores[row, 2] = worst
    return scores
