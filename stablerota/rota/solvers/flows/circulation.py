"""A circulation that is made cheapest by one cost after another, each among the optima of the costs before it."""

from dataclasses import dataclass, field

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, group_by, ranges
from stablerota.rota.solvers.flows.network import expect_optimal

# The solver takes only fixed costs, so an arc whose cost rises with each unit becomes parallel copies, one for each.

# About this many copies in all are tried first. More of them save solving again, but make the first solve slower.
_FIRST_COPIES = 200_000
# The most copies in all. This bounds the memory.
_MOST_COPIES = 4_000_000


@dataclass(eq=False)
class Circulation:
    """Arc k runs from `tails[k]` to `heads[k]` and carries from `low[k]` to `high[k]`. Some flow must fit."""

    tails: Ints
    heads: Ints
    low: Int64s
    high: Int64s
    flow: Int64s = field(init=False)

    def __post_init__(self) -> None:
        self.flow = self.low.copy()
        self._node_count = int(max(self.tails.max(), self.heads.max())) + 1

    def minimise(self, costs: Int64s, rising: Bools) -> bool:
        """Find a cheapest flow, and narrow the arcs' bounds so that only cheapest flows fit from now on.

        On a `rising` arc, each unit costs 1 more than the unit before. Returns False if such arcs needed too many
        copies. The bounds then allow only the last flow that was found, which may not be the cheapest.
        """
        loose_arcs = np.flatnonzero(self.low < self.high)
        room = (self.high - self.low)[loose_arcs]
        copies_per_arc = max(_FIRST_COPIES // max(len(loose_arcs), 1), 2)
        while True:
            copy_counts = np.where(rising[loose_arcs], room.clip(max=copies_per_arc), 1)
            copy_number, original = ranges(np.zeros_like(copy_counts), copy_counts)
            arcs = loose_arcs[original]
            is_last_copy = copy_number == copy_counts[original] - 1
            capacities = np.where(is_last_copy, room[original] - copy_number, 1)
            copy_costs = costs[arcs] + np.where(rising[arcs], self.low[arcs] + copy_number, 0)
            carried = self._solve(self.low, arcs, capacities, copy_costs)
            # An arc's last copy takes all further units at one price, which is too low from the second unit on. So the
            # flow is truly cheapest if no copy carries two.
            if not (carried[rising[arcs]] > 1).any():
                self._narrow_to_cheapest(loose_arcs, costs, rising)
                return True
            if 2 * len(arcs) > _MOST_COPIES:
                self.low = self.flow.copy()
                self.high = self.flow.copy()
                return False
            copies_per_arc *= 2

    def reroute(self, costs: Int64s, movable: Bools) -> None:
        """Take the cheapest flow that differs from the present one only on the `movable` arcs. No bound changes."""
        arcs = np.flatnonzero(movable & (self.low < self.high))
        base_flow = self.flow.copy()
        base_flow[arcs] = self.low[arcs]
        self._solve(base_flow, arcs, self.high[arcs] - self.low[arcs], costs[arcs])

    def _solve(self, base_flow: Int64s, arcs: Ints, capacities: Int64s, costs: Int64s) -> Int64s:
        """Set `flow` to `base_flow` plus the cheapest flow on `arcs` that balances it. Returns what each carries."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver = SimpleMinCostFlow()
        tails = self.tails[arcs].astype(np.int32)
        heads = self.heads[arcs].astype(np.int32)
        solver_arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        inflow = np.bincount(self.heads, base_flow, self._node_count)
        outflow = np.bincount(self.tails, base_flow, self._node_count)
        solver.set_nodes_supplies(np.arange(self._node_count, dtype=np.int32), (inflow - outflow).astype(np.int64))
        expect_optimal(solver, solver.solve())
        carried = np.asarray(solver.flows(solver_arcs), np.int64)
        self.flow = base_flow + np.bincount(arcs, carried, len(base_flow)).astype(np.int64)
        return carried

    def _narrow_to_cheapest(self, arcs: Ints, costs: Int64s, rising: Bools) -> None:
        """Narrow the bounds of some arcs by complementary slackness. The present flow must be a cheapest one.

        Shortest distances in the residual graph are node potentials. A flow is cheapest exactly if it uses every unit
        whose reduced cost is negative, and no unit whose reduced cost is positive.
        """
        tails = self.tails[arcs]
        heads = self.heads[arcs]
        low = self.low[arcs]
        high = self.high[arcs]
        flow = self.flow[arcs]
        costs = costs[arcs]
        rising = rising[arcs]

        can_rise = flow < high
        can_fall = flow > low
        cost_of_next_unit = costs + np.where(rising, flow, 0)
        cost_of_last_unit = costs + np.where(rising, flow - 1, 0)
        potentials = _distances(
            self._node_count,
            tails=np.concatenate([tails[can_rise], heads[can_fall]]),
            heads=np.concatenate([heads[can_rise], tails[can_fall]]),
            lengths=np.concatenate([cost_of_next_unit[can_rise], -cost_of_last_unit[can_fall]]),
        )
        reduced = costs + potentials[tails] - potentials[heads]
        # On a rising arc, unit number n (from 0) has the reduced cost `reduced + n`.
        self.low[arcs] = np.where(rising, np.clip(-reduced, low, high), np.where(reduced < 0, high, low))
        self.high[arcs] = np.where(rising, np.clip(1 - reduced, low, high), np.where(reduced > 0, low, high))


def _distances(node_count: int, tails: Ints, heads: Ints, lengths: Int64s) -> Int64s:
    """The length of the shortest path into each node from anywhere, by Bellman-Ford. No cycle may be negative."""
    offsets, by_tail = group_by(tails, node_count)
    heads = heads[by_tail]
    lengths = lengths[by_tail]
    distances = np.zeros(node_count, np.int64)
    changed_nodes = np.arange(node_count)
    while len(changed_nodes):
        arcs, tail_position = ranges(offsets[changed_nodes], offsets[changed_nodes + 1])
        before = distances.copy()
        np.minimum.at(distances, heads[arcs], before[changed_nodes][tail_position] + lengths[arcs])
        changed_nodes = np.flatnonzero(distances < before)
    return distances
