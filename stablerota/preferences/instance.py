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
        By period: the lists that replace main ones then. `in_period` applies them.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"], "Bo": []}, "right": {"ICU": None}})
    >>> instance.name_matching([0, -1])
    {'Ann': 'ICU', 'Bo': None}
    """

    two_sided: ClassVar[bool] = True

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
            See docs/input-formats.md.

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
        return instance_from_document(document)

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
        """Each side once. A pool has only "left"."""
        return {"left": self.left, "right": self.right}

    @property
    def full_list_length(self) -> int:
        """The length of a person's list if it leaves nothing out."""
        return len(self.right)

    def to_dict(self) -> dict[str, Any]:
        parts = document_parts(self.left, self.right, self.capacities, self.period_lists, two_sided=self.two_sided)
        return {key: dict(items) for key, items in parts.items()}

    def to_bytes(self) -> bytes:
        """A compact form that every later release reads."""
        sides = {"left": self.left, "right": self.right}
        for number, (people, places) in self.period_lists.items():
            sides |= {f"left{number}": people, f"right{number}": places}
        header, arrays = pack_sides(**sides)
        header["periods"] = list(self.period_lists)
        return pack("instance", _FORMAT_VERSION, header, {"capacities": self.capacities} | arrays)

    @staticmethod
    def from_bytes(data: bytes) -> "Instance":
        """Read what `to_bytes` wrote, in this release or an earlier one. A pool comes back as a `Pool`."""
        return INSTANCE_CLASSES.get(kind_of(data) or "instance", Instance)._from_archive(data)

    @staticmethod
    def _from_document(document: object, report: Report, file: str | None) -> "Instance":
        return Instance(*read_document(document, report, file))

    @staticmethod
    def _from_archive(data: bytes) -> "Instance":
        header, arrays = unpack("instance", _FORMAT_VERSION, data)

        def sides(period: int | str) -> tuple[Side, Side]:
            return unpack_side(f"left{period}", header, arrays), unpack_side(f"right{period}", header, arrays)

        return Instance(*sides(""), arrays["capacities"], {each: sides(each) for each in header.get("periods", ())})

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
        if period in self.period_lists and period not in self._in_period:
            people, places = self.period_lists[period]
            sides = self.left.with_lists_of(people), self.right.with_lists_of(places)
            self._in_period[period] = Instance(*sides, self.capacities)
        return self._in_period.get(period, self)

    @cached_property
    def places_rank(self) -> bool:
        """Whether any place prefers one person to another, in any period."""
        sides = self.right, *(places for _, places in self.period_lists.values())
        return any((side.ranks > 1).any() for side in sides)

    @cached_property
    def _in_period(self) -> dict[int, "Instance"]:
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
        report, given = Report(), ((self.left, left), (self.right, right))
        people, places = (grouped(side, {**side.named_groups, **(more or {})}, report) for side, more in given)
        report.raise_if_unresolved()
        return replace(self, left=people, right=places)

    def with_last_choices(self) -> "Instance":
        """A copy in which the places that a person left out are their last choice, as if each list closed with `*`.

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
        places = len(self.right)
        left = self.left.with_rest(np.ones(len(self.left), bool), places)
        silent = left.gave_no_answer
        for people, _ in self.period_lists.values():
            silent[left.members(people.names)] = False
        by_period = {
            number: (people.with_rest(np.diff(people.offsets) > 0, places), theirs.with_last(silent))
            for number, (people, theirs) in self.period_lists.items()
        }
        return Instance(left, self.right.with_last(silent), self.capacities, by_period)

    def need_two_sides(self, what: str) -> None:
        """Refuse a pool. `what` begins the message: "A table of costs"."""
        if not self.two_sided:
            raise InputError(f"{what} needs two sides, such as people and places. This is one pool of people.")

    @cached_property
    def pairs(self) -> Pairs:
        return Pairs.between(self.left, self.right)

    def name_matching(self, matching: ArrayLike) -> NamedMatching:
        return dict(zip(self.left.names, self._place_names[np.asarray(matching, np.intp)].tolist(), strict=True))

    def name_pairs(self, people: Ints, places: Ints) -> list[tuple[str, str]]:
        return [(self.left.names[m], self.right.names[w]) for m, w in zip(people, places, strict=True)]

    def index_matching(self, matching: AnyMatching) -> Int32s:
        """The array form of a matching that is given by names or as an array. People left out are unmatched."""
        if not isinstance(matching, Mapping):
            return self._checked(np.asarray(matching))
        places = np.full(len(self.left), NOBODY, np.int32)
        for person, place in matching.items():
            places[self.left.number(person)] = NOBODY if place is None else self.right.number(place)
        return places

    def _checked(self, places: Ints) -> Int32s:
        whole = places.dtype.kind in "iu" or not places.size
        if not whole or places.shape != (len(self.left),) or ((places < NOBODY) | (places >= len(self.right))).any():
            raise InputError(f"A matching is {len(self.left)} whole numbers from -1 to {len(self.right) - 1}.")
        return places.astype(np.int32)

    @cached_property
    def _place_names(self) -> np.ndarray[Any, Any]:
        # NOBODY indexes the final None.
        return np.array([*self.right.names, None], object)


# The class for each kind of document and archive. pool.py adds its own, since it imports this module.
INSTANCE_CLASSES: dict[str, type[Instance]] = {"instance": Instance}


def instance_from_dictionaries(
    left: Mapping[Any, Any], right: Mapping[Any, Any], capacities: Mapping[Any, int] | None = None
) -> Instance:
    """Take the arguments of the `matching` package's `create_from_dictionaries`.

    Parameters
    ----------
    left, right : mapping
        The list of each person, and of each place. Whole numbers are taken as names.
    capacities : mapping, optional
        By default each place takes one person.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        With every unknown name and bad capacity.

    Examples
    --------
    >>> instance_from_dictionaries({1: ["ICU"], 2: ["ICU"]}, {"ICU": [2, 1]}, {"ICU": 2}).to_dict()
    {'left': {'1': ['ICU'], '2': ['ICU']}, 'right': {'ICU': ['2', '1']}, 'capacities': {'ICU': 2}}
    """
    return instance_from_document({"left": left, "right": right, "capacities": capacities})


def instance_from_document(document: object, report: Report | None = None, file: str | None = None) -> Instance:
    """Check any value, and raise InputError with every problem in it. Notes and warnings go to `report`."""
    kind = "pool" if is_pool_document(document) else "instance"
    return INSTANCE_CLASSES[kind]._from_document(document, report or Report(), file)
