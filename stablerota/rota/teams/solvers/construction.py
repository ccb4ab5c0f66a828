"""The two ways to make a first plan for a pool."""

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, int32s, rows_of
from stablerota.kernels.blossoms import enlarge_matching
from stablerota.kernels.roommates import stable_partition
from stablerota.matchings.teams import cycles_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.problem import PartnerTable, PoolProblem
from stablerota.rota.teams.solvers.table import entries_of, held_of

# The progress when the first plan is ready.
_PROGRESS_AFTER_FIRST_PLAN = 0.1


def stable_rounds(problem: PoolProblem, budget: Budget) -> Int32s:
    """Make each round a stable matching of the pairs not yet used, and then as large as it can be.

    As long as no round has an odd cycle or needs enlarging, every pair that blocks a round has met in an earlier one.
    A re-plan keeps the teams that still fit, and pairs the other people in this way.
    """
    table = problem.table
    person = rows_of(table.offsets)
    waits = problem.earlier_waits.copy()
    held = _surviving_teams(problem)
    is_unused = np.ones(len(table.twin), bool)
    is_unused[held[held != NOBODY]] = False
    for round_, is_free in enumerate(problem.free):
        budget.checkpoint(_PROGRESS_AFTER_FIRST_PLAN * round_ / len(held))

        # 1. Pair the people who have no team yet.
        is_alone = is_free & (held[round_, :, 0] == NOBODY)
        partners = _nearly_stable_matching(table, is_unused & is_alone[person] & is_alone[table.partner])

        # 2. Add the surviving pairs. Unlike a team of three, they may be broken up to pair more people.
        is_movable = is_free & (held[round_, :, 1] == NOBODY)
        in_surviving_pair = np.flatnonzero(is_movable & ~is_alone)
        surviving_entries = held[round_, in_surviving_pair, 0]
        partners[in_surviving_pair] = table.partner[surviving_entries]
        is_unused[surviving_entries] = True

        # 3. Enlarge the matching by Edmonds' algorithm, starting with those who have waited most.
        idle_people = np.flatnonzero(is_movable & (partners == NOBODY))
        if len(idle_people) > 1:
            usable = is_unused & is_movable[person] & is_movable[table.partner]
            roots = idle_people[np.argsort(-waits[idle_people], kind="stable")]
            enlarge_matching(table.offsets, table.partner, usable, partners, roots)

        entries = entries_of(table, partners)
        held[round_, is_movable, 0] = entries[is_movable]
        is_unused[entries[entries != NOBODY]] = False
        waits += is_movable & (partners == NOBODY)
    return held


def round_robin(problem: PoolProblem, budget: Budget) -> Int32s:
    """The circle method, which fills every round. Everyone must be free in every round, and able to meet everyone.

    An odd number of positions stand in a circle, and one more stands outside it. In round r, position p meets
    position 2r - p. That leaves position r, which meets the one outside.
    """
    rounds, people = problem.free.shape
    circle = people if people % 2 else people - 1
    # With an odd number of people the outside position is empty, so position r is idle in round r. Those who have
    # waited least therefore come first.
    by_waits = np.lexsort((budget.random.permutation(people), problem.earlier_waits))
    person_at = np.append(by_waits, NOBODY)
    # NOBODY indexes an extra last column, which is dropped.
    partners = np.full((rounds, people + 1), NOBODY, np.int32)
    for round_ in range(min(rounds, circle)):
        opposite = np.append((2 * round_ - np.arange(circle)) % circle, round_)
        opposite[round_] = circle
        partners[round_, person_at[: circle + 1]] = person_at[opposite]
    return held_of(problem.table, int32s(partners[:, :people]))


def _nearly_stable_matching(table: PartnerTable, usable: Bools) -> Int32s:
    """Each person's partner in a matching that is stable once one person of each odd cycle is left out.

    The odd cycles are those of a stable partition, and no stable matching exists if it has any.
    """
    partners = stable_partition(table.offsets, table.partner, int32s(np.where(usable, table.twin, NOBODY)))
    for left_out, *others in list(cycles_of(partners)):
        partners[left_out] = NOBODY
        partners[others[::2]] = others[1::2]
        partners[others[1::2]] = others[::2]
    return partners


def _surviving_teams(problem: PoolProblem) -> Int32s:
    """The teams of the earlier plan, without the pairs that can no longer meet in their rounds."""
    table = problem.table
    held = np.full_like(problem.previous, NOBODY)
    # NOBODY indexes an extra last entry, which is never available.
    is_available = np.append(np.ones(len(table.twin), bool), False)
    for round_, (is_free, previous) in enumerate(zip(problem.free, problem.previous, strict=True)):
        if previous.max() < 0:
            continue
        entries = entries_of(table, previous.T).T
        survives = is_available[entries] & is_free[:, None] & is_free[previous.clip(min=0)]
        # Sorting in falling order puts a person's only surviving entry first.
        entries = -np.sort(-np.where(survives, entries, NOBODY), axis=1)

        # What is left of a team of three is the whole team, a pair, or one person with two partners who cannot meet.
        # The last is given up, and so is a whole team if teams of three are no longer allowed.
        has_two = entries[:, 1] != NOBODY
        their_partners = table.partner[entries[has_two]].ravel()
        is_whole_trio = has_two.sum() == 3 and has_two[their_partners].all()
        if not (problem.allows_trios and is_whole_trio):
            entries[their_partners] = NOBODY
            entries[has_two] = NOBODY
        held[round_] = entries
        is_available[entries] = False
    return held
