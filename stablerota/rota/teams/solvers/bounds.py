"""Lower bounds on the aims of a pool's rota. A plan that meets them all is proved best."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, positions_of, rows_of
from stablerota.kernels.blossoms import enlarge
from stablerota.rota.teams.solvers.problem import AIMS, IDLE, RANK, TRIOS, WAITS, Problem


def fewest_idle(problem: Problem, found: int) -> int:
    """A bound on the idle seats, which stops being sharpened once it meets the number `found` in some plan."""
    table, free = problem.table, problem.free
    seats, person = int(free.sum()), rows_of(table.offsets)
    most = int((free.sum(axis=1) // 2 * 2).sum()) if not problem.trios else seats
    if seats - most < found:
        by_round = 0
        for present, times in zip(*np.unique(free, axis=0, return_counts=True), strict=True):
            mates = np.full(len(present), NOBODY, np.int32)
            usable = present[person] & present[table.partner]
            enlarge(table.offsets, table.partner, usable, mates, np.flatnonzero(present))
            paired = int((mates != NOBODY).sum())
            by_round += int(times) * min(paired + (problem.trios and paired > 0), int(present.sum()))
        most = min(most, by_round)
    if seats - most < found:
        most = min(most, _most_meetings(problem))
    return seats - most


def _most_meetings(problem: Problem) -> int:
    """The most seats that can be filled if each pair meets once, whichever the rounds. It is a flow."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    table, rounds = problem.table, problem.free.sum(axis=0)
    if problem.trios:
        return int(np.minimum(rounds, np.diff(table.offsets)).sum())
    people, flow = np.arange(len(rounds)), SimpleMaxFlow()
    source, sink = 2 * len(people), 2 * len(people) + 1
    flow.add_arcs_with_capacity(np.full(len(people), source), people, rounds)
    flow.add_arcs_with_capacity(rows_of(table.offsets), table.partner + len(people), np.ones(len(table.twin), np.int64))
    flow.add_arcs_with_capacity(people + len(people), np.full(len(people), sink), rounds)
    flow.solve(source, sink)
    return int(flow.optimal_flow()) // 2 * 2


def bounds_given(problem: Problem, idle: int) -> Int64s:
    """Bounds on every aim, for the plans that leave so many seats idle."""
    table, free, bounds = problem.table, problem.free, np.zeros(AIMS, np.int64)
    rounds = free.sum(axis=0)
    unavoidable = (rounds - np.diff(table.offsets)).clip(min=0)
    trios = int((free.sum(axis=1) % 2).sum()) if problem.trios and not idle else 0
    bounds[IDLE] = idle
    bounds[WAITS] = _least_squares(problem.waited + unavoidable, rounds - unavoidable, idle - int(unavoidable.sum()))
    bounds[TRIOS] = _least_squares(problem.tripled, rounds, 3 * trios)
    within_reach = positions_of(table.offsets) < ((1 + problem.trios) * rounds)[rows_of(table.offsets)]
    bounds[RANK] = np.sort(table.rank[within_reach])[: int(free.sum()) - idle + 3 * trios].sum()
    return bounds


def _least_squares(counts: Int64s, room: Int64s, added: int) -> int:
    """The least sum of squares once so many are added to the counts, each within its room."""
    offsets = np.append(0, np.cumsum(room))
    steps = 2 * (counts[rows_of(offsets)] + positions_of(offsets)) + 1
    return int(counts @ counts + np.sort(steps)[: max(added, 0)].sum())
