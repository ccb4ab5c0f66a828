"""Sequences of stable matchings as *levels*: for each rotation, the number of matchings before it is applied.

Matching i holds a pair when level(the node that makes it) <= i < level(the node that breaks it). Precedence,
disjointness and users' conditions are then all difference constraints, which shortest paths solve. `RotationPoset`
defines the nodes. See docs/research/algorithms.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Int32s, Int64s, group_by, int32s, pair_keys
from stablerota.chains.conditions import Condition
from stablerota.errors import InfeasibleError
from stablerota.kernels.paths import shortest_paths
from stablerota.matchings.rotations import START, RotationPoset


def at_most(node: ArrayLike, other: ArrayLike, plus: ArrayLike) -> Int32s:
    """Write the constraints level(node) <= level(other) + plus. The arguments broadcast.

    Each constraint is a column (tail, head, weight): an arc from `other` to `node`, of length `plus`.
    """
    return np.array(np.broadcast_arrays(other, node, plus), np.int32).reshape(3, -1)


@dataclass(frozen=True, eq=False)
class Levels:
    """A system of constraints on levels that has a solution.

    `highest` is the solution that applies every rotation as late as it can, which is best for the people. `lowest`
    applies each as early as it can, which is best for the places.
    """

    poset: RotationPoset
    constraints: Int32s
    lowest: Int64s
    highest: Int64s

    @property
    def length(self) -> int:
        """The number of matchings in a sequence."""
        return int(self.highest[self.poset.end])

    def narrowed(self, *constraints: Int32s) -> "Levels | None":
        """Return the system with more constraints, or None if it then has no solution."""
        return _solved(self.poset, np.hstack([self.constraints, *constraints]))


class _ShortestPaths(NamedTuple):
    distances: Int64s  # From START to each node.
    arc_into: Int64s  # The constraint that is the last arc of each node's path.


def _paths_from_start(poset: RotationPoset, constraints: Int32s, floor: int) -> _ShortestPaths | None:
    """Find the shortest paths. Return None if a distance falls below `floor`, as it does on a negative cycle."""
    tails, heads, weights = constraints
    offsets, order = group_by(tails, poset.end + 1)
    distances, arc_into, bounded = shortest_paths(offsets, int32s(heads[order]), int32s(weights[order]), floor)
    return _ShortestPaths(distances, order[arc_into]) if bounded else None


def _solved(poset: RotationPoset, constraints: Int32s) -> Levels | None:
    """Solve a system, or return None if it has no solution.

    A node's highest level is its distance from START, and its lowest level is minus its distance to START.
    """
    forwards = _paths_from_start(poset, constraints, floor=0)
    if forwards is None:
        return None
    length = int(forwards.distances[poset.end])
    reversed_arcs = constraints[[1, 0, 2]]
    backwards = _paths_from_start(poset, reversed_arcs, floor=-length)
    if backwards is None:
        return None
    return Levels(poset, constraints, lowest=-backwards.distances, highest=forwards.distances)


def _precedence(poset: RotationPoset) -> Int32s:
    """Write the constraints that keep the rotations in order, after START and before the end."""
    rotations = np.arange(1, poset.end)
    earlier, later = poset.arcs.T + 1
    return np.hstack([at_most(earlier, later, 0), at_most(START, rotations, 0), at_most(rotations, poset.end, 0)])


def _used_once(poset: RotationPoset) -> tuple[Int32s, Int64s]:
    """Return the constraints that make matchings disjoint, and for each constraint one stable pair that needs it."""
    _, pairs = np.unique(pair_keys(poset.made_by, poset.broken_by), return_index=True)
    return at_most(poset.broken_by[pairs], poset.made_by[pairs], 1), pairs


def _of_length(poset: RotationPoset, length: int, *constraints: Int32s) -> Levels:
    """Solve for sequences of exactly `length` matchings. The caller knows that the constraints allow one."""
    no_longer = at_most(poset.end, START, length)
    no_shorter = at_most(START, poset.end, -length)
    levels = _solved(poset, np.hstack([_precedence(poset), no_longer, no_shorter, *constraints]))
    assert levels is not None
    return levels


def sequence_levels(poset: RotationPoset, length: int) -> Levels:
    """Describe every sequence of so many stable matchings, each dominating the next. Pairs may repeat."""
    return _of_length(poset, length)


def bottleneck_pairs(poset: RotationPoset) -> list[int]:
    """Return the stable pairs on a shortest path from START to the end. Every stable matching holds one of them."""
    if not len(poset.person):
        return []
    used_once, pairs = _used_once(poset)
    constraints = np.hstack([used_once, _precedence(poset)])
    paths = _paths_from_start(poset, constraints, floor=0)
    assert paths is not None
    tails = constraints[0]
    crossed = []
    node = poset.end
    while node != START:
        arc = paths.arc_into[node]
        # The first constraints stand for pairs, and the others for precedence.
        if arc < len(pairs):
            crossed.append(int(pairs[arc]))
        node = tails[arc]
    return crossed[::-1]


def chain_levels(poset: RotationPoset, conditions: Sequence[Condition] = ()) -> Levels:
    """Describe every longest chain of disjoint stable matchings that meets the conditions."""
    # If nobody can be matched, the one chain is a single empty matching.
    length = max(len(bottleneck_pairs(poset)), 1)
    used_once, _ = _used_once(poset)
    levels = _of_length(poset, length, used_once)
    if not conditions:
        return levels
    constraints = [_constraints_for(levels, condition) for condition in conditions]
    narrowed = levels.narrowed(*constraints)
    if narrowed is None:
        conflicting = [conditions[index] for index in _minimal_conflict(levels, constraints)]
        raise InfeasibleError(_no_chain(conflicting) + ".")
    return narrowed


def _minimal_conflict(levels: Levels, constraints: Sequence[Int32s]) -> list[int]:
    """Given constraints that cannot all be met, return the indices of a conflict from which none can be left out."""
    conflict = list(range(len(constraints)))
    for candidate in range(len(constraints)):
        others = [index for index in conflict if index != candidate]
        if levels.narrowed(*(constraints[index] for index in others)) is None:
            conflict = others
    return conflict


def _no_chain(conditions: Sequence[Condition]) -> str:
    return f"There is no longest chain in which {' and '.join(map(str, conditions))}"


def _constraints_for(levels: Levels, condition: Condition) -> Int32s:
    """Translate a condition into constraints. Raise InfeasibleError if it is plain that no chain can meet it."""
    poset = levels.poset
    person = poset.market.left.number(condition.person)
    place = poset.market.right.number(condition.place)
    # This array has one index, or none if the pair is not stable.
    pair = np.flatnonzero((poset.person == person) & (poset.place == place))
    made_by = poset.made_by[pair]
    broken_by = poset.broken_by[pair]
    if condition.kind == "avoid":
        return at_most(broken_by, made_by, 0)
    if not len(pair):
        raise InfeasibleError(f"{_no_chain([condition])}: no stable matching holds that pair.")
    if condition.matching is None:
        return at_most(made_by, broken_by, -1)
    if condition.matching > levels.length:
        raise InfeasibleError(f"{_no_chain([condition])}: the last matching is number {levels.length}.")
    made_in_time = at_most(made_by, START, condition.matching - 1)
    not_yet_broken = at_most(START, broken_by, -condition.matching)
    return np.hstack([made_in_time, not_yet_broken])
