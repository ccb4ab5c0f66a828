"""Names that changed between two versions of an instance, while the people and places stayed the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Renames:
    """The new name for each old one. Other names stay as they are.

    >>> Renames({"Ann": "Anne"}, {"ER": "Emergency"}).matching({"Ann": "ER", "Bo": None})
    {'Anne': 'Emergency', 'Bo': None}
    """

    people: Mapping[str, str] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.people or self.places)

    def person(self, name: str) -> str:
        return _new_name(name, self.people)

    def place(self, name: str) -> str:
        return _new_name(name, self.places)

    def matching(self, matching: Mapping[str, str | None]) -> dict[str, str | None]:
        return {self.person(person): place and self.place(place) for person, place in matching.items()}

    def then(self, later: "Renames") -> "Renames":
        """Return the renames that have the effect of these, followed by the `later` ones.

        >>> Renames({"Ann": "Anne"}).then(Renames({"Anne": "Annie", "Bo": "Ann"})).people
        {'Bo': 'Ann', 'Ann': 'Annie'}
        """
        return Renames(_composed(self.people, later.people), _composed(self.places, later.places))

    def undone(self) -> "Renames":
        """Return the renames that lead back to the old names."""
        people = {new: old for old, new in self.people.items()}
        places = {new: old for old, new in self.places.items()}
        return Renames(people, places)


def _composed(first: Mapping[str, str], second: Mapping[str, str]) -> dict[str, str]:
    """Return the new name for each old one, after `first` and then `second`."""
    given_by_first = set(first.values())
    composed = {old: new for old, new in second.items() if old not in given_by_first}
    composed |= {old: _new_name(new, second) for old, new in first.items()}
    return {old: new for old, new in composed.items() if old != new}


def _new_name(name: str, renamed: Mapping[str, str]) -> str:
    if name in renamed:
        return renamed[name]
    # Someone who left must stay apart, in the record, from whoever has taken their name since.
    return f"{name} (former)" if name in renamed.values() else name
