"""Best sequences of stable matchings, found by minimum cuts and never by listing."""

import math
import time
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import BigInts, Bools, Int64s, Ints, pair_keys
from stablerota.chains.cuts import minimum_cut
from stablerota.chains.levels import Levels, at_most, sequence_levels
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.matchings.costs import Costs, exact_costs
from stablerota.matchings.market import Market, as_market
from stablerota.matchings.rotations import START, RotationPoset, rotation_poset
from stablerota.preferences.instance import Instance

_NO_LINKS = np.zeros((3, 0), np.int64)


class _LoweringCost(NamedTuple):
    """What it adds to one objective to lower a set of levels by one."""

    of_node: Int64s | BigInts
    links: Int64s = _NO_LINKS  # Columns (node, other, cost), paid when the node is lowered and the other is not.


def fewest_repeats(source: Instance | Market, periods: int, costs: Costs | None = None) -> Chain:
    """A stable matching for each period, with the fewest repeats, then the least cost, then the least total rank.

    Repeats are the sum over pairs of u(u - 1)/2, where u matchings hold the pair. The answer is exact over all
    collections of stable matchings, since sorting one into a chain keeps its pairs.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    periods : int
        How many matchings. One may come more than once.
    costs : mapping, optional
        From (person, place) to a number. Pairs left out cost 0, and nothing is rounded.

    Returns
    -------
    Chain
        The matchings, from left-best to right-best.

    Raises
    ------
    InputError
        If there are no periods, or the costs have an unknown name or something that is not a number.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> fewest_repeats(cyclic(2), 4).places.tolist()
    [[0, 1], [0, 1], [1, 0], [1, 0]]
    """
    if periods < 1:
        raise InputError(f"There must be at least one period, not {periods}.")
    poset = rotation_poset(as_market(source))
    best = best_levels(sequence_levels(poset, periods), costs, spread=True)
    return poset.market.chain(poset.matchings_at(best))


def with_least_worst_rank(levels: Levels) -> Levels:
    """Keep only the solutions in which the worst rank that anyone gives a partner is as low as it can be."""
    poset = levels.poset

    def within(rank: int) -> Levels | None:
        # Along a chain, people only fare worse and places only fare better. So a pair that the person ranks worse than
        # `rank` must never be made, and one that the place ranks worse must be broken before the first matching.
        never_applied = np.unique(poset.made_by[poset.left_rank > rank])
        always_applied = np.unique(poset.broken_by[poset.right_rank > rank])
        return levels.narrowed(at_most(START, never_applied, -levels.length), at_most(always_applied, START, 0))

    worst_rank = int(np.maximum(poset.left_rank, poset.right_rank).max(initial=0))
    least_rank = bisect_left(range(worst_rank), True, key=lambda rank: within(rank) is not None)
    return within(least_rank) or levels


def best_levels(
    levels: Levels,
    costs: Costs | None = None,
    *,
    spread: bool = False,
    earlier: Ints | int = 0,
    deadline: float = math.inf,
) -> Int64s:
    """Find the solution with the fewest repeats if `spread`, then the least cost if given, then the least total rank.

    Each objective is convex in differences of levels (L-natural convex), so steepest descent finds the optimum:

    1. Start from the highest levels.
    2. Find the best set of levels to lower by one, with a minimum cut for each objective.
    3. Lower that set, and repeat until no set helps. This takes at most one step for each matching.

    `earlier` is how often each stable pair was held before these matchings, which counts towards repeats.
    Once the monotonic clock passes `deadline`, the solution reached so far is returned.
    """
    poset = levels.poset
    linear_objectives = []
    if costs is not None:
        pair_costs = exact_costs(poset.market.instance, costs, poset.person, poset.place)
        linear_objectives.append(_LoweringCost(poset.change_of(pair_costs)))
    linear_objectives.append(_LoweringCost(poset.change_of(poset.left_rank + poset.right_rank)))

    tails, heads, weights = levels.constraints
    current = levels.highest.copy()
    while time.monotonic() < deadline:
        movable = current > levels.lowest
        if not movable.any():
            break
        # If a constraint is tight, its head must be lowered whenever its tail is.
        tight = current[heads] == current[tails] + weights
        objectives = [_repeat_cost(poset, current, earlier), *linear_objectives] if spread else linear_objectives
        lowered = _best_set(movable, tails[tight], heads[tight], objectives)
        if not lowered.any():
            break
        current[lowered] -= 1
    return current


def _repeat_cost(poset: RotationPoset, current: Int64s, earlier: Ints | int) -> _LoweringCost:
    """Work out how lowering the current levels changes the number of repeats.

    A pair that is held u times gains u repeats if only its maker is lowered, and loses u - 1 if only its breaker is.
    So the maker costs u, the breaker costs -u, and a link costs 1 when the breaker is lowered without the maker.
    """
    uses = earlier + current[poset.broken_by] - current[poset.made_by]
    _, pairs, counts = np.unique(pair_keys(poset.made_by, poset.broken_by), return_index=True, return_counts=True)
    links = np.array([poset.broken_by[pairs], poset.made_by[pairs], counts], np.int64)
    return _LoweringCost(poset.change_of(uses), links)


def _best_set(movable: Bools, tails: Ints, heads: Ints, objectives: Sequence[_LoweringCost]) -> Bools:
    """Choose the movable nodes to lower: the set that is cheapest by each objective in turn, and then the smallest.

    If the set holds the tail of an arc, it must hold the head too. Such a set is the source's side of a minimum cut.
    The minimum cuts for one objective are those that no residual arc leaves, so these arcs bind the next objective.
    """
    nodes = np.flatnonzero(movable)
    source = len(movable)
    sink = source + 1
    # The nodes that cannot move are merged into the sink.
    vertex_of = np.where(movable, np.arange(len(movable)), sink)
    binding_arcs = np.array([vertex_of[tails], vertex_of[heads]])
    for objective in objectives:
        costs = objective.of_node[nodes]
        # A node that gains from being lowered hangs from the source, and any other node from the sink.
        node_arcs = [np.where(costs < 0, source, nodes), np.where(costs < 0, nodes, sink)]
        link_arcs = vertex_of[objective.links[:2]]
        capacities = np.concatenate([np.abs(costs), objective.links[2]])
        cut = minimum_cut(np.hstack([node_arcs, link_arcs]), capacities, binding_arcs, source, sink)
        binding_arcs = cut.residual_arcs
    chosen = np.zeros(sink + 1, bool)
    chosen[cut.source_side] = True
    return chosen[:source]
