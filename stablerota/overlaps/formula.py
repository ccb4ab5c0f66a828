"""Stable matchings as the solutions of a 2-SAT formula, which is all that the searches know of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Bools, Int64s

# The literals of variable 1, which is true in every solution.
TRUE = 1
FALSE = -1


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula whose solutions are the stable matchings, all of which hold equally many pairs.

    Variables count from 1, which is the constant TRUE, and the literal -v is "not v". A solution is a row of their
    values, so variable v is in column v - 1. Pairs that are held under the same condition share one row of `held`.
    In each such row, the literal `broken` implies the literal `made`.
    """

    variables: int
    clauses: Int64s  # Rows (a, b): a or b.
    held: Int64s  # Rows (made, broken): some pairs are held if `made` is true and `broken` is false.
    weights: Int64s  # How many pairs each of those rows stands for.

    @property
    def fixed_pairs(self) -> int:
        """How many pairs every solution holds."""
        is_always_held = (self.held == [TRUE, FALSE]).all(axis=1)
        return int(self.weights[is_always_held].sum())

    def holding(self, solutions: Bools) -> Bools:
        """Return whether each solution holds the pairs of each row of `held`, indexed [solution, row]."""
        literal_values = solutions[:, np.abs(self.held) - 1] == (self.held > 0)
        return np.asarray(literal_values[..., 0] & ~literal_values[..., 1])

    def overlaps(self, solutions: Bools) -> Int64s:
        """Return the matrix of how many pairs each two solutions share."""
        # Floats are exact up to 2**24, far above MAX_MEMBERS, and multiply far faster than integers.
        held = self.holding(solutions).astype(np.float32)
        return np.asarray((held * self.weights.astype(np.float32)) @ held.T, np.int64)

    def overlap(self, solutions: Bools) -> int:
        """Return the most pairs that any two of the solutions share."""
        return int(np.triu(self.overlaps(solutions), 1).max(initial=0))


def literal_indices(literals: Int64s | int) -> Int64s:
    """Number literals from 0, as the kernels do: v becomes 2(v - 1), and its negation the odd number after that."""
    is_negated = np.asarray(literals) < 0
    return np.asarray(2 * (np.abs(literals) - 1) + is_negated)


class SearchOutcome(NamedTuple):
    """What an exact search ended with."""

    solutions: Bools | None  # A row for each solution, or None if none were found.
    refuted: bool  # Whether it is proved that there are none.
