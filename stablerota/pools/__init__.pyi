from .disjoint import PoolSolution, solve
from .listing import matching_space, stable_matchings
from .market import Pool
from .overlaps import small_overlaps
from .pairing import blocking_pairs, odd_cycles, stable_matching
from .planning import PoolRota, plan_rota, replan

__all__ = [
    "Pool",
    "PoolRota",
    "PoolSolution",
    "blocking_pairs",
    "matching_space",
    "odd_cycles",
    "plan_rota",
    "replan",
    "small_overlaps",
    "solve",
    "stable_matching",
    "stable_matchings",
]
