"""The sweep behind counting and sampling: it decides the bits of a code in turn, from the highest down.

A bit is *open* until it is decided, by choice or because another bit forces it. A *state* is the set of open bits, as
an integer. The ways to finish a code depend on the state alone, so all partial codes with one state are merged.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from stablerota.base.arrays import Int64s, group_by, positions_of
from stablerota.chains.space import ChainSpace
from stablerota.errors import TooLargeError

States = dict[int, int]  # The number of ways to reach each state.

# The steps between two looks at the budget. Fewer keep closer to the budget, and spend more time on checking it.
_STEPS_PER_CHECK = 10_000
# The memory of one entry apart from its bits: a slot in a dictionary or list, and two small integers.
_BYTES_PER_ENTRY = 170
# Python stores 30 bits of an integer in 4 bytes, which is a little over this many in each.
_BITS_PER_BYTE = 7


class SweepBudget:
    """The time and memory that a count may use. It raises TooLargeError once either runs out or the caller stops it."""

    def __init__(self, seconds: float, megabytes: float, should_stop: Callable[[], bool] | None = None) -> None:
        self.deadline = time.monotonic() + seconds
        self.free_bytes = megabytes * 2**20
        self._should_stop = should_stop

    def check(self, entries: int = 0, bits: int = 0) -> None:
        """Raise unless there is time left, and room for `entries` more integers of `bits` bits."""
        if _bytes_for(entries, bits) > self.free_bytes:
            raise TooLargeError("Counting these chains needs more memory than its budget.")
        if time.monotonic() > self.deadline or (self._should_stop and self._should_stop()):
            raise TooLargeError("Counting these chains needs more time than its budget.")

    def keep(self, entries: int, bits: int) -> None:
        """Check as `check` does, and then take that memory out of the budget for good."""
        self.check(entries, bits)
        self.free_bytes -= _bytes_for(entries, bits)


def _bytes_for(entries: int, bits: int) -> float:
    return entries * (_BYTES_PER_ENTRY + bits / _BITS_PER_BYTE)


@dataclass(frozen=True)
class Part:
    """The bits of a space that implications connect. Parts vary independently of each other.

    Each list has a set of bits for each bit. A set is an integer, and its bits are numbered within the part.
    """

    bits: Int64s  # The number in the whole space of each of the part's bits.
    ones: list[int]  # The bits that stop being open if the bit is 1, itself included.
    zeros: list[int]  # The bits that stop being open if the bit is 0, itself included.
    set_by_one: list[int]  # The bits that are 1 if the bit is 1.
    set_by_zero: list[int]  # The bits that are 1 if the bit is 0. Only a pool has any.

    def sweep(self, budget: SweepBudget) -> Iterator[States]:
        """Yield the states whose highest open bit is each bit in turn, from the top, and then the state 0."""
        size = len(self.bits)
        # The states that are still to be decided, by their bit length.
        waiting: defaultdict[int, States] = defaultdict(dict)
        waiting[size] = {2**size - 1: 1}
        for bit in reversed(range(size)):
            states = waiting.pop(bit + 1, {})
            yield states
            masks = (~self.zeros[bit], ~self.ones[bit])
            items = iter(states.items())
            while chunk := list(islice(items, _STEPS_PER_CHECK)):
                live_states = len(states) + sum(map(len, waiting.values()))
                # An entry has a state and a number of ways, each of up to `size` bits.
                budget.check(live_states, 2 * size)
                for mask in masks:
                    for state, ways in chunk:
                        next_state = state & mask
                        layer = waiting[next_state.bit_length()]
                        layer[next_state] = layer.get(next_state, 0) + ways
        yield waiting[0]

    def count(self, budget: SweepBudget) -> int:
        """Count the part's codes, which are the ways to reach the state with no open bit."""
        return sum(states.get(0, 0) for states in self.sweep(budget))


def parts_of(space: ChainSpace, budget: SweepBudget) -> list[Part]:
    """Split a space into its independent parts, smallest first."""
    budget.check(space.implications.shape[1])
    _, part_of = np.unique(_representatives(space, budget), return_inverse=True)
    bit_offsets, bits_by_part = group_by(part_of, 0)
    number_in_part = np.empty(space.bits, np.int64)
    number_in_part[bits_by_part] = positions_of(bit_offsets)

    # Sort the implications by part, and then so that `_closures` needs one pass. Without conditions, a bit implies only
    # bits of later matchings or earlier rotations, so the arcs from those come first.
    tails = space.implications[0]
    order = np.lexsort((space.moves.bit_rotation[tails], -space.moves.bit_matching[tails], part_of[tails]))
    arcs = number_in_part[space.implications[:, order]]
    arc_offsets, _ = group_by(part_of[tails], len(bit_offsets) - 1)

    parts = []
    for part in np.argsort(np.diff(bit_offsets), kind="stable"):
        bits = bits_by_part[bit_offsets[part] : bit_offsets[part + 1]]
        part_tails, part_heads = arcs[:, arc_offsets[part] : arc_offsets[part + 1]].tolist()
        budget.keep(2 * len(bits), len(bits))
        # A 1 spreads forwards along the implications, and a 0 spreads backwards.
        ones = _closures(len(bits), part_tails, part_heads, budget)
        zeros = _closures(len(bits), part_heads[::-1], part_tails[::-1], budget)
        if space.mirror_bits is None:
            parts.append(Part(bits, ones, zeros, set_by_one=ones, set_by_zero=[0] * len(bits)))
        else:
            mirrors = number_in_part[space.mirror_bits[bits]].tolist()
            parts.append(_mirrored_part(bits, ones, zeros, mirrors))
    return parts


def _mirrored_part(bits: Int64s, ones: list[int], zeros: list[int], mirrors: list[int]) -> Part:
    """Make a part of a pool's space. A bit is 1 exactly if its mirror is 0, so it decides all that its mirror does."""
    decided_by_one = [ones[bit] | zeros[mirror] for bit, mirror in enumerate(mirrors)]
    return Part(
        bits,
        ones=decided_by_one,
        zeros=[decided_by_one[mirror] for mirror in mirrors],
        set_by_one=ones,
        set_by_zero=[ones[mirror] for mirror in mirrors],
    )


def _representatives(space: ChainSpace, budget: SweepBudget) -> Int64s:
    """Find the lowest bit that each bit is connected to, by hooking and pointer jumping."""
    lowest = np.arange(space.bits)
    links = space.implications
    if space.mirror_bits is not None:
        links = np.hstack([links, [lowest, space.mirror_bits]])
    while True:
        first_ends, second_ends = lowest[links]
        if (first_ends == second_ends).all():
            return lowest
        budget.check()
        # Hook the higher end of each link under the lower, and then make every bit point straight at its root.
        np.minimum.at(lowest, np.maximum(first_ends, second_ends), np.minimum(first_ends, second_ends))
        while (lowest[lowest] != lowest).any():
            lowest = lowest[lowest]


def _closures(size: int, tails: list[int], heads: list[int], budget: SweepBudget) -> list[int]:
    """Find the set of bits that each bit reaches, itself included.

    Arcs in topological order are settled in one pass. The cycles that conditions make need more.
    """
    reached = [1 << bit for bit in range(size)]
    growing = True
    while growing:
        growing = False
        for step, (tail, head) in enumerate(zip(tails, heads, strict=True)):
            if step % _STEPS_PER_CHECK == 0:
                budget.check()
            union = reached[tail] | reached[head]
            if union != reached[tail]:
                reached[tail] = union
                growing = True
    return reached
