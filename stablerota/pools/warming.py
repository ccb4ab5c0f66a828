"""Compile or load the kernels of one pool."""

from stablerota.pools.disjoint import solve
from stablerota.pools.planning import plan_rota
from stablerota.preferences.pool import Pool

# Enough effort to start the annealing, and too little to try CP-SAT, which is slow to import.
_EFFORT = 1e-6


def warm_up_pools() -> None:
    solve(Pool.from_lists([[1, 3], [2, 0], [3, 1], [0, 2]]), seconds=0)
    # Three people form an odd cycle, and only the first of them lists the fourth. No stable matching pairs everyone,
    # so the plan needs both the blossom algorithm and the annealing.
    odd_cycle = Pool.from_lists([[1, 2, 3], [2, 0, -1], [0, 1, -1], [0, -1, -1]])
    plan_rota(odd_cycle, 1, effort=_EFFORT)
