"""Lower bounds on the objectives of a pool's rota. A plan that meets them all is proved best."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, offsets_of, positions_of, rows_of
from stablerota.kernels.blossoms import enlarge_matching
from stablerota.rota.teams.solvers.problem import IDLE, OBJECTIVE_COUNT, RANK, TRIOS, WAITS, PoolProblem


def idle_bound(problem: PoolProblem, idle_in_some_plan: int) -> int:
    """A lower bound on the idle seats. The slower bounds are skipped once a quicker one meets `idle_in_some_plan`."""
    seat_count = int(problem.free.sum())
    bound = 0
    for most_filled in (_most_filled_by_parity, _most_filled_round_by_round, _most_filled_without_repeats):
        if bound >= idle_in_some_plan:
            break
        bound = max(bound, seat_count - most_filled(problem))
    return bound


def _most_filled_by_parity(problem: PoolProblem) -> int:
    """Without teams of three, someone is idle in each round that has an odd number of free people."""
    free_people = problem.free.sum(axis=1)
    odd_rounds = 0 if problem.allows_trios else (free_people % 2).sum()
    return int(free_people.sum() - odd_rounds)


def _most_filled_round_by_round(problem: PoolProblem) -> int:
    """The sum of each round's largest matching, as if pairs could meet again."""
    table = problem.table
    person = rows_of(table.offsets)
    total = 0
    for is_free, round_count in zip(*np.unique(problem.free, axis=0, return_counts=True), strict=True):
        mates = np.full(len(is_free), NOBODY, np.int32)
        usable = is_free[person] & is_free[table.partner]
        enlarge_matching(table.offsets, table.partner, usable, mates, np.flatnonzero(is_free))
        filled = int((mates != NOBODY).sum())
        if problem.allows_trios and 0 < filled < is_free.sum():
            filled += 1  # Someone who is left over may join a pair.
        total += int(round_count) * filled
    return total


def _most_filled_without_repeats(problem: PoolProblem) -> int:
    """The most seats that can be filled if each pair meets at most once, in whatever round. It is a maximum flow."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    table = problem.table
    free_rounds = problem.free.sum(axis=0)
    if problem.allows_trios:
        return int(np.minimum(free_rounds, np.diff(table.offsets)).sum())
    # Everyone has a node on each side of the flow.
    people_count = len(free_rounds)
    choosers = np.arange(people_count)
    partners = choosers + people_count
    source = 2 * people_count
    sink = source + 1
    flow = SimpleMaxFlow()
    flow.add_arcs_with_capacity(np.full(people_count, source), choosers, free_rounds)
    flow.add_arcs_with_capacity(rows_of(table.offsets), partners[table.partner], np.ones(len(table.twin), np.int64))
    flow.add_arcs_with_capacity(partners, np.full(people_count, sink), free_rounds)
    flow.solve(source, sink)
    # Pairs fill an even number of seats.
    return int(flow.optimal_flow()) // 2 * 2


def bounds_given_idle(problem: PoolProblem, idle: int) -> Int64s:
    """A lower bound on every objective, for the plans that leave so many seats idle."""
    table = problem.table
    free_rounds = problem.free.sum(axis=0)
    bounds = np.zeros(OBJECTIVE_COUNT, np.int64)
    bounds[IDLE] = idle

    # Someone with fewer possible partners than free rounds must wait. The other waits are at best shared evenly.
    forced_waits = (free_rounds - np.diff(table.offsets)).clip(min=0)
    other_waits = idle - int(forced_waits.sum())
    bounds[WAITS] = _least_sum_of_squares(problem.earlier_waits + forced_waits, free_rounds - forced_waits, other_waits)

    # If nobody is idle, each round with an odd number of free people has a team of three.
    seats_in_trios = 0
    if problem.allows_trios and not idle:
        seats_in_trios = 3 * int((problem.free.sum(axis=1) % 2).sum())
    bounds[TRIOS] = _least_sum_of_squares(problem.earlier_trios, free_rounds, seats_in_trios)

    # At best, the entries that are held are the cheapest of those that each person has the rounds to reach.
    most_partners = 2 * free_rounds if problem.allows_trios else free_rounds
    within_reach = positions_of(table.offsets) < most_partners[rows_of(table.offsets)]
    entries_held = int(problem.free.sum()) - idle + seats_in_trios
    bounds[RANK] = np.sort(table.rank[within_reach])[:entries_held].sum()
    return bounds


def _least_sum_of_squares(counts: Int64s, room: Int64s, added: int) -> int:
    """The least sum of the squares of the counts, once `added` is shared among them, each within its `room`."""
    offsets = offsets_of(room)
    # Raising a count from n to n + 1 adds 2n + 1, so the cheapest raises are taken.
    raises = 2 * (counts[rows_of(offsets)] + positions_of(offsets)) + 1
    return int(counts @ counts + np.sort(raises)[: max(added, 0)].sum())
