"""Array types, and helpers for ragged lists: row i of `values` is `values[offsets[i]:offsets[i + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Ints = NDArray[np.integer[Any]]
BigInts = NDArray[np.object_]  # Python's own integers, which cannot overflow.
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]

# The index that stands for no person, no place or no pair.
NOBODY = -1

# A key of a pair holds the second index in this many low bits, and the first index above them.
_INDEX_BITS = 32


def int32s(values: ArrayLike) -> Int32s:
    """Convert to the one layout that kernels are compiled for. The values are copied only if they must be."""
    return np.require(values, np.int32, ["C", "W", "E"])


def offsets_of(lengths: ArrayLike) -> Int64s:
    """Return where each row of these lengths starts, and then where the last row ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths, dtype=np.int64)])


def rows_of(offsets: Int64s) -> Int32s:
    """Return the row of each value."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def positions_of(offsets: Int64s) -> Int32s:
    """Return the position of each value in its row, counted from 0."""
    row_starts = np.repeat(int32s(offsets[:-1]), np.diff(offsets))
    return np.arange(offsets[-1], dtype=np.int32) - row_starts


def ranges(starts: Ints, ends: Ints) -> tuple[Int64s, Int64s]:
    """Return all the numbers in some ranges, and for each number the index of its range.

    >>> [array.tolist() for array in ranges(np.array([5, 0]), np.array([7, 1]))]
    [[5, 6, 0], [0, 0, 1]]
    """
    lengths = np.asarray(ends - starts, np.int64)
    range_of = np.repeat(np.arange(len(lengths)), lengths)
    # Within one range, every number is the same distance from its position in the result.
    shifts = starts - np.cumsum(lengths) + lengths
    return np.arange(len(range_of)) + shifts[range_of], range_of


def group_by(rows: Ints, count: int) -> tuple[Int64s, Int64s]:
    """Sort values into ragged rows, given the row of each value.

    Return the offsets of at least `count` rows, and the order in which to take the values. Values of one row keep
    their order.
    """
    lengths = np.bincount(rows, minlength=count)
    return offsets_of(lengths), np.argsort(rows, kind="stable")


def pair_keys(firsts: ArrayLike, seconds: ArrayLike) -> Int64s:
    """Pack each pair of indices into one number. The numbers sort in the same order as the pairs."""
    return (np.asarray(firsts, np.int64) << _INDEX_BITS) + np.asarray(seconds, np.int64)


def split_keys(keys: Int64s) -> tuple[Int64s, Int64s]:
    """Undo `pair_keys`."""
    return keys >> _INDEX_BITS, keys & (2**_INDEX_BITS - 1)


def find_in(keys: Int64s, order: Int64s, wanted: Int64s) -> Int64s:
    """Return the index in `keys` of each wanted key, or NOBODY if it is missing. `order` must sort `keys`."""
    if not len(keys):
        return np.full(wanted.shape, NOBODY, np.int64)
    positions = np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)
    candidates = order[positions]
    return np.where(keys[candidates] == wanted, candidates, NOBODY)
