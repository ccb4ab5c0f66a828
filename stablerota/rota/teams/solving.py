"""Between a rota and the search: the problem that its open rounds pose, and the rota that the answer makes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, int32s, pair_keys
from stablerota.matchings.teams import partners_in
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.teams.solvers.problem import AIMS, ANYONE, CHANGES, TRIOS, Problem, partners_of, table_of

Partners = Sequence[Mapping[str, Sequence[str]]]

# What `Rota.proved` calls the search's aims, in their order.
AIM_NAMES = ("filled", "changes", "waiting", "trios", "unmet_blocking_pairs", "total_rank")


def filled_in(start: PoolRota, trio: bool, budget: Budget, before: Partners | None = None) -> PoolRota:
    """Plan the rounds that are not kept, as near as can be to the partners that people had `before`."""
    from stablerota.rota.teams.solvers.search import search

    kept, places = len(start.kept), start.places.copy()
    places[kept:] = start.judged.compiled.pinned[kept:]
    problem = _problem(replace(start, places=places), trio, budget, before)
    outcome = search(problem, budget)
    planned = _as_cycles(partners_of(problem.table, outcome.held))
    rota = replace(start, places=np.vstack([places[:kept], np.where(problem.free, planned, places[kept:])]))
    unused = {CHANGES: before is None, TRIOS: not trio}
    proved = tuple(AIM_NAMES[aim] for aim in range(outcome.proved_aims) if not unused.get(aim))
    return replace(rota, optimal=outcome.proved_aims == AIMS, proved=proved, fill_bound=rota.filled + outcome.gap)


def _problem(settled: PoolRota, trio: bool, budget: Budget, before: Partners | None) -> Problem:
    """`settled` has the kept rounds, and the pairs that rules give."""
    judged, kept, pairs = settled.judged, len(settled.kept), settled.instance.pairs
    compiled, people = judged.compiled, settled.instance.left.names
    table, entries = table_of(pairs, compiled.allowed & ~judged.met(pairs.person, pairs.place), budget.random)
    person, partner = pairs.person[entries], pairs.place[entries]
    blocked = np.concatenate([np.zeros(0, np.int64), *map(judged.blocking_in, range(kept))])
    past = [partners_in(each) for each in (*compiled.named_history, *settled.matchings[:kept])]
    tripled: Int64s = np.array([sum(len(each.get(who, ())) > 1 for each in past) for who in people], np.int64)
    return Problem(
        table,
        np.ascontiguousarray(compiled.free[kept:]),
        np.asarray(compiled.waited_in_history + judged.sits_out[:kept].sum(axis=0), np.int64),
        tripled,
        np.isin(pair_keys(person, partner), blocked) | np.isin(pair_keys(partner, person), blocked),
        _previous(settled, before),
        bool(trio),
    )


def _previous(settled: PoolRota, before: Partners | None) -> Int32s:
    """Someone who has just joined, or whose partner has left, has a change whatever the plan."""
    kept, numbers = len(settled.kept), settled.instance.left.numbers
    previous = np.full((settled.periods - kept, len(numbers), 2), ANYONE, np.int32)
    for row, partners in zip(previous, (before or [])[kept:], strict=False):
        for person, others in partners.items():
            if numbers.keys() >= {person, *others}:
                row[numbers[person]] = [*sorted((numbers[other] for other in others), reverse=True), NOBODY, NOBODY][:2]
    return previous


def _as_cycles(partners: Int32s) -> Int32s:
    """From two partners for each round and person to one: in a team of three, the next by index, round the circle."""
    low, high, own = partners.min(axis=2), partners.max(axis=2), np.arange(partners.shape[1])
    return int32s(np.where((low == NOBODY) | ((low < own) & (own < high)), high, low))
