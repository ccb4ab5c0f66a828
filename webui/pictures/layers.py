"""Laying out a small partial order from top to bottom, in the manner of Sugiyama."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import fmean

Point = tuple[float, float]
# More sweeps may remove more crossings, and take longer.
_SWEEPS = 8


@dataclass(frozen=True)
class GraphLayout:
    """Where nodes and arcs go, in columns and rows. An arc's route has a point in each row that it crosses."""

    nodes: list[Point]
    routes: list[list[Point]]
    columns: int
    rows: int


def lay_out(count: int, arcs: Sequence[tuple[int, int]]) -> GraphLayout:
    """Place nodes 0 to count - 1 so that every arc points down, with few crossings."""
    # 1. Put each node in the row below the lowest of the nodes that point to it.
    depth = [0] * count
    for _ in range(count):
        for upper, lower in arcs:
            depth[lower] = max(depth[lower], depth[upper] + 1)
    # 2. Give an arc a bend in each row that it skips. A bend is an extra node, so no arc runs behind a real one.
    paths = []
    for upper, lower in arcs:
        skipped = range(depth[upper] + 1, depth[lower])
        bends = range(len(depth), len(depth) + len(skipped))
        paths.append([upper, *bends, lower])
        depth.extend(skipped)
    # 3. Order each row, and centre it.
    rows = [[node for node, row in enumerate(depth) if row == wanted] for wanted in range(max(depth) + 1)]
    links = [link for path in paths for link in pairwise(path)]
    x = _untangled(rows, links, depth)
    columns = max(map(len, rows))
    points = [(x[node] + (columns - 1) / 2, float(row)) for node, row in enumerate(depth)]
    routes = [[points[node] for node in path] for path in paths]
    return GraphLayout(nodes=points[:count], routes=routes, columns=columns, rows=len(rows))


def _untangled(rows: list[list[int]], links: list[tuple[int, int]], depth: list[int]) -> dict[int, float]:
    """Return each node's distance from the middle of its row, in an order with few crossings.

    This sweeps down and up in turn. Each sweep sorts every row by the mean position of its nodes' neighbours in the
    row before. The order with the fewest crossings is kept.
    """
    x: dict[int, float] = {}
    for row in rows:
        x |= _centred(row)
    candidates = [dict(x)]
    for _ in range(_SWEEPS):
        for row in rows:
            sort_keys = {}
            for node in row:
                neighbours = [x[start] for start, end in links if end == node]
                sort_keys[node] = (fmean(neighbours or [x[node]]), x[node])
            x |= _centred(sorted(row, key=sort_keys.__getitem__))
        candidates.append(dict(x))
        # The next sweep runs the other way.
        rows = rows[::-1]
        links = [(end, start) for start, end in links]
    return min(candidates, key=lambda candidate: _crossings(candidate, links, depth))


def _centred(row: list[int]) -> dict[int, float]:
    return {node: column - (len(row) - 1) / 2 for column, node in enumerate(row)}


def _crossings(x: dict[int, float], links: list[tuple[int, int]], depth: list[int]) -> int:
    """Count the pairs of links between the same two rows whose ends are in opposite orders."""
    return sum(
        depth[start] == depth[other_start] and (x[start] - x[other_start]) * (x[end] - x[other_end]) < 0
        for (start, end), (other_start, other_end) in combinations(links, 2)
    )


def covering_arcs(count: int, arcs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Drop each arc that is implied by a longer path. This is the transitive reduction."""
    below = [{lower for upper, lower in arcs if upper == node} for node in range(count)]
    # Warshall's algorithm extends `below` to all that each node can reach.
    for middle in range(count):
        for reached in below:
            if middle in reached:
                reached |= below[middle]
    return sorted({(upper, lower) for upper, lower in arcs if not any(lower in below[via] for via in below[upper])})
