"""Passes over preference lists, each linear in the number of entries.

An *entry* is a position in a side's lists, laid end to end. Its *twin* is the other side's entry for the same pair.
Indices are viewed as unsigned in the hottest loops, which spares Numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.kernels.decorator import kernel

# The entries in one cache line.
_LINE = 16
# Twins are found with a table of all pairs if that has at most this many cells for each entry, and else by sorting.
_MOST_CELLS_PER_ENTRY = 2


class StrictLists(NamedTuple):
    """One side's lists, with their ties broken. Within a list, a lower entry is a better one."""

    offsets: Int64s
    choices: Int32s
    tied_ranks: Int32s  # Empty where ranks are positions.
    quotas: Int64s  # The most partners that each member can have.


@kernel
def first_repeat(offsets: Int64s, choices: Int32s, others: int) -> int:
    """Return the first entry that repeats a name within one list, or -1."""
    last_rater = np.full(others, -1, np.int32)
    for rater in range(len(offsets) - 1):
        for position, choice in enumerate(choices[offsets[rater] : offsets[rater + 1]].view(np.uint32)):
            if last_rater[choice] == rater:
                return int(offsets[rater] + position)
            last_rater[choice] = rater
    return -1


def find_twins(side: StrictLists, other: StrictLists) -> Int32s:
    """Return the twin in `other` of each entry of `side`, or -1 where the member is not listed in return."""
    # NumPy allocates large arrays in huge pages, which makes scattered access much quicker. Numba does not.
    twins = np.empty(len(side.choices), np.int32)
    members = len(side.quotas)
    others = len(other.quotas)
    if members * others <= _MOST_CELLS_PER_ENTRY * len(other.choices):
        padding = -members % _LINE
        table = np.empty((others, members + padding), np.int32)
        _twins_by_table(side, other, table, twins)
    else:
        incoming = np.empty((len(other.choices), 2), np.int32)
        _twins_by_sorting(side, other, incoming, twins)
    return twins


@kernel
def _twins_by_table(side: StrictLists, other: StrictLists, table: Int32s, twins: Int32s) -> None:
    """Find the twins of dense lists: write the other side's entries into a table by rows, and read it by columns."""
    for rater in range(len(other.quotas)):
        start = other.offsets[rater]
        row = table[rater]
        row[:] = -1
        for position, member in enumerate(other.choices[start : other.offsets[rater + 1]].view(np.uint32)):
            row[member] = start + position
    columns = np.empty((_LINE, len(table) + _LINE), np.int32)
    for member in range(len(side.quotas)):
        if member % _LINE == 0:
            # Take a cache line's worth of columns at each visit to a row.
            for rater in range(len(table)):
                line = table[rater, member : member + _LINE]
                for step in range(_LINE):
                    columns[step, rater] = line[step]
        start = side.offsets[member]
        end = side.offsets[member + 1]
        member_twins = twins[start:end]
        column = columns[member % _LINE]
        for position, choice in enumerate(side.choices[start:end].view(np.uint32)):
            member_twins[position] = column[choice]


@kernel
def _twins_by_sorting(side: StrictLists, other: StrictLists, incoming: Int32s, twins: Int32s) -> None:
    """Find the twins of sparse lists. `incoming` is room for a row (rater, entry) for each entry of the other side."""
    members = len(side.quotas)
    others = len(other.quotas)
    # 1. Sort the other side's entries by whom they name, with a counting sort.
    ends = np.zeros(members + 1, np.int64)
    for member in other.choices:
        ends[member + 1] += 1
    for member in range(members):
        ends[member + 1] += ends[member]
    # So far `ends` holds where each member's rows start. Filling in the rows moves it to where they end.
    for rater in range(others):
        for entry in range(other.offsets[rater], other.offsets[rater + 1]):
            member = other.choices[entry]
            incoming[ends[member], 0] = rater
            incoming[ends[member], 1] = entry
            ends[member] += 1
    # 2. For each member, index the incoming entries by rater, look up the member's choices, and clear the index.
    entry_from = np.full(others, -1, np.int32)
    start = 0
    for member in range(members):
        for slot in range(start, ends[member]):
            entry_from[incoming[slot, 0]] = incoming[slot, 1]
        for entry in range(side.offsets[member], side.offsets[member + 1]):
            twins[entry] = entry_from[side.choices[entry]]
        for slot in range(start, ends[member]):
            entry_from[incoming[slot, 0]] = -1
        start = ends[member]


@kernel
def rank_totals(left: StrictLists, right: StrictLists, twins: Int32s, matchings: Int32s) -> tuple[int, int, int]:
    """Return the sum of left ranks, the sum of right ranks and the worst rank. Every pair must be acceptable."""
    left_total = right_total = worst = 0
    entry_of = np.empty(len(right.quotas), np.int64)
    for person in range(len(left.quotas)):
        start = left.offsets[person]
        for position, choice in enumerate(left.choices[start : left.offsets[person + 1]].view(np.uint32)):
            entry_of[choice] = start + position
        for index in range(len(matchings)):
            place = matchings[index, person]
            if place < 0:
                continue
            entry = entry_of[place]
            twin = twins[entry]
            left_rank = left.tied_ranks[entry] if len(left.tied_ranks) else entry - start + 1
            right_rank = right.tied_ranks[twin] if len(right.tied_ranks) else twin - right.offsets[place] + 1
            left_total += left_rank
            right_total += right_rank
            worst = max(worst, left_rank, right_rank)
    return left_total, right_total, worst
