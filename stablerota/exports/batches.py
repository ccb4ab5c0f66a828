"""What every export of chains reads: numbered chains with their ranks, in batches of any size.

A chain comes as its *code*, the compact bytes that its `ChainSpace` can decode into matchings.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from stablerota.base.arrays import Bytes, Int32s, Int64s
from stablerota.chains.space import ChainSpace
from stablerota.preferences.instance import Instance

SCORE_COLUMNS = ("total_rank", "left_rank", "right_rank", "worst_rank")
TABLE_COLUMNS = ("chain", "matching", *SCORE_COLUMNS)


class ChainBatch(Protocol):
    """Chains to export. Each array has a row for each chain, and the columns of `ranks` are left, right and worst."""

    @property
    def numbers(self) -> Int64s: ...
    @property
    def ranks(self) -> Int64s: ...
    @property
    def codes(self) -> Bytes: ...


# A function that yields the bytes of an export, piece by piece.
Writer = Callable[[Instance, ChainSpace, Iterable[ChainBatch]], Iterator[bytes]]


class ListedBatch(NamedTuple):
    """A batch that comes straight from a space, and not from the database."""

    numbers: Int64s
    ranks: Int64s
    codes: Bytes


class DecodedBatch(NamedTuple):
    """Chains whose codes have been turned into matchings."""

    numbers: Int64s
    scores: Int64s  # In the order of SCORE_COLUMNS.
    places: Int32s  # Indexed [chain, matching, person].

    def table(self) -> tuple[Int64s, Int32s]:
        """Return two arrays with a row for each matching: its TABLE_COLUMNS, and its places."""
        chains, length, people = self.places.shape
        columns = np.empty((chains, length, len(TABLE_COLUMNS)), np.int64)
        columns[..., 0] = self.numbers[:, None]
        columns[..., 1] = np.arange(1, length + 1)
        columns[..., 2:] = self.scores[:, None]
        return columns.reshape(chains * length, -1), self.places.reshape(chains * length, people)


def decoded(space: ChainSpace, batches: Iterable[ChainBatch], size: int) -> Iterator[DecodedBatch]:
    """Decode the chains, at most `size` of them at a time. No part that is yielded is empty."""
    for batch in batches:
        total_ranks = batch.ranks[:, 0] + batch.ranks[:, 1]
        scores = np.column_stack([total_ranks, batch.ranks])
        for start in range(0, len(scores), size):
            rows = slice(start, start + size)
            yield DecodedBatch(batch.numbers[rows], scores[rows], space.decode(batch.codes[rows]))
