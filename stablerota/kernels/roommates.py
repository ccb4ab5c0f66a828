"""Irving's algorithm for stable roommates, carried on past an odd cycle to Tan's stable partition.

Person p's *table* is what is left of their list: the entries from `first[p]` to `last[p]` whose twin is left too.
These pointers only move inward, so the whole algorithm takes time linear in the number of entries.
"""

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.kernels.decorator import kernel


@kernel
def stable_partition(offsets: Int64s, choices: Int32s, twins: Int32s) -> Int32s:
    """Return each person's successor: their partner, the next person in their odd cycle, or -1.

    Everyone in an odd cycle prefers their successor to their predecessor. An entry whose twin is -1 is skipped.
    """
    people = len(offsets) - 1
    first = offsets[:-1].copy()
    last = offsets[1:] - 1
    _propose(choices, twins, first, last)
    _eliminate_rotations(choices, twins, first, last)
    successors = np.full(people, -1, np.int32)
    for person in range(people):
        if first[person] <= last[person]:
            successors[person] = choices[first[person]]
    return successors


@kernel
def _next_in_table(choices: Int32s, twins: Int32s, last: Int64s, person: int, entry: int) -> int:
    """Return the first entry of a person's table from `entry` on, or an entry past `last[person]` if there is none."""
    while entry <= last[person] and not 0 <= twins[entry] <= last[choices[entry]]:
        entry += 1
    return entry


@kernel
def _propose(choices: Int32s, twins: Int32s, first: Int64s, last: Int64s) -> None:
    """Run phase 1, in which whoever holds a proposal deletes everyone worse.

    Afterwards, if q is first in p's table, then p is last in q's.
    """
    proposer_to = np.full(len(first), -1, np.int64)
    for newcomer in range(len(first)):
        person = newcomer
        while person >= 0:
            entry = _next_in_table(choices, twins, last, person, first[person])
            first[person] = entry
            if entry > last[person]:
                break
            receiver = choices[entry]
            last[receiver] = twins[entry]
            rejected = proposer_to[receiver]
            proposer_to[receiver] = person
            person = rejected


@kernel
def _eliminate_rotations(choices: Int32s, twins: Int32s, first: Int64s, last: Int64s) -> None:
    """Run phase 2, until everyone has at most one entry left or is in an odd cycle.

    1. If the person at the end of the path has no second choice, or is in an odd cycle, take them off the path.
    2. Otherwise extend the path to whoever is last in the table of that second choice.
    3. If that person is on the path already, the loop is a rotation. Eliminate it: each member moves to their second
       choice. But if that would empty a table, the members are an odd cycle, and stay as they are.
    """
    people = len(first)
    second = first + 1
    path = np.empty(people, np.int64)
    position = np.full(people, -1, np.int64)  # Where each person is on the path, or -1.
    in_odd_cycle = np.zeros(people, np.bool_)
    start = size = 0
    while start < people:
        if not size:
            path[0] = start
            position[start] = 0
            size = 1
        person = path[size - 1]
        earliest = max(second[person], first[person] + 1)
        second[person] = _next_in_table(choices, twins, last, person, earliest)
        if second[person] > last[person] or in_odd_cycle[person]:
            position[person] = -1
            size -= 1
            if person == start:
                start += 1
            continue

        second_choice = choices[second[person]]
        following = choices[last[second_choice]]
        if position[following] < 0:
            path[size] = following
            position[following] = size
            size += 1
            continue

        rotation = path[position[following] : size]
        # The members of an odd cycle have only each other left, two each.
        is_odd_cycle = position[second_choice] >= position[following]
        for member in rotation:
            second[member] = _next_in_table(choices, twins, last, member, second[member])
            is_odd_cycle &= second[member] == last[member]
        for member in rotation:
            position[member] = -1
            in_odd_cycle[member] = is_odd_cycle
            if not is_odd_cycle:
                first[member] = second[member]
                last[choices[second[member]]] = twins[second[member]]
        size -= len(rotation)
