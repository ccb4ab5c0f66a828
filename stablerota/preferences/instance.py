"""An instance: people (left) and places (right), their lists, and the places' capacities."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.base.packing import kind_of, pack, unpack
from stablerota.base.report import Report
from stablerota.errors import InputError
from stablerota.preferences.document import (
    is_pool_document,
    read_document,
)
from stablerota.preferences.groups import NamedGroups, grouped
from stablerota.preferences.matrices import read_matrices
from stablerota.preferences.packed_sides import pack_sides, unpack_side
from stablerota.preferences.pairs import Pairs
from stablerota.preferences.refusals import refusing_in_periods
from stablerota.preferences.side import PeriodLists, Side, SideName
from stablerota.preferences.writing import document_parts

# Format 2 added groups, lists by period and closing stars. Format 3 added refusals.
_FORMAT_VERSION = 3

NamedMatching = dict[str, str | None]
AnyMatching = Mapping[str, str | None] | ArrayLike


@dataclass(frozen=True, eq=False)
class Instance:
    """Preferences as they were given, ties and one-sided entries included.

    A *matching* is an array with the index of each person's place, or -1. Make an instance with `from_dict`,
    `from_arrays` or `read_instance`.

    Attributes
    ----------
    left, right : Side
        The people and the places, each with its `label`, `names` and `groups`.
    capacities : ndarray
        The seats of each place.
    period_lists : mapping
        For each period, the lists that replace some members' main lists in it. `in_period` applies them.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"], "Bo": []}, "right": {"ICU": None}})
    >>> instance.name_matching([0, -1])
    {'Ann': 'ICU', 'Bo': None}
    """

    two_sided: ClassVar[bool] = True
    # The subclass that reads each other kind of document or archive. pool.py imports this module, so it adds Pool.
    _subclass_by_kind: ClassVar[dict[str, type["Instance"]]] = {}

    left: Side
    right: Side
    capacities: Int64s
    period_lists: PeriodLists = field(default_factory=dict)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Instance":
        """Read the JSON form: `left`, `right`, and any of `capacities`, `labels`, `groups`, `periods` and `cannot`.

        Parameters
        ----------
        document : mapping
            See docs/planning/input-formats.md.

        Returns
        -------
        Instance
            A `Pool` if the document has `people` in place of the two sides.

        Raises
        ------
        InputError
            With every problem in the document.

        Examples
        --------
        >>> Instance.from_dict({"left": {"Ann": [["ER", "ICU"]]}, "right": {"ER": None, "ICU": ["Ann"]}}).right.names
        ('ER', 'ICU')
        """
        return Instance.from_document(document)

    @staticmethod
    def from_arrays(left: ArrayLike, right: ArrayLike, capacities: ArrayLike | None = None) -> "Instance":
        """Take matrices of indices. The names are m1, m2, ... and w1, w2, ...

        Parameters
        ----------
        left, right : array_like
            A row for each member, best first, with short lists padded by -1. Full int32 arrays are shared, not
            copied: do not change them.
        capacities : array_like, optional
            By place. The default is 1.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If a row holds an index out of range, or one twice.

        Examples
        --------
        >>> Instance.from_arrays([[1, 0]], [[0], [-1]]).to_dict()
        {'left': {'m1': ['w2', 'w1']}, 'right': {'w1': ['m1'], 'w2': []}}
        """
        return Instance(*read_matrices(left, right, capacities))

    @property
    def sides(self) -> dict[SideName, Side]:
        """The distinct sides, by key. A pool has only "left"."""
        return {"left": self.left, "right": self.right}

    @property
    def full_list_length(self) -> int:
        """The length of a person's list if it leaves nothing out."""
        return len(self.right)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form, which `from_dict` reads."""
        parts = document_parts(self.left, self.right, self.capacities, self.period_lists, two_sided=self.two_sided)
        return {key: dict(items) for key, items in parts.items()}

    def to_bytes(self) -> bytes:
        """Return a compact form that every later release reads."""
        sides = {"left": self.left, "right": self.right}
        for number, (people, places) in self.period_lists.items():
            sides |= {f"left{number}": people, f"right{number}": places}
        header, arrays = pack_sides(**sides)
        header["periods"] = list(self.period_lists)
        return pack("instance", _FORMAT_VERSION, header, {"capacities": self.capacities} | arrays)

    @staticmethod
    def from_bytes(data: bytes) -> "Instance":
        """Read what `to_bytes` wrote, in this release or an earlier one. A pool comes back as a `Pool`."""
        reader = Instance._subclass_by_kind.get(kind_of(data) or "instance", Instance)
        return reader._from_archive(data)

    @staticmethod
    def from_document(document: object, report: Report | None = None, file: str | None = None) -> "Instance":
        """Read a value of any type as `from_dict` does. Notes and warnings go to `report`, and messages name `file`."""
        reader = Instance._subclass_by_kind["pool"] if is_pool_document(document) else Instance
        return reader._from_document(document, report or Report(), file)

    @staticmethod
    def _from_document(document: object, report: Report, file: str | None) -> "Instance":
        return Instance(*read_document(document, report, file))

    @staticmethod
    def _from_archive(data: bytes) -> "Instance":
        header, arrays = unpack("instance", _FORMAT_VERSION, data)

        left = unpack_side("left", header, arrays)
        right = unpack_side("right", header, arrays)
        period_lists = {
            period: (unpack_side(f"left{period}", header, arrays), unpack_side(f"right{period}", header, arrays))
            for period in header.get("periods", ())
        }
        return Instance(left, right, arrays["capacities"], period_lists)

    def in_period(self, period: int) -> "Instance":
        """The instance with the lists that hold in one period.

        Parameters
        ----------
        period : int
            Counted from 1.

        Returns
        -------
        Instance
            This very object if nobody has a list of their own in that period.

        Examples
        --------
        >>> lists = {"left": {"Ann": ["ICU", "ER"]}, "right": {"ICU": None, "ER": None}}
        >>> instance = Instance.from_dict(lists | {"periods": {"2": {"left": {"Ann": ["ER"]}}}})
        >>> instance.in_period(2).to_dict()["left"], instance.in_period(1) is instance
        ({'Ann': ['ER']}, True)
        """
        if period in self.period_lists and period not in self._period_cache:
            people, places = self.period_lists[period]
            left = self.left.with_lists_of(people)
            right = self.right.with_lists_of(places)
            self._period_cache[period] = Instance(left, right, self.capacities)
        return self._period_cache.get(period, self)

    @cached_property
    def places_rank(self) -> bool:
        """Whether any place prefers one person to another, in any period."""
        period_sides = [places for _, places in self.period_lists.values()]
        sides = [self.right, *period_sides]
        return any((side.ranks > 1).any() for side in sides)

    @cached_property
    def _period_cache(self) -> dict[int, "Instance"]:
        return {}

    def with_groups(self, left: NamedGroups | None = None, right: NamedGroups | None = None) -> "Instance":
        """A copy with more groups, which rules can name.

        Parameters
        ----------
        left, right : mapping, optional
            The names of the members of each group of people, and of places. A group replaces one of its name.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            For an unknown member, or a group with the name of a member of its side.

        Examples
        --------
        >>> instance = Instance.from_dict({"left": {"Ann": None, "Bo": None}, "right": {"ICU": None}})
        >>> instance.with_groups({"Seniors": ["bo"]}).to_dict()["groups"]
        {'left': {'Seniors': ['Bo']}}
        """
        self.need_two_sides("A group")
        report = Report()
        people = grouped(self.left, {**self.left.named_groups, **(left or {})}, report)
        places = grouped(self.right, {**self.right.named_groups, **(right or {})}, report)
        report.raise_if_unresolved()
        return replace(self, left=people, right=places)

    def with_last_choices(self) -> "Instance":
        """A copy in which the places that a person left out are their last choice, as if each list ended in `*`.

        A place that they said they cannot take stays out. Someone with an empty list gave no answer, unless they
        refused every place. They then accept every place, and every place that accepts them puts them last, so they
        take only spare seats. An empty list for one period still means no place then.

        Returns
        -------
        Instance

        Raises
        ------
        TooLargeError
            If that makes more than five million entries.

        Examples
        --------
        >>> lists = {"left": {"Ann": ["ER"], "Bo": []}, "right": {"ICU": None, "ER": ["Bo", "Ann"]}}
        >>> Instance.from_dict(lists).with_last_choices().to_dict()
        {'left': {'Ann': ['ER', '*'], 'Bo': ['*']}, 'right': {'ICU': None, 'ER': ['Ann', 'Bo']}}
        """
        place_count = len(self.right)
        left = self.left.with_rest(np.ones(len(self.left), bool), place_count)
        # Someone who has a list for any period did answer.
        no_answer = left.gave_no_answer
        for people, _ in self.period_lists.values():
            no_answer[left.members(people.names)] = False
        period_lists = {}
        for number, (people, places) in self.period_lists.items():
            has_choices = np.diff(people.offsets) > 0
            period_lists[number] = (people.with_rest(has_choices, place_count), places.with_last(no_answer))
        return Instance(left, self.right.with_last(no_answer), self.capacities, period_lists)

    def with_refusals(self, people: Ints, refused: Ints) -> "Instance":
        """A copy in which each of `people` also refuses the choice at the same position of `refused`."""
        left = self.left.with_refusals(people, refused, len(self.right))
        return replace(self, left=left, period_lists=refusing_in_periods(left, self.period_lists, len(self.right)))

    def with_labels(self, labels: Mapping[str, str]) -> "Instance":
        """A copy in which the sides have the labels under "left" and "right". A side with none keeps its own."""
        left = replace(self.left, label=labels.get("left", self.left.label))
        right = replace(self.right, label=labels.get("right", self.right.label))
        return replace(self, left=left, right=right)

    def need_two_sides(self, what: str) -> None:
        """Raise InputError if this is a pool. `what` begins the message, as "A table of costs" does."""
        if not self.two_sided:
            raise InputError(f"{what} needs two sides, such as people and places. This is one pool of people.")

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs in which each accepts the other."""
        return Pairs.between(self.left, self.right)

    def name_matching(self, matching: ArrayLike) -> NamedMatching:
        """Return each person's place by name, or None for someone who is unmatched."""
        places = self._place_names[np.asarray(matching, np.intp)].tolist()
        return dict(zip(self.left.names, places, strict=True))

    def name_pairs(self, people: Ints, places: Ints) -> list[tuple[str, str]]:
        """Return the names of each pair of indices."""
        pairs = zip(people, places, strict=True)
        return [(self.left.names[person], self.right.names[place]) for person, place in pairs]

    def index_matching(self, matching: AnyMatching) -> Int32s:
        """The array form of a matching that is given by names or as an array. People left out are unmatched."""
        if not isinstance(matching, Mapping):
            return self._checked_matching(np.asarray(matching))
        places = np.full(len(self.left), NOBODY, np.int32)
        for person, place in matching.items():
            places[self.left.number(person)] = NOBODY if place is None else self.right.number(place)
        return places

    def _checked_matching(self, places: Ints) -> Int32s:
        are_whole = places.dtype.kind in "iu" or not places.size
        has_one_each = places.shape == (len(self.left),)
        if not (are_whole and has_one_each) or ((places < NOBODY) | (places >= len(self.right))).any():
            raise InputError(f"A matching is {len(self.left)} whole numbers from -1 to {len(self.right) - 1}.")
        return places.astype(np.int32)

    @cached_property
    def _place_names(self) -> np.ndarray[Any, Any]:
        # NOBODY indexes the final None.
        return np.array([*self.right.names, None], object)
