"""Local search for solutions that share few pairs. It is far quicker than an exact search, and proves nothing."""

import random
import time

import numpy as np

from stablerota.base.arrays import Bools, int32s
from stablerota.kernels.codes import graph_of
from stablerota.kernels.overlaps import IndexedFormula, anneal_overlaps
from stablerota.overlaps.formula import Formula, literal_indices

# The moves between two looks at the clock.
_MOVES_AT_ONCE = 4096
# The first temperature, as a share of the pairs that a variable changes on average. A hotter start forgets more of the
# solutions that it began with.
_HOTTEST = 0.5
# The last temperature, in pairs. It is low enough that a move which adds a shared pair is almost never kept.
_COLDEST = 0.1


class Annealer:
    """Simulated annealing over several solutions. Each search starts from the solutions at which the last one ended."""

    def __init__(self, formula: Formula, start: Bools) -> None:
        clauses = literal_indices(formula.clauses)
        # The clause "a or b" gives the arcs "not a implies b" and "not b implies a".
        implied = graph_of(clauses.ravel() ^ 1, clauses[:, ::-1].ravel(), 2 * formula.variables)
        # The formula's rows say "a and not b", and the kernel wants two literals that are both true.
        held = literal_indices(formula.held * np.array([1, -1]))
        rows_of_variable = graph_of(held.ravel() >> 1, np.arange(held.size) // 2, formula.variables)
        self._formula = IndexedFormula(implied, rows_of_variable, int32s(held), formula.weights.astype(np.int64))
        self._solutions = np.array(start, order="C")
        self._holding = formula.holding(start).T.copy()
        self._overlaps = formula.overlaps(start)
        self._hottest = max(_HOTTEST * formula.weights.sum() / formula.variables, _COLDEST)
        self._random = random.Random(0)

    def search(self, most: int, moves: int, deadline: float) -> Bools | None:
        """Cool once, over so many moves. Return solutions of which no two share more than `most` pairs, or None."""
        for first in range(0, moves, _MOVES_AT_ONCE):
            if time.monotonic() >= deadline:
                break
            progress = np.arange(first, min(first + _MOVES_AT_ONCE, moves)) / moves
            temperatures = self._hottest * (_COLDEST / self._hottest) ** progress
            seed = self._random.getrandbits(31)
            if anneal_overlaps(self._formula, self._solutions, self._holding, self._overlaps, most, temperatures, seed):
                return self._solutions.copy()
        return None
