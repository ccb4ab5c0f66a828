"""All stable matchings of a pool as short codes, which are listed, shared out and stored as chains are.

Put the pool on both sides of a market. A matching of that market is one of the pool if it is *mutual*: whenever p is
at q, q is at p. The market's rotations come in *dual* pairs, and a stable matching is mutual exactly if it applies one
rotation of each such pair. That is a 2-SAT formula whose literals are the rotations.
See docs/research/algorithms.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import NOBODY, Bytes, Int32s, Int64s, find_in, int32s
from stablerota.base.packing import kind_of, pack, unpack
from stablerota.chains.conditions import Condition
from stablerota.chains.levels import Levels, at_most, sequence_levels
from stablerota.chains.space import ChainSpace, space_of
from stablerota.errors import InfeasibleError
from stablerota.kernels import mirrored
from stablerota.kernels.codes import Moves, Words
from stablerota.matchings.rotations import START, RotationPoset, rotation_poset
from stablerota.pools.market import PoolMarket
from stablerota.pools.wording import no_matching_where

_KIND = "pool space"
_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class PoolSpace(ChainSpace):
    """The stable matchings of a pool, each as a chain of one.

    A code has a bit for each rotation that some of the matchings apply and others do not. `mirror` gives for each bit
    the bit of the dual rotation, and exactly one of the two is set.

    Without a stable matching the space is `empty`, and has no bits.
    """

    mirror: Int32s
    empty: bool = False

    @property
    def mirror_bits(self) -> Int32s:
        return self.mirror

    @property
    def is_empty(self) -> bool:
        return self.empty

    @property
    def start(self) -> bytes:
        first, _ = self.nearest(0)
        last, _ = self.nearest(2**self.bits - 1)
        return self._cursor(first, last)

    def nearest(self, wishes: int) -> tuple[int, int]:
        implies, _ = self.graphs
        words, choices = mirrored.follow(implies, self.mirror, self._words_of(wishes))
        return int.from_bytes(words.tobytes(), "little"), choices

    def scores(self, codes: Bytes) -> Int64s:
        scores = super().scores(codes)
        # The right side is the same people again, so the right rank is 0.
        scores[:, 1] = 0
        return scores

    def to_bytes(self) -> bytes:
        arrays = self.moves._asdict()
        arrays.update(
            implications=self.implications, base_scores=self.base_scores, effects=self.effects, mirror=self.mirror
        )
        return pack(_KIND, _FORMAT_VERSION, {"empty": self.empty}, arrays)

    @staticmethod
    def from_bytes(data: bytes) -> "PoolSpace":
        header, stored = unpack(_KIND, _FORMAT_VERSION, data)
        moves = Moves(*(stored.pop(name) for name in Moves._fields))
        return PoolSpace(moves=moves, empty=header["empty"], **stored)

    def _list_codes(self, first: Words, last: Words, out: Words) -> int:
        if self.empty:
            return 0
        implies, _ = self.graphs
        return mirrored.list_codes(implies, self.mirror, first, last, out)


def pool_space(market: PoolMarket, conditions: Sequence[Condition] = ()) -> PoolSpace:
    """Make the space of the stable matchings that meet the conditions.

    The space is empty if no matching is stable. If some are but none meets the conditions, raise InfeasibleError.
    """
    poset = rotation_poset(market)
    # This comes first, so that an unknown name is refused even if no matching is stable.
    translated = [_constraints_for(poset, condition) for condition in conditions]
    if not market.solvable:
        return _empty_space(poset)
    possible = [constraints for constraints in translated if constraints is not None]
    levels = mutual_levels(poset, *possible) if len(possible) == len(conditions) else None
    if levels is None:
        raise InfeasibleError(no_matching_where(conditions))
    return space_within(levels)


def stored_space(data: bytes) -> ChainSpace:
    """Read a space of either kind from the result of its `to_bytes`."""
    if kind_of(data) == _KIND:
        return PoolSpace.from_bytes(data)
    return ChainSpace.from_bytes(data)


def mutual_levels(poset: RotationPoset, *constraints: Int32s) -> Levels | None:
    """Return the levels of a single matching under the constraints, or None if no mutual matching meets them.

    Each rotation that all mutual matchings apply, or that none does, is fixed. Either choice for a rotation that stays
    open then extends to a mutual matching.
    """
    levels = sequence_levels(poset, 1).narrowed(*constraints)
    if levels is None:
        return None
    space = space_within(levels)
    implies, _ = space.graphs
    forced, solvable = mirrored.forced_bits(implies, space.mirror)
    if not solvable:
        return None
    always_applied = space.moves.bit_rotation[forced]
    never_applied = space.moves.bit_rotation[space.mirror[forced]]
    return levels.narrowed(at_most(always_applied, START, 0), at_most(START, never_applied, -1))


def space_within(levels: Levels) -> PoolSpace:
    """Write the levels of one matching as codes, in which the bits of dual rotations mirror each other."""
    space = space_of(levels)
    node_of_bit = space.moves.bit_rotation
    bit_of_node = np.zeros(levels.poset.end + 1, np.int32)
    bit_of_node[node_of_bit] = np.arange(space.bits)
    mirror = bit_of_node[_duals(levels.poset)[node_of_bit]]
    return PoolSpace(space.implications, space.moves, space.base_scores, space.effects, mirror)


def _duals(poset: RotationPoset) -> Int32s:
    """Find each node's dual: if a node makes the pair (p, q), its dual breaks the pair (q, p)."""
    entries = poset.entry.astype(np.int64)
    twins = poset.market.left_twins[poset.entry].astype(np.int64)
    # The entries are in rising order already.
    reverse_pair = find_in(entries, np.arange(len(entries)), twins)
    duals = np.zeros(poset.end + 1, np.int32)
    duals[START] = poset.end
    duals[poset.made_by] = poset.broken_by[reverse_pair]
    return duals


def stable_pair(poset: RotationPoset, condition: Condition) -> Int64s:
    """Find the condition's pair among those of the poset, once from each end. The result may be empty."""
    people = [poset.market.left.number(name) for name in (condition.person, condition.place)]
    return np.flatnonzero(np.isin(poset.person, people) & np.isin(poset.place, people))


def _constraints_for(poset: RotationPoset, condition: Condition) -> Int32s | None:
    """Translate a condition into constraints on levels. Return None if no single stable matching can meet it."""
    pair = stable_pair(poset, condition)
    made_by = poset.made_by[pair]
    broken_by = poset.broken_by[pair]
    if condition.kind == "avoid":
        return at_most(broken_by, made_by, 0)
    if not len(pair) or condition.matching not in (None, 1):
        return None
    return at_most(made_by, broken_by, -1)


def _empty_space(poset: RotationPoset) -> PoolSpace:
    nothing = int32s([])
    moves = Moves(
        bit_rotation=nothing,
        bit_matching=nothing,
        mover_offsets=np.zeros(1, np.int64),
        movers=nothing,
        first_pairs=np.full((1, len(poset.market.left)), NOBODY, np.int32),
        pair_place=int32s([NOBODY]),
    )
    return PoolSpace(
        implications=nothing.reshape(2, 0),
        moves=moves,
        base_scores=np.zeros(3, np.int64),
        effects=np.zeros((0, 4), np.int64),
        mirror=nothing,
        empty=True,
    )
