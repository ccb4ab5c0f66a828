"""Poses a pool's open rounds as a problem for the solvers, and turns their answer into a rota.

A *round* is what the pool's solvers call a period.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, int32s, pair_keys
from stablerota.matchings.teams import partners_in
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.teams.solvers.problem import ANYONE, OBJECTIVE_COUNT, POOL_OBJECTIVES, PoolProblem
from stablerota.rota.teams.solvers.table import partners_of, table_of

Partners = Sequence[Mapping[str, Sequence[str]]]  # By round and person: the names of their partners.


def solve_pool_rota(start: PoolRota, trio: bool, budget: Budget, before: Partners | None = None) -> PoolRota:
    """Plan the rounds that `start` does not keep. A re-plan stays near to the partners that people had `before`."""
    # Numba is slow to import, and most commands do not plan.
    from stablerota.rota.teams.solvers.methods import solve_pool

    kept = len(start.kept)
    settled = start.places.copy()
    settled[kept:] = start.judged.compiled.pinned[kept:]
    problem = _pose_problem(replace(start, places=settled), trio, budget, before)
    search, methods = solve_pool(problem, budget)

    planned = _as_cycles(partners_of(problem.table, search.held))
    places = np.vstack([settled[:kept], np.where(problem.free, planned, settled[kept:])])
    rota = replace(start, places=places)
    applies = {"changes": before is not None, "trios": trio}
    return replace(
        rota,
        optimal=search.proved_count == OBJECTIVE_COUNT,
        proved=tuple(name for name in POOL_OBJECTIVES[: search.proved_count] if applies.get(name, True)),
        fill_bound=rota.filled + search.fill_gap,
        methods=methods,
    )


def _pose_problem(settled: PoolRota, trio: bool, budget: Budget, before: Partners | None) -> PoolProblem:
    """Make the solvers' problem. The rota `settled` has only the kept rounds, and the pairs that rules put together."""
    judged = settled.judged
    compiled = judged.compiled
    kept = len(settled.kept)
    pairs = settled.instance.pairs
    can_still_meet = compiled.allowed & ~judged.ever_together(pairs.person, pairs.place)
    table, pair_of_entry = table_of(pairs, can_still_meet, budget.random)

    person = pairs.person[pair_of_entry]
    partner = pairs.place[pair_of_entry]
    blocked = np.concatenate([np.zeros(0, np.int64), *map(judged.blocking_in, range(kept))])
    return PoolProblem(
        table=table,
        free=np.ascontiguousarray(compiled.free[kept:]),
        earlier_waits=np.asarray(compiled.waited_in_history + judged.sits_out[:kept].sum(axis=0), np.int64),
        earlier_trios=_earlier_trios(settled),
        blocked_earlier=np.isin(pair_keys(person, partner), blocked) | np.isin(pair_keys(partner, person), blocked),
        previous=_previous_partners(settled, before),
        allows_trios=bool(trio),
    )


def _earlier_trios(settled: PoolRota) -> Int64s:
    """By person: their rounds in a team of three, in the history and in the kept rounds."""
    earlier_rounds = (*settled.judged.compiled.named_history, *settled.matchings[: len(settled.kept)])
    people = settled.instance.left.names
    counts = np.zeros(len(people), np.int64)
    for partners in map(partners_in, earlier_rounds):
        counts += np.array([len(partners.get(person, ())) > 1 for person in people], bool)
    return counts


def _previous_partners(settled: PoolRota, before: Partners | None) -> Int32s:
    """Each person's partners in each open round of the earlier rota, as `PoolProblem.previous` holds them.

    Someone who is new, or whose partner has left, gets ANYONE, since they have a change in any plan.
    """
    kept = len(settled.kept)
    numbers = settled.instance.left.numbers
    previous = np.full((settled.periods - kept, len(numbers), 2), ANYONE, np.int32)
    if before is None:
        return previous
    for previous_in_round, partners in zip(previous, before[kept:], strict=False):
        for person, others in partners.items():
            if numbers.keys() >= {person, *others}:
                highest_first = sorted((numbers[other] for other in others), reverse=True)
                previous_in_round[numbers[person]] = [*highest_first, NOBODY, NOBODY][:2]
    return previous


def _as_cycles(partners: Int32s) -> Int32s:
    """Reduce the two partners that the solvers give each person in each round to the one that a rota stores.

    In a team of three, each member points to the next by index, and the last points to the first.
    """
    lower = partners.min(axis=2)
    higher = partners.max(axis=2)
    person = np.arange(partners.shape[1])
    is_in_the_middle = (lower < person) & (person < higher)
    return int32s(np.where((lower == NOBODY) | is_in_the_middle, higher, lower))
