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
# The accents of Latin, Greek and Cyrillic, and the vowel points that Hebrew and Arabic usually leave out.
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u064b-\u0652\u200c\u200d]")
# Unicode does not split these into a letter and an accent.
_STRUCK_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})


def plain_letters(text: str) -> str:
    """The text without case or accents, for sorting and searching.

    A mark that turns a letter into a different one, such as an Indic vowel sign, is kept.
    """
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_STRUCK_LETTERS)


def alphabetical(names: Sequence[str]) -> list[int]:
    """The indices of the names in the order in which a reader looks for them.

    "Ward 2" comes before "Ward 10", and "Éva" is among the E's.
    """

    def key(number: int) -> tuple[list[str | int], str]:
        name = names[number]
        # The split leaves text at the even positions, and runs of digits at the odd ones.
        parts = re.split(r"([0-9]+)", plain_letters(name))
        return [int(part) if position % 2 else part for position, part in enumerate(parts)], name

    return sorted(range(len(names)), key=key)


def sorted_names(names: set[str]) -> tuple[str, ...]:
    """The names in `alphabetical` order."""
    unsorted = list(names)
    return tuple(unsorted[number] for number in alphabetical(unsorted))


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
            Each is a row of place indices, or a mapping of names. A mapping may name people who have since left.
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
        named = []
        for row in rows:
            is_by_name = isinstance(row, Mapping)
            named.append(row if is_by_name else instance.name_matching(instance.index_matching(row)))
        return TIMETABLE_CLASSES[instance.two_sided]._of_names(instance, named, schedule, title)

    @staticmethod
    def _of_names(
        instance: Instance, matchings: Sequence[Mapping[str, str | None]], schedule: Schedule | None, title: str
    ) -> "Timetable":
        # An instance may keep names in the order in which someone ranked them, so that order must not show here.
        people = sorted_names(set(instance.left.names).union(*matchings))
        used_places = {place for matching in matchings for place in matching.values() if place}
        places = sorted_names(used_places.union(instance.right.names))
        place_numbers: dict[str | None, int] = {place: number for number, place in enumerate(places)}
        place_numbers[None] = NOBODY
        assignments = np.empty((len(matchings), len(people)), np.int32)
        for index, matching in enumerate(matchings):
            assignments[index] = [place_numbers[matching.get(person)] for person in people]
        return Timetable(
            title=title,
            people_label=instance.left.label,
            places_label=instance.right.label,
            people=people,
            places=places,
            assignments=assignments,
            schedule=schedule,
        )

    def identity(self, person: str) -> str:
        """The name by which a person was first known. It stays the same in every version, even after a rename."""
        return self.identities.get(person, person)

    def known_as(self, identity: str) -> str | None:
        """The name in this version of the person with that identity, if they are in it."""
        return self._names_by_identity.get(identity)

    @cached_property
    def _names_by_identity(self) -> dict[str, str]:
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
        """Read what `to_bytes` wrote, in this release or an earlier one."""
        header, arrays = unpack("timetable", _FORMAT_VERSION, data)
        timetable_class = TIMETABLE_CLASSES[header.get("two_sided", True)]
        people_label, places_label = header["labels"]
        return timetable_class(
            title=header["title"],
            people_label=people_label,
            places_label=places_label,
            people=tuple(header["people"]),
            places=tuple(header["places"]),
            assignments=arrays["assignments"],
            schedule=Schedule.from_dict(header["schedule"]) if header["schedule"] else None,
            identities=header.get("identities", {}),
        )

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
        """Who is at a place in each period from `first` to `last`. Place -1 gives the people who have no place."""
        group = place + 1
        by_period = []
        for offsets, people in self._people_by_place[first - 1 : last]:
            members = people[offsets[group] : offsets[group + 1]].tolist()
            by_period.append([self.people[person] for person in members])
        return by_period

    @cached_property
    def _people_by_place(self) -> list[tuple[Int64s, Int64s]]:
        """For each period, the people grouped by place. Group 0 has those with no place, so place p is group p + 1."""
        return [group_by(matching + 1, len(self.places) + 1) for matching in self.assignments]

    def people_changed_since(self, earlier: "Timetable") -> list[str]:
        """The people who have another place in some period, or who have come or gone."""
        before = earlier._places_by_identity()
        now = self._places_by_identity()
        names = earlier._names_by_identity | self._names_by_identity
        return [names[identity] for identity in now | before if before.get(identity) != now.get(identity)]

    def _places_by_identity(self) -> dict[str, object]:
        return {self.identity(person): self._comparable_places(number) for person, number in self.numbers.items()}

    def _comparable_places(self, person: int) -> object:
        """A value that is equal in two versions if the person's places are the same in both."""
        return self.places_of(person)


# The class for two sides (True) and for one pool (False). teams.py adds its own, since it imports this module.
TIMETABLE_CLASSES: dict[bool, type[Timetable]] = {True: Timetable}
