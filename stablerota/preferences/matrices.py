"""Instances from matrices of indices."""

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int64s, Ints, int32s, offsets_of
from stablerota.errors import InputError
from stablerota.preferences.pool_lists import POOL_LABELS
from stablerota.preferences.side import DEFAULT_LABELS, Side


def read_matrices(left: ArrayLike, right: ArrayLike, capacities: ArrayLike | None) -> tuple[Side, Side, Int64s]:
    """Check the arguments of `Instance.from_arrays`, and return the people, the places and the capacities."""
    left_rows = _whole_numbers("left", left, dimensions=2)
    right_rows = _whole_numbers("right", right, dimensions=2)
    people = _side("left", left_rows, len(right_rows), label=DEFAULT_LABELS["left"], name_prefix="m")
    places = _side("right", right_rows, len(left_rows), label=DEFAULT_LABELS["right"], name_prefix="w")
    return people, places, _capacities(capacities, len(places))


def read_pool_matrix(lists: ArrayLike) -> Side:
    """Check the argument of `Pool.from_lists`, and return the people."""
    rows = _whole_numbers("lists", lists, dimensions=2)
    if not len(rows):
        raise InputError("A pool needs at least one person.")
    row_numbers = np.arange(len(rows), dtype=np.int32)[:, None]
    lists_self = (rows == row_numbers).any(axis=1)
    if lists_self.any():
        person = np.argmax(lists_self)
        raise InputError(f"lists[{person}] holds {person}, but nobody can be their own partner.")
    return _side("lists", rows, len(rows), label=POOL_LABELS["people"], name_prefix="p")


def _whole_numbers(argument: str, values: ArrayLike, dimensions: int) -> Ints:
    shape = "a list of whole numbers" if dimensions == 1 else "a matrix of whole numbers, with short rows padded by -1"
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"`{argument}` must be {shape}.") from error
    if array.ndim != dimensions or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"`{argument}` must be {shape}.")
    return array


def _side(argument: str, rows: Ints, others: int, *, label: str, name_prefix: str) -> Side:
    """Build a side whose rows index `others` members. Messages call the matrix `argument`."""
    from stablerota.kernels.lists import first_repeat  # Numba is slow to import, and reading files needs none of it.

    lowest = rows.min() if rows.size else 0
    highest = rows.max() if rows.size else NOBODY
    if lowest < NOBODY or highest >= others:
        row, column = np.argwhere((rows < NOBODY) | (rows >= others))[0]
        raise InputError(f"{argument}[{row}, {column}] is {rows[row, column]}, but there are {others} to choose from.")
    if lowest == NOBODY:
        listed = rows != NOBODY
        offsets = offsets_of(listed.sum(axis=1))
        choices = int32s(rows[listed])
    else:
        # With no padding to remove, the side can share the caller's memory.
        offsets = offsets_of(np.full(len(rows), rows.shape[1]))
        choices = int32s(rows).ravel()
    repeat = first_repeat(offsets, choices, others)
    if repeat != NOBODY:
        member = np.searchsorted(offsets, repeat, "right") - 1
        raise InputError(f"{argument}[{member}] lists {choices[repeat]} twice.")
    names = tuple(f"{name_prefix}{number}" for number in range(1, len(rows) + 1))
    return Side(label, names, offsets, choices, tied_ranks=None, accepts_all=np.zeros(len(rows), bool))


def _capacities(capacities: ArrayLike | None, places: int) -> Int64s:
    if capacities is None:
        return np.ones(places, np.int64)
    seats = _whole_numbers("capacities", capacities, 1).astype(np.int64)
    if len(seats) != places or (seats < 0).any():
        raise InputError(f"`capacities` must be {places} numbers, each 0 or more.")
    return seats
