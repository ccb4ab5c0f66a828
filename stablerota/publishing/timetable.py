"""Who is where, and when. A timetable holds nothing else, so whatever is made from one is safe to hand out."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int32s, Int64s, group_by
from stablerota.base.packing import pack, unpack
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.publishing.schedule import Period, Schedule, periods_of

_FORMAT_VERSION = 1
# Those of Latin, Greek and Cyrillic, and the vowel points that Hebrew and Arabic usually leave out.
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u064b-\u0652\u200c\u200d]")
# Unicode does not split these into a letter and an accent.
_STRUCK_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})


def plain_letters(text: str) -> str:
    """The text without case or accents, for sorting and searching. Marks that make another letter stay."""
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_STRUCK_LETTERS)


def alphabetical(names: Sequence[str]) -> list[int]:
    """The order in which a reader looks for names: "Ward 2" before "Ward 10", and "Éva" among the E's."""

    def key(number: int) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]+)", plain_letters(names[number]))
        return [int(part) if position % 2 else part for position, part in enumerate(parts)], names[number]

    return sorted(range(len(names)), key=key)


def sorted_names(names: set[str]) -> tuple[str, ...]:
    listed = list(names)
    return tuple(listed[number] for number in alphabetical(listed))


@dataclass(frozen=True, eq=False)
class Timetable:
    """Who is where and when, without anyone's preferences.

    Attributes
    ----------
    title : str
    people_label, places_label : str
        What the two sides are called.
    people, places : tuple of str
        In alphabetical order.
    assignments : numpy.ndarray
        ``assignments[period, person]`` is an index into `places`, or -1.
    schedule : Schedule or None
    identities : mapping of str to str
        For those who were renamed: the name by which calendars first knew them, which their events keep.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Bo": ["ICU"], "Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> timetable = Timetable.of(instance, [[0, -1], [-1, 0]])
    >>> timetable.people, timetable.places_of(0)
    (('Ann', 'Bo'), [None, 'ICU'])
    """

    # For one pool, `of` makes a subclass in which the places are teams and `places_of` gives "with Bo".
    two_sided: ClassVar[bool] = True
    noun: ClassVar[str] = "place"  # What a person has in a period.

    title: str
    people_label: str
    places_label: str
    people: tuple[str, ...]
    places: tuple[str, ...]
    assignments: Int32s
    schedule: Schedule | None = None
    identities: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(
        instance: Instance,
        matchings: ArrayLike | Sequence[Mapping[str, str | None]],
        schedule: Schedule | None = None,
        title: str = "Rota",
    ) -> "Timetable":
        """Make a timetable of a matching for each period.

        Parameters
        ----------
        instance : Instance
        matchings : sequence of mappings, or array_like
            By name, with anyone who has since left; or rows of place indices.
        schedule : Schedule, optional
        title : str

        Returns
        -------
        Timetable

        Raises
        ------
        InputError
            If a row of indices does not fit the instance.

        Examples
        --------
        >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
        >>> Timetable.of(instance, [{"Ann": "ICU"}, {}]).matchings
        [{'Ann': 'ICU'}, {'Ann': None}]
        """
        rows: Any = matchings
        named = [
            row if isinstance(row, Mapping) else instance.name_matching(instance.index_matching(row)) for row in rows
        ]
        return TIMETABLE_CLASSES[instance.two_sided]._of_names(instance, named, schedule, title)

    @staticmethod
    def _of_names(
        instance: Instance, named: Sequence[Mapping[str, str | None]], schedule: Schedule | None, title: str
    ) -> "Timetable":
        # An instance may keep names in the order in which someone ranked them, so that order is dropped.
        people = sorted_names({*instance.left.names}.union(*named))
        places = sorted_names({*instance.right.names, *(place for row in named for place in row.values() if place)})
        numbers: dict[str | None, int] = {None: NOBODY} | {place: number for number, place in enumerate(places)}
        cells = np.array([[numbers[row.get(person)] for person in people] for row in named], np.int32)
        assignments = cells.reshape(len(named), len(people))
        return Timetable(title, instance.left.label, instance.right.label, people, places, assignments, schedule)

    def identity(self, person: str) -> str:
        """What stays the same from one version to the next, though the person is renamed."""
        return self.identities.get(person, person)

    def known_as(self, identity: str) -> str | None:
        """The name in this version of the person with that identity, if they are in it."""
        return self._names.get(identity)

    @cached_property
    def _names(self) -> dict[str, str]:
        return {self.identity(person): person for person in self.people}

    def to_bytes(self) -> bytes:
        """A compact form that every later release reads."""
        header = {
            "title": self.title,
            "labels": [self.people_label, self.places_label],
            "people": self.people,
            "places": self.places,
            "schedule": self.schedule and self.schedule.to_dict(),
            "identities": dict(self.identities),
            "two_sided": self.two_sided,
        }
        return pack("timetable", _FORMAT_VERSION, header, {"assignments": self.assignments})

    @staticmethod
    def from_bytes(data: bytes) -> "Timetable":
        header, arrays = unpack("timetable", _FORMAT_VERSION, data)
        kind = TIMETABLE_CLASSES[header.get("two_sided", True)]
        people_label, places_label = header["labels"]
        people, places = tuple(header["people"]), tuple(header["places"])
        schedule = header["schedule"] and Schedule.from_dict(header["schedule"])
        assignments, identities = arrays["assignments"], header.get("identities", {})
        return kind(header["title"], people_label, places_label, people, places, assignments, schedule, identities)

    @cached_property
    def periods(self) -> list[Period]:
        return periods_of(self.schedule, len(self.assignments))

    @cached_property
    def matchings(self) -> list[NamedMatching]:
        """Each period's matching, by name."""
        names = (*self.places, None)  # NOBODY indexes the final None.
        return [
            {person: names[place] for person, place in zip(self.people, matching, strict=True)}
            for matching in self.assignments.tolist()
        ]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The index of each person."""
        return {name: number for number, name in enumerate(self.people)}

    def places_of(self, person: int) -> list[str | None]:
        """A person's place in each period."""
        return [None if place == NOBODY else self.places[place] for place in self.assignments[:, person].tolist()]

    def people_at(self, place: int, first: int = 1, last: int | None = None) -> list[list[str]]:
        """Who is at a place in each period, or in some. Place -1 gives those who have none."""
        return [
            [self.people[person] for person in order[offsets[place + 1] : offsets[place + 2]].tolist()]
            for offsets, order in self._by_place[first - 1 : last]
        ]

    def people_changed_since(self, earlier: "Timetable") -> list[str]:
        """Those who have another place in some period, or have come or gone."""
        before, now = (
            {table.identity(person): table._compared(at) for person, at in table.numbers.items()}
            for table in (earlier, self)
        )
        names = earlier._names | self._names
        return [names[identity] for identity in now | before if before.get(identity) != now.get(identity)]

    def _compared(self, person: int) -> object:
        return self.places_of(person)

    @cached_property
    def _by_place(self) -> list[tuple[Int64s, Int64s]]:
        return [group_by(matching + 1, len(self.places) + 1) for matching in self.assignments]


# The class for two sides (True) and for one pool (False). teams.py adds its own, since it imports this module.
TIMETABLE_CLASSES: dict[bool, type[Timetable]] = {True: Timetable}
