from .chain import Chain
from .conditions import Condition
from .counting import Count, count_chains, sample_chains
from .enumeration import ChainStream, decode_chains, maximum_chains
from .errors import InfeasibleError, InputError, Problem, StablerotaError, TooLargeError
from .formats import read_instance
from .instance import Instance
from .lattice import dominates, join, matching_space, meet, sort_into_chain, stable_matchings
from .market import Market
from .optimise import fewest_repeats
from .plain import plain_chains
from .proposals import disjoint_matchings, gs_lists, next_disjoint, stable_matching
from .rotations import RotationPoset, rotation_poset
from .solution import Solution, bottleneck, solve
from .space import ChainSpace, chain_space
from .stability import blocking_pairs
from .warming import warm_up

__all__ = [
    "Chain",
    "ChainSpace",
    "ChainStream",
    "Condition",
    "Count",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Market",
    "Problem",
    "RotationPoset",
    "Solution",
    "StablerotaError",
    "TooLargeError",
    "blocking_pairs",
    "bottleneck",
    "chain_space",
    "count_chains",
    "decode_chains",
    "disjoint_matchings",
    "dominates",
    "fewest_repeats",
    "gs_lists",
    "join",
    "matching_space",
    "maximum_chains",
    "meet",
    "next_disjoint",
    "plain_chains",
    "read_instance",
    "rotation_poset",
    "sample_chains",
    "solve",
    "sort_into_chain",
    "stable_matching",
    "stable_matchings",
    "warm_up",
]
