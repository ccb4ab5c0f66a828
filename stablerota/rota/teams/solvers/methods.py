"""Every method that plans a rota for one pool: what it does, which problems it supports, and when it runs.

A method of `POOL_METHODS` runs if its `supports` is true when its turn comes, and `Rota.methods` then lists its name.
The table for two sides is in rota/solvers/methods.py. That package cannot import this one, which builds on it.
"""

from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.method import Method, always, run_methods
from stablerota.rota.teams.solvers.problem import IDLE, OBJECTIVE_COUNT, PoolProblem
from stablerota.rota.teams.solvers.search import PoolSearch

# The most rounds times pairs that CP-SAT is given at effort 1. With more, it spends its budget and proves nothing.
# The limit grows with the square root of the effort.
_MOST_VARIABLES = 1_200


def everyone_can_always_meet(search: PoolSearch) -> bool:
    people = search.problem.free.shape[1]
    return len(search.problem.table.twin) >= people * (people - 1) and bool(search.problem.free.all())


def _can_walk(search: PoolSearch) -> bool:
    return search.budget.effort > 0 and len(search.problem.table.twin) > 0


def may_fill_more_seats(search: PoolSearch) -> bool:
    return _can_walk(search) and search.score[IDLE] > search.fewest_idle


def is_above_bounds(search: PoolSearch) -> bool:
    return _can_walk(search) and search.proved_count < OBJECTIVE_COUNT


def is_small_and_unproved(search: PoolSearch) -> bool:
    variables = len(search.problem.free) * len(search.problem.table.twin) // 2
    return search.proved_count < OBJECTIVE_COUNT and variables <= _MOST_VARIABLES * search.budget.effort**0.5


POOL_METHODS: tuple[Method[PoolSearch], ...] = (
    Method(
        name="stable_rounds",
        description="Makes each round a stable matching of the unused pairs, and enlarges it by Edmonds' algorithm.",
        supports=always,
        run=PoolSearch.make_stable_rounds,
        optional=False,
    ),
    Method(
        name="round_robin",
        description="Fills every round by the circle method, without regard to the lists.",
        supports=everyone_can_always_meet,
        run=PoolSearch.try_round_robin,
    ),
    Method(
        name="pool_fill_search",
        description="Walks along alternating paths and Kempe chains from idle people, to pair more of them.",
        supports=may_fill_more_seats,
        run=PoolSearch.fill_seats,
    ),
    Method(
        name="pool_annealing",
        description="Makes the same moves by simulated annealing, for all the later objectives.",
        supports=is_above_bounds,
        run=PoolSearch.anneal,
    ),
    Method(
        name="pool_cp_sat",
        description="Gives CP-SAT the whole of a small problem, for one objective after another.",
        supports=is_small_and_unproved,
        run=PoolSearch.prove,
    ),
)


def solve_pool(problem: PoolProblem, budget: Budget) -> tuple[PoolSearch, tuple[str, ...]]:
    """Run the table. Returns the search, which holds the best plan, and the names of the methods that ran."""
    search = PoolSearch(problem, budget)
    methods_run: list[str] = []
    run_methods(POOL_METHODS, search, methods_run)
    return search, tuple(methods_run)
