"""All longest chains of an instance as short codes, to list in batches, share among workers and store."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablerota.base.arrays import (
    NOBODY,
    Bools,
    Bytes,
    Int32s,
    Int64s,
    group_by,
    int32s,
    offsets_of,
    positions_of,
    rows_of,
)
from stablerota.base.packing import pack, unpack
from stablerota.chains.conditions import Condition
from stablerota.chains.levels import Levels, chain_levels
from stablerota.errors import InputError, TooLargeError
from stablerota.kernels import codes as kernels
from stablerota.kernels.codes import Graph, Moves, Words
from stablerota.matchings.market import Market
from stablerota.matchings.rotations import RotationPoset, rotation_poset
from stablerota.preferences.instance import Instance

_KIND = "chain space"
_FORMAT_VERSION = 1
# A space with more implications would take gigabytes to build, and as much again in every worker.
_MAX_IMPLICATIONS = 50_000_000
# A cursor is a checksum of its space in this many bytes, then the first code of its range, then the last.
_TAG_BYTES = 4


@dataclass(frozen=True, eq=False)
class ChainSpace:
    """All longest chains of an instance, each written as a *code*.

    A code has a bit for each rotation and matching on which chains differ. The bit is set if the rotation has been
    applied in that matching.

    A code is a little-endian integer. Code 0 is the left-best chain, and chains are listed by rising code.
    A *cursor* is a range of codes still to list, so it serves both to resume and as one worker's share.
    The space holds all that it needs to list and decode chains, so stored codes outlive changes to the solver.

    Attributes
    ----------
    length : int
        The number of matchings in each chain.
    bits, code_bytes : int
        The size of a code.
    start : bytes
        The cursor of all the chains.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> space = ChainSpace.from_bytes(chain_space(blocks(2)).to_bytes())
    >>> codes, rest = space.batch(space.start, 60)
    >>> len(codes), len(space.batch(rest, 60)[0]), space.scores(codes)[0].tolist()
    (60, 40, [78, 138, 5])
    """

    implications: Int32s  # Each column has two bits: a code that has the first set also has the second.
    moves: Moves
    base_scores: Int64s  # The left and the right rank of code 0, and a worst rank that every chain reaches.
    effects: Int64s  # What each bit does to those scores. See `kernels.codes.score`.

    @property
    def length(self) -> int:
        """The number of matchings in each chain."""
        return len(self.moves.first_pairs)

    @property
    def bits(self) -> int:
        return len(self.effects)

    @property
    def code_bytes(self) -> int:
        return max(1, (self.bits + 7) // 8)

    @property
    def mirror_bits(self) -> Int32s | None:
        """For a pool, the opposite of each bit: exactly one of the two is set. None for two sides."""
        return None

    @property
    def is_empty(self) -> bool:
        """Whether there is no chain. Only a pool can have no stable matching."""
        return False

    @property
    def start(self) -> bytes:
        """The cursor of all chains."""
        return self._cursor(0, 2**self.bits - 1)

    def batch(self, cursor: bytes, size: int) -> tuple[Bytes, bytes | None]:
        """Return the next codes, from 1 to `size` of them, and the cursor of the rest, or None if there are no more."""
        if size < 1:
            raise InputError(f"A batch holds at least 1 chain, not {size}.")
        first, last = self._range(cursor)
        # One code more than was asked for shows where the rest begins.
        words = np.empty((size + 1, self._words_per_code), np.uint64)
        count = self._list_codes(self._words_of(first), self._words_of(last), words)
        codes = words.view(np.uint8)[:count, : self.code_bytes]
        rest = self.resumed_at(cursor, codes[size]) if count > size else None
        return codes[:size], rest

    def resumed_at(self, cursor: bytes, code: Bytes) -> bytes:
        """Return the part of a cursor that begins at one of its codes."""
        return cursor[:_TAG_BYTES] + code.tobytes() + cursor[-self.code_bytes :]

    def split(self, cursor: bytes, parts: int) -> list[bytes]:
        """Split a cursor into up to `parts` cursors that list the same codes in turn. None is empty, but sizes vary."""
        ranges = [self._range(cursor)]
        while len(ranges) < parts:
            differences = [first ^ last for first, last in ranges]
            widest = differences.index(max(differences))
            first, last = ranges[widest]
            if first == last:
                break
            # Split at the highest bit that differs, between the greatest code without it and the least code with it.
            split_bit = differences[widest].bit_length() - 1
            lower_bits = (1 << split_bit) - 1
            last_without, _ = self.nearest(first | lower_bits)
            first_with, _ = self.nearest(last & ~lower_bits)
            ranges[widest : widest + 1] = [(first, last_without), (first_with, last)]
        return [self._cursor(first, last) for first, last in ranges]

    def nearest(self, wishes: int) -> tuple[int, int]:
        """Return the code that is nearest to the bits `wishes`, and the number of bits that were free to choose.

        From the highest bit down, each takes its value from `wishes` unless the bits above it force one.
        """
        words, choices = kernels.follow(*self.graphs, self._words_of(wishes))
        return int.from_bytes(words.tobytes(), "little"), choices

    def codes_from(self, stored: Sequence[bytes]) -> Bytes:
        """Turn codes that were kept as bytes into an array with a row for each."""
        if any(len(code) != self.code_bytes for code in stored):
            raise InputError(f"A code of these chains has {self.code_bytes} bytes.")
        return np.frombuffer(b"".join(stored), np.uint8).reshape(len(stored), self.code_bytes)

    def decode(self, codes: Bytes) -> Int32s:
        """Return the index of each place, or -1, in an array indexed [chain, matching, person]."""
        places = np.empty((len(codes), self.moves.first_pairs.size), np.int32)
        kernels.decode(self.moves, self._checked_words(codes), places)
        return places.reshape(len(codes), *self.moves.first_pairs.shape)

    def scores(self, codes: Bytes) -> Int64s:
        """Return a row for each chain, with its left rank, its right rank and its worst rank."""
        return kernels.score(self.base_scores, self.effects, self._checked_words(codes))

    def holds(self, codes: Bytes, person: int, place: int, matching: int) -> Bools:
        """Return which chains have this person at this place in this matching. All three are indices from 0."""
        moves = self.moves
        if not 0 <= matching < self.length:
            return np.zeros(len(codes), bool)
        rotations = rows_of(moves.mover_offsets)[moves.movers == person]
        bits = np.flatnonzero((moves.bit_matching == matching) & np.isin(moves.bit_rotation, rotations))
        bit_values = (codes[:, bits // 8] >> (bits % 8).astype(np.uint8)) & 1
        # Each of those bits that is set moves the person on by one stable pair.
        pairs = moves.first_pairs[matching, person] + bit_values.sum(axis=1, dtype=np.int64)
        is_at_place: Bools = moves.pair_place[pairs] == place
        return is_at_place

    def to_bytes(self) -> bytes:
        """Write the space in a form that every later release reads."""
        arrays = self.moves._asdict()
        arrays.update(implications=self.implications, base_scores=self.base_scores, effects=self.effects)
        return pack(_KIND, _FORMAT_VERSION, {}, arrays)

    @staticmethod
    def from_bytes(data: bytes) -> "ChainSpace":
        _, stored = unpack(_KIND, _FORMAT_VERSION, data)
        moves = Moves(*(stored[name] for name in Moves._fields))
        return ChainSpace(stored["implications"], moves, stored["base_scores"], stored["effects"])

    @cached_property
    def graphs(self) -> tuple[Graph, Graph]:
        """The bits that each bit implies, and the bits that imply it."""
        tails, heads = self.implications
        return kernels.graph_of(tails, heads, self.bits), kernels.graph_of(heads, tails, self.bits)

    def _list_codes(self, first: Words, last: Words, out: Words) -> int:
        return kernels.list_codes(*self.graphs, first, last, out)

    @property
    def _words_per_code(self) -> int:
        return (self.code_bytes + 7) // 8

    @cached_property
    def _tag(self) -> bytes:
        """A checksum that tells this space's cursors from those of another."""
        checksum = zlib.crc32(self.implications.tobytes() + self.moves.pair_place.tobytes() + self.effects.tobytes())
        return checksum.to_bytes(_TAG_BYTES, "little")

    def _cursor(self, first: int, last: int) -> bytes:
        return self._tag + first.to_bytes(self.code_bytes, "little") + last.to_bytes(self.code_bytes, "little")

    def _range(self, cursor: bytes) -> tuple[int, int]:
        """Return the first and the last code of a cursor, after checking that both are codes of this space."""
        first = int.from_bytes(cursor[_TAG_BYTES : -self.code_bytes], "little")
        last = int.from_bytes(cursor[-self.code_bytes :], "little")
        is_ours = len(cursor) == _TAG_BYTES + 2 * self.code_bytes and cursor.startswith(self._tag)
        if not (is_ours and first <= last and self._is_code(first) and self._is_code(last)):
            raise InputError("This cursor is not for these chains. It needs the same instance, seed and conditions.")
        return first, last

    def _is_code(self, number: int) -> bool:
        nearest, _ = self.nearest(number)
        return nearest == number

    def _words_of(self, code: int) -> Words:
        return np.frombuffer(code.to_bytes(8 * self._words_per_code, "little"), np.uint64).copy()

    def _checked_words(self, codes: Bytes) -> Words:
        """Pad codes to whole words. Refuse bits that the space lacks, since the kernels index by bit without checks."""
        bits_in_last_byte = self.bits - 8 * (self.code_bytes - 1)
        if codes.shape[1:] != (self.code_bytes,) or (codes[:, -1] >= 2**bits_in_last_byte).any():
            raise InputError("These codes are not of these chains.")
        padded = np.zeros((len(codes), 8 * self._words_per_code), np.uint8)
        padded[:, : self.code_bytes] = codes
        return padded.view(np.uint64)


def chain_space(source: Instance | Market, conditions: Sequence[Condition] = ()) -> ChainSpace:
    """The longest chains of disjoint stable matchings as short codes, to list in batches, count or sample.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    conditions : sequence of Condition, optional
        They choose among the longest chains, and never shorten them.

    Returns
    -------
    ChainSpace
        It takes polynomial time and memory, however many chains there are.

    Raises
    ------
    InfeasibleError
        If no longest chain meets the conditions.
    InputError
        If a condition has an unknown name.
    TooLargeError
        If the chains have too many independent choices to list.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> space = chain_space(blocks(2))
    >>> codes, rest = space.batch(space.start, 1000)
    >>> space.decode(codes).shape, rest
    ((100, 3, 13), None)
    """
    return space_of(chain_levels(rotation_poset(source), conditions))


def space_of(levels: Levels) -> ChainSpace:
    """Write the solutions of a system of levels as codes.

    A node's *slack* is how far its level can fall from its highest. The fall is written in unary, so the node gets one
    bit for each unit of slack, and each set bit applies the node one matching earlier.
    """
    poset = levels.poset
    slack = levels.highest - levels.lowest
    offsets = offsets_of(slack)
    implications = _implications(levels, offsets)
    bit_node = rows_of(offsets)
    bit_matching = int32s(levels.highest[bit_node] - 1 - positions_of(offsets))

    # Renumber the bits, so that the highest are those of the first matching. Counting decides the high bits first,
    # and it keeps the fewest states alive if it goes matching by matching.
    old_number = np.lexsort((bit_node, bit_matching))[::-1]
    new_number = np.argsort(old_number)
    bit_node = bit_node[old_number]
    bit_matching = bit_matching[old_number]
    implications = new_number[implications]

    is_moving = slack[poset.broken_by] > 0
    mover_offsets, mover_order = group_by(poset.broken_by[is_moving], len(slack))
    moves = Moves(
        bit_rotation=int32s(bit_node),
        bit_matching=int32s(bit_matching),
        mover_offsets=mover_offsets,
        movers=poset.person[is_moving][mover_order],
        first_pairs=poset.pairs_at(levels.highest),
        pair_place=int32s(np.append(poset.place, NOBODY)),
    )
    base_scores = _base_scores(poset, moves.first_pairs, last_pairs=poset.pairs_at(levels.lowest))
    return ChainSpace(int32s(implications), moves, base_scores, _node_effects(poset)[bit_node])


def _base_scores(poset: RotationPoset, first_pairs: Int32s, last_pairs: Int32s) -> Int64s:
    """Return the left and the right rank of the first chain, and a worst rank that every chain reaches."""
    # An unmatched person's pair is -1, which picks the 0 at the end.
    left_ranks = np.append(poset.left_rank, np.int32(0))
    right_ranks = np.append(poset.right_rank, np.int32(0))
    # People do best in the first chain, and places in the last.
    least_worst = max(left_ranks[first_pairs].max(initial=0), right_ranks[last_pairs].max(initial=0))
    return np.array([left_ranks[first_pairs].sum(), right_ranks[first_pairs].sum(), least_worst], np.int64)


def _node_effects(poset: RotationPoset) -> Int64s:
    """Return a row for each node: what it adds to each side's rank, and the worst rank with it and without it."""
    worst_if_applied = np.zeros(poset.end + 1, np.int64)
    np.maximum.at(worst_if_applied, poset.made_by, poset.left_rank.astype(np.int64))
    worst_if_not = np.zeros(poset.end + 1, np.int64)
    np.maximum.at(worst_if_not, poset.broken_by, poset.right_rank.astype(np.int64))
    left_change = poset.change_of(poset.left_rank)
    right_change = poset.change_of(poset.right_rank)
    return np.column_stack([left_change, right_change, worst_if_applied, worst_if_not])


def _implications(levels: Levels, offsets: Int64s) -> Int64s:
    """Turn the constraints into two rows of bits, of which each in the first row implies the one in the second.

    Bit `offsets[node] + j` says that the node's level is more than j below its highest.
    """
    slack = np.diff(offsets)
    tails, heads, weights = levels.constraints
    # A constraint's *lead* is how far its tail can fall before its head must follow.
    leads = levels.highest[tails] + weights - levels.highest[heads]
    # Each bit also implies the node's bit before it. That is a constraint from the node to itself, with a lead of 1.
    multi_bit_nodes = np.flatnonzero(slack > 1)
    tails = np.append(tails, multi_bit_nodes)
    heads = np.append(heads, multi_bit_nodes)
    leads = np.append(leads, np.ones(len(multi_bit_nodes), np.int64))

    # A constraint gives one implication for each step that its tail can fall beyond its lead.
    counts = np.maximum(slack[tails] - leads, 0)
    if counts.sum() > _MAX_IMPLICATIONS:
        raise TooLargeError("These chains have too many independent choices to list or count. `solve` still works.")
    constraint_offsets = offsets_of(counts)
    constraint = rows_of(constraint_offsets)
    step = positions_of(constraint_offsets)
    implying_bits = offsets[tails[constraint]] + leads[constraint] + step
    implied_bits = offsets[heads[constraint]] + step
    return np.array([implying_bits, implied_bits])
