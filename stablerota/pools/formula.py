"""A pool's stable matchings as a 2-SAT formula, for the searches that take several copies of it."""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s, group_by, int32s
from stablerota.kernels import mirrored
from stablerota.kernels.codes import graph_of
from stablerota.kernels.paths import shortest_paths
from stablerota.matchings.rotations import rotation_poset
from stablerota.overlaps.formula import FALSE, TRUE, Formula, literal_indices
from stablerota.pools.market import PoolMarket
from stablerota.pools.space import mutual_levels, space_within


class PoolFormula:
    """The formula of a solvable market, and the conversions between its solutions, codes and matchings.

    A bit of the space and its mirror share one variable, which is true if the lower of the two is set.
    """

    def __init__(self, market: PoolMarket) -> None:
        self.poset = poset = rotation_poset(market)
        levels = mutual_levels(poset)
        assert levels is not None
        self.space = space = space_within(levels)

        self._true_bits = np.flatnonzero(np.arange(space.bits) < space.mirror)
        self._false_bits = space.mirror[self._true_bits]
        variables = TRUE + 1 + np.arange(len(self._true_bits))
        literal_of_bit = np.zeros(space.bits, np.int64)
        literal_of_bit[self._true_bits] = variables
        literal_of_bit[self._false_bits] = -variables
        # A node without a bit is applied in every mutual matching, or in none.
        literal_of_node = np.where(levels.highest == 0, TRUE, FALSE)
        literal_of_node[space.moves.bit_rotation] = literal_of_bit

        made = literal_of_node[poset.made_by]
        broken = literal_of_node[poset.broken_by]
        # These are the pairs of the poset that some stable matching of the pool holds, each from one end only.
        self._pairs = np.flatnonzero((made != broken) & (poset.person < poset.place))
        # The rows (a, b) and (-b, -a) both say "a and not b". Writing each row one way lets equal rows be merged.
        rows = np.column_stack([np.maximum(made, -broken), -np.minimum(made, -broken)])[self._pairs]
        held, self._row_of_pair, weights = np.unique(rows, axis=0, return_inverse=True, return_counts=True)

        # "a implies b" is the clause "not a, or b". Its contrapositive gives the same clause, which is kept once.
        with_repeats = literal_of_bit[space.implications].T * [-1, 1]
        clauses = np.unique(np.sort(with_repeats, axis=1), axis=0).astype(np.int64)
        self.formula = Formula(len(variables) + 1, clauses, held, weights)

    def first_solutions(self, most: int) -> Bools:
        """List up to `most` solutions, in the order of their codes."""
        codes, _ = self.space.batch(self.space.start, most)
        bits = np.unpackbits(codes, axis=1, count=self.space.bits, bitorder="little").astype(bool)
        constant_true = np.ones(len(codes), bool)
        return np.column_stack([constant_true, bits[:, self._true_bits]])

    def partners(self, solutions: Bools) -> Int32s:
        """Return the index of each person's partner, or -1, in an array indexed [solution, person]."""
        values = solutions[:, 1:]
        bits = np.zeros((len(solutions), 8 * self.space.code_bytes), bool)
        bits[:, self._true_bits] = values
        bits[:, self._false_bits] = ~values
        return self.space.decode(np.packbits(bits, axis=1, bitorder="little"))[:, 0]

    def rows_holding(self, pairs: Int64s) -> Int64s:
        """Return the rows of `held` that stand for some pairs of the poset. A pair that is never held has no row."""
        return self._row_of_pair[np.isin(self._pairs, pairs)]

    @cached_property
    def row_ranks(self) -> Int64s:
        """For each row of `held`, the sum of the ranks that the people of its pairs give each other."""
        ranks = (self.poset.left_rank + self.poset.right_rank)[self._pairs]
        return np.bincount(self._row_of_pair, weights=ranks, minlength=len(self.formula.held)).astype(np.int64)

    def disjoint_bound(self) -> int:
        """Bound the number of disjoint stable matchings: find few rows of `held` of which each solution holds one.

        Such rows lie on a path from TRUE to FALSE, along which each literal implies the next unless its row is held.
        This is what `chains.levels.bottleneck_pairs` finds for two sides, without the pairs that no mutual matching
        holds.
        """
        formula = self.formula
        if not len(formula.held):
            return 1
        clauses = np.vstack([_forbidding(formula.held), formula.clauses])
        tails, heads = _implication_arcs(clauses)
        # The arcs of a row have length 1, and those of the formula's own clauses have length 0.
        is_row = np.arange(len(clauses)) < len(formula.held)
        lengths = np.tile(is_row, 2)
        offsets, order = group_by(tails, 2 * formula.variables)
        distances, _, _ = shortest_paths(offsets, int32s(heads[order]), int32s(lengths[order]), 0)
        return int(distances[literal_indices(FALSE)])

    def greedy_disjoint(self) -> Bools:
        """Take a solution, forbid its pairs, and repeat with the nearest solution that is left, until none is."""
        formula = self.formula
        clauses = np.vstack([formula.clauses, [[TRUE, TRUE]]])
        solutions: list[Bools] = []
        previous = self.first_solutions(1)[0]
        while (solution := _nearest_solution(clauses, previous)) is not None:
            solutions.append(solution)
            if not len(formula.held):
                # Nobody can be matched, and the empty matching counts once.
                break
            is_held = formula.holding(solution[None])[0]
            clauses = np.vstack([clauses, _forbidding(formula.held[is_held])])
            previous = solution
        return np.array(solutions)


def _nearest_solution(clauses: Int64s, wishes: Bools) -> Bools | None:
    """Solve some clauses, giving each variable its wished value where that is still open. Return None if they fail."""
    literals = 2 * len(wishes)
    negation = int32s(np.arange(literals) ^ 1)
    tails, heads = _implication_arcs(clauses)
    implies = graph_of(tails, heads, literals)
    forced, solvable = mirrored.forced_bits(implies, negation)
    if not solvable:
        return None
    # The kernel grants wishes without backtracking, so none may go against a forced literal.
    wished_literals = np.column_stack([wishes, ~wishes]).ravel()
    wished_literals = np.where(forced | forced[negation], forced, wished_literals)
    padded = np.append(wished_literals, np.zeros(-literals % 64, bool))
    code, _ = mirrored.follow(implies, negation, np.packbits(padded, bitorder="little").view(np.uint64))
    true_literals = np.unpackbits(code.view(np.uint8), count=literals, bitorder="little")
    return true_literals[::2].astype(bool)


def _forbidding(held: Int64s) -> Int64s:
    """Write the clauses that forbid some rows of `held`. The opposite of "a and not b" is "not a, or b"."""
    return np.asarray(held * [-1, 1])


def _implication_arcs(clauses: Int64s) -> tuple[Int64s, Int64s]:
    """Return the tails and heads of "not a implies b" for each clause "a or b", and then of "not b implies a"."""
    first, second = literal_indices(clauses).T
    return np.append(first ^ 1, second ^ 1), np.append(second, first)
