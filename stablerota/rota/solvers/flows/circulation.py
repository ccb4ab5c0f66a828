"""A circulation that is made cheapest by one cost after another, each among the optima of those before."""

from dataclasses import dataclass, field

import numpy as np

from stablerota.base.arrays import Bools, Int64s, Ints, group_by, ranges
from stablerota.rota.solvers.flows.network import expect_optimal

# A rising cost takes an arc for each unit. More at first saves solving again; the limit bounds the memory.
_FIRST_ARCS, _MOST_ARCS = 200_000, 4_000_000


@dataclass(eq=False)
class Circulation:
    """Some flow must fit between `low` and `high`."""

    tails: Ints
    heads: Ints
    low: Int64s
    high: Int64s
    flow: Int64s = field(init=False)

    def __post_init__(self) -> None:
        self.flow, self._nodes = self.low.copy(), int(max(self.tails.max(), self.heads.max())) + 1

    def minimise(self, costs: Int64s, rising: Bools) -> bool:
        """Keep only the cheapest flows. On a `rising` arc each unit costs 1 more than the one before.

        False if that took too many arcs. The one flow that is kept may then not be the cheapest.
        """
        loose = np.flatnonzero(self.low < self.high)
        room, depth = (self.high - self.low)[loose], max(_FIRST_ARCS // max(len(loose), 1), 2)
        while True:
            # An arc's last copy stands for all further units, so the flow is truly cheapest if none carries two.
            copies = np.where(rising[loose], room.clip(max=depth), 1)
            step, which = ranges(0 * copies, copies)
            arcs = loose[which]
            capacities = np.where(step == copies[which] - 1, room[which] - step, 1)
            carried = self._solve(self.low, arcs, capacities, costs[arcs] + rising[arcs] * (self.low[arcs] + step))
            if not (carried[rising[arcs]] > 1).any():
                self._narrow(loose, costs, rising)
                return True
            if 2 * len(arcs) > _MOST_ARCS:
                self.low, self.high = self.flow.copy(), self.flow.copy()
                return False
            depth *= 2

    def reroute(self, costs: Int64s, among: Bools) -> None:
        """Take the cheapest flow that differs from the present one only on some arcs. No bound changes."""
        arcs = np.flatnonzero(among & (self.low < self.high))
        base = self.flow.copy()
        base[arcs] = self.low[arcs]
        self._solve(base, arcs, self.high[arcs] - self.low[arcs], costs[arcs])

    def _solve(self, base: Int64s, arcs: Ints, capacities: Int64s, costs: Int64s) -> Int64s:
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver, nodes = SimpleMinCostFlow(), self._nodes
        ends = self.tails[arcs].astype(np.int32), self.heads[arcs].astype(np.int32)
        added = solver.add_arcs_with_capacity_and_unit_cost(*ends, capacities, costs)
        supplies = np.bincount(self.heads, base, nodes) - np.bincount(self.tails, base, nodes)
        solver.set_nodes_supplies(np.arange(nodes, dtype=np.int32), supplies.astype(np.int64))
        expect_optimal(solver, solver.solve())
        carried = np.asarray(solver.flows(added), np.int64)
        self.flow = base + np.bincount(arcs, carried, len(base)).astype(np.int64)
        return carried

    def _narrow(self, arcs: Ints, costs: Int64s, rising: Bools) -> None:
        """Complementary slackness: a cheapest flow has every unit of negative reduced cost, and none of positive."""
        tails, heads, low, high, flow = (e[arcs] for e in (self.tails, self.heads, self.low, self.high, self.flow))
        costs, rising, more, less = costs[arcs], rising[arcs], flow < high, flow > low
        distances = _distances(
            self._nodes,
            np.concatenate([tails[more], heads[less]]),
            np.concatenate([heads[more], tails[less]]),
            np.concatenate([(costs + rising * flow)[more], -(costs + rising * (flow - 1))[less]]),
        )
        reduced = costs + distances[tails] - distances[heads]
        self.low[arcs] = np.where(rising, np.clip(-reduced, low, high), np.where(reduced < 0, high, low))
        self.high[arcs] = np.where(rising, np.clip(1 - reduced, low, high), np.where(reduced > 0, low, high))


def _distances(nodes: int, tails: Ints, heads: Ints, lengths: Int64s) -> Int64s:
    """Bellman-Ford from every node at once. No cycle is negative."""
    offsets, order = group_by(tails, nodes)
    heads, lengths, distances, changed = heads[order], lengths[order], np.zeros(nodes, np.int64), np.arange(nodes)
    while len(changed):
        arcs, which = ranges(offsets[changed], offsets[changed + 1])
        before = distances.copy()
        np.minimum.at(distances, heads[arcs], before[changed][which] + lengths[arcs])
        changed = np.flatnonzero(distances < before)
    return distances
