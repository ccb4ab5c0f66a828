"""A largest matching in any graph, by Edmonds' blossom algorithm.

For each unmatched root in turn:

1. Grow a tree of alternating paths, breadth first. The root is *even*. A node that is reached from an even node is
   *odd*, and its mate is even.
2. An arc between two even nodes closes an odd cycle, a *blossom*. Shrink it to its *base*, the node nearest to the
   root, so that all of its nodes count as even.
3. An arc to an unmatched node ends an augmenting path. Swap the matched and the unmatched arcs along that path.
"""

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s
from stablerota.kernels.decorator import kernel

# The labels of nodes.
_UNSEEN = 0
_EVEN = 1
_ODD = 2


@kernel
def enlarge_matching(offsets: Int64s, heads: Int32s, usable: Bools, mates: Int32s, roots: Int64s) -> None:
    """Augment `mates` in place, from each unmatched root in turn. A node that has a mate keeps one.

    Node n's arcs are those from `offsets[n]` up to `offsets[n + 1]`. Each leads to its node in `heads`, and counts only
    if it is `usable`. `mates` gives each node's mate, or -1 if it has none.
    """
    size = len(mates)
    label = np.zeros(size, np.int32)
    link = np.full(size, -1, np.int32)  # The node before each node, on an alternating path from the root.
    base = np.arange(size, dtype=np.int32)  # A union-find forest, whose roots are the bases of blossoms.
    queue = np.empty(size, np.int32)  # The even nodes of the tree.
    visited = np.zeros(size, np.int64)  # The stamp of the last call of `_shrink` that visited each node.
    stamp = 0
    for root in roots:
        if mates[root] >= 0 or label[root] != _UNSEEN:
            continue
        queue[0] = root
        label[root] = _EVEN
        scanned = 0
        queued = 1
        path_end = -1
        while scanned < queued and path_end < 0:
            node = queue[scanned]
            scanned += 1
            for arc in range(offsets[node], offsets[node + 1]):
                neighbour = heads[arc]
                if not usable[arc] or label[neighbour] == _ODD:
                    continue
                if label[neighbour] == _UNSEEN:
                    link[neighbour] = node
                    if mates[neighbour] < 0:
                        path_end = neighbour
                        break
                    label[neighbour] = _ODD
                    label[mates[neighbour]] = _EVEN
                    queue[queued] = mates[neighbour]
                    queued += 1
                elif _base_of(base, node) != _base_of(base, neighbour):
                    stamp += 1
                    queued = _shrink(node, neighbour, mates, label, link, base, queue, queued, visited, stamp)

        # If this tree has no augmenting path, no later one enters it. Labelling it odd closes it for good.
        new_label = _ODD if path_end < 0 else _UNSEEN
        for node in queue[:queued]:
            mate = node if mates[node] < 0 else mates[node]
            for member in (node, mate):
                label[member] = new_label
                base[member] = member

        # Swap the matched and the unmatched arcs along the path.
        while path_end >= 0:
            node = link[path_end]
            former_mate = mates[node]
            mates[node] = path_end
            mates[path_end] = node
            path_end = former_mate


@kernel
def _base_of(base: Int32s, node: int) -> int:
    """Find the base of the outermost blossom that holds a node, and halve the path to it."""
    while base[node] != node:
        base[node] = base[base[node]]
        node = base[node]
    return node


@kernel
def _shrink(
    first: int,
    second: int,
    mates: Int32s,
    label: Int32s,
    link: Int32s,
    base: Int32s,
    queue: Int32s,
    queued: int,
    visited: Int64s,
    stamp: int,
) -> int:
    """Shrink the blossom closed by an arc between even nodes, and queue its odd nodes. Return the queue's length."""
    # Climb towards the root from both ends in turn. The first node that is visited twice is the new base.
    top = np.int64(_base_of(base, first))
    other_top = np.int64(_base_of(base, second))
    while top < 0 or visited[top] != stamp:
        if top >= 0:
            visited[top] = stamp
            top = np.int64(-1 if mates[top] < 0 else _base_of(base, link[mates[top]]))
        top, other_top = other_top, top
    # Walk up each side of the cycle, and link its even nodes the other way round it.
    for node, across in ((first, second), (second, first)):
        while _base_of(base, node) != top:
            link[node] = across
            across = mates[node]
            if label[across] == _ODD:
                label[across] = _EVEN
                queue[queued] = across
                queued += 1
            for member in (node, across):
                if base[member] == member:
                    base[member] = top
            node = link[across]
    return queued
