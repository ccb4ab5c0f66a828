"""A period as a market with strict lists, for deferred acceptance and for the exact methods on the rotation poset."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, int32s, offsets_of
from stablerota.chains.levels import sequence_levels
from stablerota.chains.optimise import best_levels
from stablerota.matchings.costs import Costs
from stablerota.matchings.market import Market
from stablerota.matchings.proposals import stable_matching
from stablerota.matchings.rotations import START, RotationPoset, rotation_poset
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from stablerota.rota.period import PeriodMarket, values_at
from stablerota.rota.solvers.core.pair_problem import Floats, PairPlan, PairProblem


def _strict_market(problem: PairProblem, market: PeriodMarket, usable: Bools, tie_break: Floats) -> Market:
    """The market of the `usable` pairs. A tie goes to the pair with the least `tie_break`, which is from 0 to 1."""
    pairs = problem.pairs
    kept = np.flatnonzero(usable)

    def strict_side(side: Side, owner: Ints, other: Ints, rank: Ints) -> tuple[Side, Int32s]:
        """A side's strict lists, and the rank that each entry had before the ties were broken."""
        keys = owner[kept] * (rank.max(initial=0) + 1.0) + rank[kept] + tie_break[kept] / 2
        entries = kept[np.argsort(keys, kind="stable")]
        offsets = offsets_of(np.bincount(owner[kept], minlength=len(side)))
        strict = Side(side.label, side.names, offsets, int32s(other[entries]), None, np.zeros(len(side), bool))
        return strict, int32s(rank[entries])

    left, left_ranks = strict_side(problem.instance.left, pairs.person, pairs.place, pairs.left_rank)
    right, right_ranks = strict_side(problem.instance.right, pairs.place, pairs.person, pairs.right_rank)
    strict_market = Market(Instance(left, right, market.seats))
    # Sums of ranks must use the lists as they were given, whatever has been struck from them.
    strict_market.left = replace(left, tied_ranks=left_ranks)
    strict_market.right = replace(right, tied_ranks=right_ranks)
    return strict_market


def deferred_acceptance(problem: PairProblem, market: PeriodMarket, usable: Bools, tie_break: Floats) -> Int64s:
    """A matching that is stable among the `usable` pairs, as a `held` array."""
    return problem.pairs.of(stable_matching(_strict_market(problem, market, usable, tie_break)))


@dataclass(frozen=True, eq=False)
class Lattice:
    """All the stable matchings of a period, under one way of breaking its ties."""

    problem: PairProblem
    poset: RotationPoset

    @classmethod
    def of(cls, problem: PairProblem, market: PeriodMarket, tie_break: Floats) -> "Lattice":
        return cls(problem, rotation_poset(_strict_market(problem, market, market.open, tie_break)))

    @cached_property
    def pairs(self) -> Int64s:
        """Each stable pair's index in the problem's table."""
        return self.problem.pairs.find(self.poset.person, self.poset.place)

    @property
    def movable_pairs(self) -> int:
        """The number of stable pairs beyond each person's first."""
        return int((np.bincount(self.poset.person) - 1).clip(min=0).sum())

    def rotations_behind(self, held: Int64s) -> Bools:
        """By rotation: whether it is applied on the way from the people's best stable matching to this one."""
        poset = self.poset
        # A person's stable pairs come in order of rank, so those up to the held one have all been made.
        is_made = poset.left_rank <= self.problem.pairs.left_rank[held[poset.person]]
        return np.isin(np.arange(START + 1, poset.end), poset.made_by[is_made])

    def fewest_repeats(self, periods: int, uses_elsewhere: Int64s) -> PairPlan:
        """The stable matchings for so many periods that have the fewest repeats, and then the least cost and rank."""
        levels = sequence_levels(self.poset, periods)
        chosen = best_levels(levels, self.problem.costs, spread=True, earlier=uses_elsewhere[self.pairs])
        return self._plan_at(chosen)

    def fewest_changes(self, index: int) -> Int64s:
        """The stable matching that is nearest to the earlier plan's matching for a period."""
        named_pairs = self.problem.instance.name_pairs(self.poset.person, self.poset.place)
        costs: Costs = dict(zip(named_pairs, self.problem.change_costs(index, self.pairs).tolist(), strict=True))
        return self._plan_at(best_levels(sequence_levels(self.poset, 1), costs))[0]

    def _plan_at(self, levels: Int64s) -> PairPlan:
        """Convert the levels that `best_levels` chose to a `held` array for each period."""
        return list(values_at(self.pairs, self.poset.pairs_at(levels), NOBODY))
