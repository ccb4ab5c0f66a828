"""A period as a strict market, for Gale-Shapley and for the exact methods on the rotation poset."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablerota.arrays import Bools, Int64s, Ints, offsets_of
from stablerota.costs import Costs
from stablerota.instance import Instance
from stablerota.levels import sequence_levels
from stablerota.market import Market
from stablerota.optimise import cheapest
from stablerota.proposals import stable_matching
from stablerota.rota.brief import Brief, Floats, Plan
from stablerota.rota.period import Period, values_at
from stablerota.rotations import RotationPoset, rotation_poset
from stablerota.side import Side


def _market(brief: Brief, period: Period, among: Bools, lateness: Floats | None, seed: int = 0) -> Market:
    """Ties go to the pair with the least `lateness`, from 0 to 1. Without it, ranks stay and a lottery breaks ties."""
    pairs, chosen = brief.pairs, np.flatnonzero(among)

    def side(like: Side, owner: Ints, other: Ints, rank: Ints) -> Side:
        keys = owner[chosen] * (rank.max(initial=0) + 1.0) + rank[chosen]
        order = chosen[np.argsort(keys if lateness is None else keys + lateness[chosen] / 2, kind="stable")]
        offsets = offsets_of(np.bincount(owner[chosen], minlength=len(like)))
        ranks = rank[order].astype(np.int32) if lateness is None else None
        return Side(like.label, like.names, offsets, other[order].astype(np.int32), ranks, np.zeros(len(like), bool))

    left = side(brief.instance.left, pairs.person, pairs.place, pairs.left_rank)
    right = side(brief.instance.right, pairs.place, pairs.person, pairs.right_rank)
    return Market(Instance(left, right, period.seats), seed)


def propose(brief: Brief, period: Period, among: Bools, lateness: Floats) -> Int64s:
    """A matching that is stable among some pairs."""
    return brief.pairs.of(stable_matching(_market(brief, period, among, lateness)))


@dataclass(frozen=True, eq=False)
class Lattice:
    """All the stable matchings of a period under one way of breaking its ties."""

    brief: Brief
    poset: RotationPoset

    @classmethod
    def of(cls, brief: Brief, period: Period, lateness: Floats | None = None, seed: int = 0) -> "Lattice":
        return cls(brief, rotation_poset(_market(brief, period, period.open, lateness, seed)))

    @cached_property
    def pairs(self) -> Int64s:
        """Each stable pair's index in the brief."""
        return self.brief.pairs.find(self.poset.person, self.poset.place)

    def fewest_repeats(self, periods: int, before: Int64s) -> Plan:
        levels = sequence_levels(self.poset, periods)
        return self.plan_at(cheapest(levels, self.brief.costs, spread=True, earlier=before[self.pairs]))

    def fewest_changes(self, index: int) -> Int64s:
        named = self.brief.instance.name_pairs(self.poset.person, self.poset.place)
        costs: Costs = dict(zip(named, self.brief.change_costs(index, self.pairs).tolist(), strict=True))
        return self.plan_at(cheapest(sequence_levels(self.poset, 1), costs))[0]

    def plan_at(self, levels: Int64s) -> Plan:
        return list(values_at(self.pairs, self.poset.pairs_at(levels), -1))
