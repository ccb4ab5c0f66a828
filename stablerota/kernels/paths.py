"""Shortest paths, which solve systems of difference constraints."""

import heapq

import numpy as np

from stablerota.base.arrays import Int32s, Int64s
from stablerota.kernels.decorator import kernel

# The distance of a node that has not been reached.
_UNREACHED = 2**30


@kernel
def shortest_paths(offsets: Int64s, heads: Int32s, weights: Int32s, floor: int) -> tuple[Int64s, Int64s, bool]:
    """Return the distances from node 0, the last arc of each node's path, and whether no distance fell below `floor`.

    This is Dijkstra's method, except that a negative arc may queue a node again. A negative cycle lowers distances
    without end, so the search gives up at the floor.
    """
    distances = np.full(len(offsets) - 1, _UNREACHED, np.int64)
    arc_into = np.full(len(distances), -1, np.int64)
    distances[0] = 0
    heap = [0]  # A key has the distance in its high 32 bits, and the node in its low 32.
    while heap:
        key = heapq.heappop(heap)
        distance = key >> 32
        node = key & 0xFFFFFFFF
        if distance < floor:
            return distances, arc_into, False
        if distance > distances[node]:
            continue
        for arc in range(offsets[node], offsets[node + 1]):
            head = heads[arc]
            new_distance = distance + weights[arc]
            if new_distance < distances[head]:
                distances[head] = new_distance
                arc_into[head] = arc
                heapq.heappush(heap, (new_distance << 32) + head)
    return distances, arc_into, True
