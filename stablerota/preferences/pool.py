"""One pool of people who rank each other."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Ints
from stablerota.base.packing import pack, unpack
from stablerota.base.report import Report
from stablerota.errors import InputError
from stablerota.preferences.document import is_pool_document, read_pool_document
from stablerota.preferences.instance import Instance
from stablerota.preferences.matrices import read_pool_matrix
from stablerota.preferences.packed_sides import pack_sides, unpack_side
from stablerota.preferences.pairs import Pairs
from stablerota.preferences.pool_lists import without_own_names
from stablerota.preferences.side import Side, SideName

# Format 2 added refusals.
_FORMAT_VERSION = 2


class Pool(Instance):
    """One pool of people who rank each other, to be put in teams of two: a stable roommates instance.

    It is an instance whose two sides are the same people, with one seat each, so it is named, stored and shown like
    any other. In a matching each person's "place" is their partner. `stablerota.pools` has the algorithms, and
    those for two sides refuse it.

    Attributes
    ----------
    people : Side
        Their `names` and lists. It is both `left` and `right`.

    Examples
    --------
    >>> pool = Pool.from_dict({"people": {"Ann": ["Bo", "Cy"], "Bo": ["Ann"], "Cy": None}})
    >>> pool.name_matching([1, 0, -1])
    {'Ann': 'Bo', 'Bo': 'Ann', 'Cy': None}
    """

    two_sided = False

    @staticmethod
    def of(people: Side) -> "Pool":
        """Make a pool of a side whose choices are indices of its own members. Nobody may be on their own list."""
        return Pool(people, people, np.ones(len(people), np.int64))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Pool":
        """Read the JSON form.

        Parameters
        ----------
        document : mapping
            `people` maps each name to a list of others, best first and with ties nested, or to None for everyone
            equally. A list of names alone means that nobody has preferences. `labels` may say what to call them,
            as in ``{"people": "Students"}``, and `cannot` whom each refuses, as in ``{"Ann": ["Cy"]}``.

        Returns
        -------
        Pool

        Raises
        ------
        InputError
            With every problem in the document.

        Examples
        --------
        >>> Pool.from_dict({"people": ["Ann", "Bo"]}).to_dict()
        {'people': {'Ann': None, 'Bo': None}}
        """
        if not is_pool_document(document):
            raise InputError('A pool is an object with the key "people", and without "left" and "right".')
        return Pool._from_document(document, Report(), None)

    @staticmethod
    def from_lists(lists: ArrayLike) -> "Pool":
        """Take a matrix of indices. The names are p1, p2, ...

        Parameters
        ----------
        lists : array_like
            A row for each person, best first, with short lists padded by -1. A full int32 array is shared, not
            copied: do not change it.

        Returns
        -------
        Pool

        Raises
        ------
        InputError
            If a row holds its own index, one out of range, or one twice.

        Examples
        --------
        >>> Pool.from_lists([[1, 2], [0, -1], [0, 1]]).to_dict()["people"]
        {'p1': ['p2', 'p3'], 'p2': ['p1'], 'p3': ['p1', 'p2']}
        """
        return Pool.of(read_pool_matrix(lists))

    @property
    def people(self) -> Side:
        return self.left

    @property
    def sides(self) -> dict[SideName, Side]:
        return {"left": self.people}

    @property
    def full_list_length(self) -> int:
        # Nobody is on their own list.
        return len(self.people) - 1

    @staticmethod
    def _from_document(document: object, report: Report, file: str | None) -> "Pool":
        return Pool.of(read_pool_document(document, report, file))

    @staticmethod
    def _from_archive(data: bytes) -> "Pool":
        header, arrays = unpack("pool", _FORMAT_VERSION, data)
        return Pool.of(unpack_side("people", header, arrays))

    def to_bytes(self) -> bytes:
        return pack("pool", _FORMAT_VERSION, *pack_sides(people=self.people))

    def with_last_choices(self) -> "Pool":
        """A copy in which everyone whom a person neither listed nor refused is their last choice."""
        closed = self.people.with_rest(np.ones(len(self.people), bool), len(self.people))
        return Pool.of(without_own_names(replace(closed, rest_ranks=None)))

    def with_refusals(self, people: Ints, refused: Ints) -> "Pool":
        # Nobody can be their own partner, so to refuse oneself says nothing.
        of_others = people != refused
        side = self.people.with_refusals(people[of_others], refused[of_others], len(self.people))
        return Pool.of(without_own_names(side))

    def with_labels(self, labels: Mapping[str, str]) -> "Pool":
        return Pool.of(replace(self.people, label=labels.get("left", self.people.label)))

    def spelled_out(self) -> Side:
        """The lists, with "everyone equally" written as one tie."""
        people = self.people
        return without_own_names(people.spelled_out(people)) if people.accepts_all.any() else people

    @cached_property
    def pairs(self) -> Pairs:
        """The acceptable pairs. Each is here twice, once from each end."""
        listed = replace(self.spelled_out(), accepts_all=np.zeros(len(self.people), bool))
        return Pairs.between(listed, listed)


Instance._subclass_by_kind["pool"] = Pool


def checked_pool(pool: object) -> Pool:
    """Return the argument if it is a Pool, and otherwise raise InputError."""
    if not isinstance(pool, Pool):
        raise InputError('This needs one pool of people who rank each other, as in {"people": {"Ann": ["Bo"], ...}}.')
    return pool
