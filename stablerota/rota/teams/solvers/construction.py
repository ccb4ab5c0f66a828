"""First plans."""

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, int32s, rows_of
from stablerota.kernels.blossoms import enlarge
from stablerota.kernels.roommates import stable_partition
from stablerota.matchings.teams import cycles_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.problem import Problem, Table, entries_of, held_of


def stable_rounds(problem: Problem, budget: Budget) -> Int32s:
    """Each round is a stable matching of the pairs not yet used, made as large as it can be.

    While none needs enlarging and none has an odd cycle, every pair that blocks a round has met in an earlier one.
    A re-plan keeps the teams that still fit, and pairs the others in this way.
    """
    table, waits = problem.table, problem.waited.copy()
    person, held = rows_of(table.offsets), _surviving_teams(problem)
    unused = np.ones(len(table.twin), bool)
    unused[held[held != NOBODY]] = False
    for turn, free in enumerate(problem.free):
        budget.checkpoint(0.1 * turn / len(held))
        alone, movable = free & (held[turn, :, 0] == NOBODY), free & (held[turn, :, 1] == NOBODY)
        partners = _near_stable(table, unused & alone[person] & alone[table.partner])
        paired = np.flatnonzero(movable & ~alone)
        partners[paired], unused[held[turn, paired, 0]] = table.partner[held[turn, paired, 0]], True
        if (idle := movable & (partners == NOBODY)).sum() > 1:
            roots = np.flatnonzero(idle)
            usable = unused & movable[person] & movable[table.partner]
            enlarge(table.offsets, table.partner, usable, partners, roots[np.argsort(-waits[roots], kind="stable")])
        entries = entries_of(table, partners)
        held[turn, movable, 0], unused[entries[entries != NOBODY]] = entries[movable], False
        waits += movable & (partners == NOBODY)
    return held


def round_robin(problem: Problem, budget: Budget) -> Int32s | None:
    """The circle method, which fills every round if everyone may meet everyone and is always free."""
    rounds, people = problem.free.shape
    if len(problem.table.twin) < people * (people - 1) or not problem.free.all():
        return None
    circle = people - 1 + people % 2
    # Those who have waited least come first, since seat i has no opposite in round i.
    seated = np.append(np.lexsort((budget.random.permutation(people), problem.waited)), NOBODY)
    partners = np.full((rounds, people + 1), NOBODY, np.int32)
    for turn in range(min(rounds, circle)):
        opposite = np.append((2 * turn - np.arange(circle)) % circle, turn)
        opposite[turn] = circle
        partners[turn, seated[: circle + 1]] = seated[opposite]
    return held_of(problem.table, int32s(partners[:, :people]))


def _near_stable(table: Table, usable: Bools) -> Int32s:
    """A stable matching, once one person of each odd cycle is left out."""
    partners = stable_partition(table.offsets, table.partner, int32s(np.where(usable, table.twin, NOBODY)))
    for left_out, *others in list(cycles_of(partners)):
        partners[left_out], partners[others[::2]], partners[others[1::2]] = NOBODY, others[1::2], others[::2]
    return partners


def _surviving_teams(problem: Problem) -> Int32s:
    """The teams of the previous plan, without the pairs that can no longer meet then."""
    table, previous = problem.table, problem.previous
    held, used = np.full_like(previous, NOBODY), np.zeros(len(table.twin) + 1, bool)
    used[NOBODY] = True
    for turn, free in enumerate(problem.free):
        if previous[turn].max() < 0:
            continue
        entries = entries_of(table, previous[turn].T).T
        fits = ~used[entries] & free[:, None] & free[previous[turn].clip(min=0)]
        entries = -np.sort(-np.where(fits, entries, NOBODY), axis=1)
        # What is left of a team of three is whole, a pair, or a path, which is given up.
        trio = entries[:, 1] != NOBODY
        if trio.any() and not (problem.trios and trio.sum() == 3 and trio[table.partner[entries[trio]]].all()):
            entries[table.partner[entries[trio]].ravel()] = entries[trio] = NOBODY
        held[turn], used[entries] = entries, True
    return held
