"""Compile or load the kernels of one pool."""

from stablerota.pools.disjoint import solve
from stablerota.pools.planning import plan_rota
from stablerota.preferences.pool import Pool

# So little that CP-SAT, which is slow to import, is not tried.
_EFFORT = 1e-6


def warm_up_pools() -> None:
    solve(Pool.from_lists([[1, 3], [2, 0], [3, 1], [0, 2]]), seconds=0)
    # An odd cycle, and someone whom only its first person lists, need the blossoms and the annealing.
    plan_rota(Pool.from_lists([[1, 2, 3], [2, 0, -1], [0, 1, -1], [0, -1, -1]]), 1, effort=_EFFORT)
