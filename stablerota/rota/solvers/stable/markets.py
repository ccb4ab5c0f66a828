"""A period as a strict market, for Gale-Shapley and for the exact methods on the rotation poset."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, int32s, offsets_of
from stablerota.chains.levels import sequence_levels
from stablerota.chains.optimise import best_levels
from stablerota.matchings.costs import Costs
from stablerota.matchings.market import Market
from stablerota.matchings.proposals import stable_matching
from stablerota.matchings.rotations import RotationPoset, rotation_poset
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from stablerota.rota.period import PeriodMarket, values_at
from stablerota.rota.solvers.core.pair_problem import Floats, PairProblem, Plan


def _market(problem: PairProblem, period: PeriodMarket, among: Bools, tie_break: Floats) -> Market:
    """A tie goes to the pair with the least `tie_break`, which is from 0 to 1."""
    pairs, chosen = problem.pairs, np.flatnonzero(among)

    def side(like: Side, owner: Ints, other: Ints, rank: Ints) -> tuple[Side, Int32s]:
        keys = owner[chosen] * (rank.max(initial=0) + 1.0) + rank[chosen] + tie_break[chosen] / 2
        order = chosen[np.argsort(keys, kind="stable")]
        offsets = offsets_of(np.bincount(owner[chosen], minlength=len(like)))
        strict = Side(like.label, like.names, offsets, int32s(other[order]), None, np.zeros(len(like), bool))
        return strict, int32s(rank[order])

    left, left_ranks = side(problem.instance.left, pairs.person, pairs.place, pairs.left_rank)
    right, right_ranks = side(problem.instance.right, pairs.place, pairs.person, pairs.right_rank)
    market = Market(Instance(left, right, period.seats))
    # Ranks stay those of the lists as given, whatever has been struck from them.
    market.left, market.right = replace(left, tied_ranks=left_ranks), replace(right, tied_ranks=right_ranks)
    return market


def propose(problem: PairProblem, period: PeriodMarket, among: Bools, tie_break: Floats) -> Int64s:
    """A matching that is stable among some pairs."""
    return problem.pairs.of(stable_matching(_market(problem, period, among, tie_break)))


@dataclass(frozen=True, eq=False)
class Lattice:
    """All the stable matchings of a period under one way of breaking its ties."""

    problem: PairProblem
    poset: RotationPoset

    @classmethod
    def of(cls, problem: PairProblem, period: PeriodMarket, tie_break: Floats) -> "Lattice":
        return cls(problem, rotation_poset(_market(problem, period, period.open, tie_break)))

    @cached_property
    def pairs(self) -> Int64s:
        """Each stable pair's index in the problem."""
        return self.problem.pairs.find(self.poset.person, self.poset.place)

    def fewest_repeats(self, periods: int, before: Int64s) -> Plan:
        levels = sequence_levels(self.poset, periods)
        return self.plan_at(best_levels(levels, self.problem.costs, spread=True, earlier=before[self.pairs]))

    def fewest_changes(self, index: int) -> Int64s:
        named = self.problem.instance.name_pairs(self.poset.person, self.poset.place)
        costs: Costs = dict(zip(named, self.problem.change_costs(index, self.pairs).tolist(), strict=True))
        return self.plan_at(best_levels(sequence_levels(self.poset, 1), costs))[0]

    def plan_at(self, levels: Int64s) -> Plan:
        return list(values_at(self.pairs, self.poset.pairs_at(levels), NOBODY))
