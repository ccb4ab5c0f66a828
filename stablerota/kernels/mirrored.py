"""Codes whose bits come in *mirror* pairs, of which exactly one is set: the solutions of a 2-SAT formula.

A bit is a literal and its mirror is the negation, so the implications come with their contrapositives.
"""

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s
from stablerota.kernels.codes import Graph, Words
from stablerota.kernels.decorator import kernel


@kernel
def _set(bit: int, implies: Graph, mirror: Int32s, is_set: Bools, trail: Int64s, size: int) -> tuple[int, int]:
    """Set an open bit and all that it implies, and add them to the trail.

    Return the new size of the trail, and the *obstacle*: a set bit whose mirror was implied, or -1 if there is none.
    """
    done = size
    trail[size] = bit
    is_set[bit] = True
    size += 1
    while done < size:
        bit = trail[done]
        done += 1
        if is_set[mirror[bit]]:
            return size, mirror[bit]
        for target in implies.targets[implies.offsets[bit] : implies.offsets[bit + 1]]:
            if not is_set[target]:
                trail[size] = target
                is_set[target] = True
                size += 1
    return size, -1


@kernel
def _unset(is_set: Bools, trail: Int64s, size: int, kept: int) -> int:
    """Undo all but the first `kept` bits of the trail, and return its new size."""
    for step in range(kept, size):
        is_set[trail[step]] = False
    return kept


@kernel
def forced_bits(implies: Graph, mirror: Int32s) -> tuple[Bools, bool]:
    """Return the bits that every solution has, and whether there is a solution.

    A bit that implies its own mirror is in no solution, so its mirror is forced. For each open bit:

    1. Try it on top of the bits that were tried before. This spares walking a long chain of implications again for
       each of its bits.
    2. If that fails and an earlier trial may be to blame, undo the trials and try the bit alone.
    3. If it still fails, its mirror is forced, with all that the mirror implies. If those fail too, there is no
       solution.
    """
    bits = len(mirror)
    is_set = np.zeros(bits, np.bool_)
    forced = np.zeros(bits, np.bool_)
    trail = np.empty(bits, np.int64)
    size = settled = 0  # The trail's first `settled` bits are forced.
    for bit in range(bits - 1, -1, -1):
        if is_set[bit] or forced[mirror[bit]]:
            continue
        alone = size == settled
        size, obstacle = _set(bit, implies, mirror, is_set, trail, size)
        if obstacle >= 0 and not alone and not forced[obstacle]:
            size = _unset(is_set, trail, size, settled)
            size, obstacle = _set(bit, implies, mirror, is_set, trail, size)
        if obstacle >= 0:
            size = _unset(is_set, trail, size, settled)
            size, obstacle = _set(mirror[bit], implies, mirror, is_set, trail, size)
            if obstacle >= 0:
                return forced, False
            for step in range(settled, size):
                forced[trail[step]] = True
            settled = size
    return forced, True


@kernel
def _has(code: Words, bit: int) -> bool:
    return bool((code[bit >> 6] >> np.uint64(bit & 63)) & np.uint64(1))


@kernel
def _flip(code: Words, trail: Int64s, start: int, end: int) -> None:
    """Flip the code's bits that are on the trail from `start` up to `end`."""
    for step in range(start, end):
        code[trail[step] >> 6] ^= np.uint64(1) << np.uint64(trail[step] & 63)


@kernel
def follow(implies: Graph, mirror: Int32s, wishes: Words) -> tuple[Words, int]:
    """Build the code nearest to `wishes`: from the highest bit down, each bit that is still open gets its wished value.

    Return the code, and the number of bits that were open when their turn came.
    """
    is_set = np.zeros(len(mirror), np.bool_)
    trail = np.empty(len(mirror), np.int64)
    size = choices = 0
    for bit in range(len(mirror) - 1, -1, -1):
        if not is_set[bit] and not is_set[mirror[bit]]:
            literal = bit if _has(wishes, bit) else mirror[bit]
            size, _ = _set(literal, implies, mirror, is_set, trail, size)
            choices += 1
    code = np.zeros(len(wishes), np.uint64)
    _flip(code, trail, 0, size)
    return code, choices


@kernel
def list_codes(implies: Graph, mirror: Int32s, first: Words, last: Words, out: Words) -> int:
    """Fill the rows of `out` with the codes from `first` to `last`, in rising order. Return how many were written.

    A depth-first search decides the highest open bit, 0 before 1. The formula must have no forced bit, so that both
    values always lead to a code.
    """
    bits = len(mirror)
    is_set = np.zeros(bits, np.bool_)
    trail = np.empty(bits, np.int64)
    branches = np.empty(bits, np.int64)  # The positions on the trail where a bit's value 1 is still to be tried.
    code = np.zeros(len(first), np.uint64)
    written = 0  # The trail's first `written` bits are in `code` already.
    size = depth = count = 0
    bit = bits - 1
    while True:
        # Descend until the code is complete, which is when half of the bits are set.
        while 2 * size < bits:
            if not is_set[bit] and not is_set[mirror[bit]]:
                # The first descent rebuilds the search's state at `first`.
                value = count == 0 and _has(first, bit)
                if not value:
                    branches[depth] = size
                    depth += 1
                size, _ = _set(bit if value else mirror[bit], implies, mirror, is_set, trail, size)
            bit -= 1
        _flip(code, trail, written, size)
        at_last = True
        for word in range(len(code)):
            out[count, word] = code[word]
            at_last &= code[word] == last[word]
        count += 1
        if count == len(out) or at_last or depth == 0:
            return count
        # Go back to the last bit that was chosen to be 0, and make it 1.
        depth -= 1
        written = branches[depth]
        bit = mirror[trail[written]]
        _flip(code, trail, written, size)
        size = _unset(is_set, trail, size, written)
        size, _ = _set(bit, implies, mirror, is_set, trail, size)
