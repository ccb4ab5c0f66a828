"""Passes over preference lists, each linear in the number of entries."""

from typing import NamedTuple

import numpy as np

from stablerota.arrays import Int32s, Int64s
from stablerota.kernel import kernel


class Lists(NamedTuple):
    """One side's strict lists. Within a list, a lower entry is a better one."""

    offsets: Int64s
    choices: Int32s
    tied_ranks: Int32s  # Empty where ranks are positions.
    quotas: Int64s


@kernel
def first_repeat(offsets: Int64s, choices: Int32s, others: int) -> int:
    """The first entry that names someone twice in one list, or -1."""
    last_rater = np.full(others, -1, np.int32)
    for rater in range(len(offsets) - 1):
        for entry in range(offsets[rater], offsets[rater + 1]):
            if last_rater[choices[entry]] == rater:
                return entry
            last_rater[choices[entry]] = rater
    return -1


@kernel
def find_twins(side: Lists, other: Lists) -> Int32s:
    """For each entry of `side`, the entry of `other` that returns the choice, or -1."""
    members, others = len(side.quotas), len(other.quotas)
    ends = np.zeros(members + 1, np.int64)
    for member in other.choices:
        ends[member + 1] += 1
    for member in range(members):
        ends[member + 1] += ends[member]
    # A counting sort of the other side's entries by whom they name. It turns starts into ends.
    incoming = np.empty((len(other.choices), 2), np.int32)
    for rater in range(others):
        for entry in range(other.offsets[rater], other.offsets[rater + 1]):
            member = other.choices[entry]
            incoming[ends[member], 0] = rater
            incoming[ends[member], 1] = entry
            ends[member] += 1
    twins = np.empty(len(side.choices), np.int32)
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
    return twins


@kernel
def rank_totals(left: Lists, right: Lists, twins: Int32s, matchings: Int32s) -> tuple[int, int, int]:
    """The sum of left ranks, the sum of right ranks, and the worst rank. Every pair must be acceptable."""
    left_total = right_total = worst = 0
    entry_of = np.empty(len(right.quotas), np.int64)
    for person in range(len(left.quotas)):
        for entry in range(left.offsets[person], left.offsets[person + 1]):
            entry_of[left.choices[entry]] = entry
        for index in range(len(matchings)):
            place = matchings[index, person]
            if place < 0:
                continue
            entry = entry_of[place]
            twin = twins[entry]
            left_rank = left.tied_ranks[entry] if len(left.tied_ranks) else entry - left.offsets[person] + 1
            right_rank = right.tied_ranks[twin] if len(right.tied_ranks) else twin - right.offsets[place] + 1
            left_total += left_rank
            right_total += right_rank
            worst = max(worst, left_rank, right_rank)
    return left_total, right_total, worst
