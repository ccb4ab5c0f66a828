"""Minimum cuts, exact for capacities of any size."""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import BigInts, Int64s

# The bits of a capacity that one maximum flow sees. OR-Tools adds flows in signed 64-bit integers.
_FLOW_BITS = 60


class Cut(NamedTuple):
    source_side: list[int]  # The nodes on the source's side. No minimum cut has fewer.
    residual_arcs: Int64s  # Two rows, tails and heads. A cut is minimum if none of these arcs leaves its source's side.


def minimum_cut(arcs: Int64s, capacities: Int64s | BigInts, uncut: Int64s, source: int, sink: int) -> Cut:
    """Find the cut of least capacity among those in which no arc of `uncut` leaves the source's side.

    `arcs` and `uncut` each have two rows, tails and heads. The method is capacity scaling: each maximum flow sees only
    the leading bits of the residual capacities, and the cut that it finds bounds the flow that is left for the next.
    If the capacities add up to less than 2**60, one maximum flow is enough.
    """
    from ortools.graph.python.max_flow import SimpleMaxFlow

    flow_bound = sum(capacities.tolist())
    dtype = np.int64 if flow_bound.bit_length() <= _FLOW_BITS else object
    # An arc that is wider than all the others together is in no minimum cut.
    arcs = np.hstack([arcs, uncut])
    capacities = np.concatenate([capacities.astype(dtype), np.full(uncut.shape[1], flow_bound + 1, dtype)])
    # The reverse arcs come after the arcs, so the reverse of any arc i is at index i - len(capacities).
    tails, heads = np.hstack([arcs, arcs[::-1]])
    residual = np.concatenate([capacities, np.zeros_like(capacities)])
    useful = (tails != sink) & (heads != source)
    while True:
        shift = max(flow_bound.bit_length() - _FLOW_BITS, 0)
        # No minimum cut holds an arc that is wider than all the flow that is left.
        scaled = np.minimum(residual >> shift, (flow_bound >> shift) + 1).astype(np.int64)
        used = np.flatnonzero(useful & (scaled > 0))
        network = SimpleMaxFlow()
        arc_ids = network.add_arcs_with_capacity(tails[used], heads[used], scaled[used])
        network.add_arc_with_capacity(source, sink, 0)  # This makes sure that both ends exist.
        status = network.solve(source, sink)
        assert status == network.OPTIMAL

        flows = network.flows(arc_ids).astype(dtype) << shift
        residual[used] -= flows
        residual[used - len(capacities)] += flows
        source_side = network.get_source_side_min_cut()
        if not shift:
            return Cut(source_side, np.array([tails, heads])[:, useful & (residual > 0)])
        crosses_cut = np.isin(tails, source_side) & ~np.isin(heads, source_side)
        flow_bound = residual[crosses_cut].sum()
