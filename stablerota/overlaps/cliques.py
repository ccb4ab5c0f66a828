"""An exact search for small overlaps, for when all stable matchings can be listed.

Join two matchings by an edge if they share few enough pairs. The wanted set is then a clique, which branch and bound
finds. A set of vertices is an integer with a bit for each.
"""

import time
from collections.abc import Iterator

import numpy as np

from stablerota.base.arrays import Bools, Int64s
from stablerota.overlaps.formula import SearchOutcome


def search_cliques(solutions: Bools, overlaps: Int64s, size: int, most: int, seconds: float) -> SearchOutcome:
    """Look among the solutions for `size` of which any two share at most `most` pairs."""
    deadline = time.monotonic() + seconds
    apart = overlaps <= most
    np.fill_diagonal(apart, False)
    # Colouring the vertices of highest degree first needs the fewest colours.
    order = np.argsort(-apart.sum(axis=1), kind="stable")
    rows = np.packbits(apart[order][:, order], axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in rows]

    clique: list[int] = []
    all_vertices = 2 ** len(order) - 1
    stack = [_branches(neighbours, all_vertices, size)]
    while stack:
        if time.monotonic() > deadline:
            return SearchOutcome(None, refuted=False)
        branch = next(stack[-1], None)
        if branch is None:
            stack.pop()
            continue
        vertex, candidates = branch
        del clique[len(stack) - 1 :]
        clique.append(vertex)
        if len(clique) == size:
            return SearchOutcome(solutions[order[clique]], refuted=False)
        stack.append(_branches(neighbours, candidates, size - len(clique)))
    return SearchOutcome(None, refuted=True)


def _branches(neighbours: list[int], candidates: int, needed: int) -> Iterator[tuple[int, int]]:
    """Yield the vertices to branch on, each with the candidates that are left once it is chosen.

    A clique has at most one vertex of each colour. So a clique of `needed` candidates holds one of the vertices that a
    greedy colouring with `needed - 1` colours leaves over.
    """
    uncoloured = candidates
    for _ in range(needed - 1):
        colourable = uncoloured
        while colourable:
            lowest_bit = colourable & -colourable
            uncoloured ^= lowest_bit
            colourable &= ~(lowest_bit | neighbours[lowest_bit.bit_length() - 1])
    while uncoloured:
        vertex = uncoloured.bit_length() - 1
        uncoloured ^= 1 << vertex
        candidates ^= 1 << vertex
        yield vertex, candidates & neighbours[vertex]
