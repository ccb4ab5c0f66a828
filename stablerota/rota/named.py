"""Matchings by name, which is how histories and earlier rotas come. They may name people and places that have left."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeGuard

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.base.names import NameIndex
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side

NamedMatchings = Sequence[Mapping[str, str | None]]


def are_matchings(value: object) -> TypeGuard[NamedMatchings]:
    """Whether untrusted JSON is a list of matchings by name."""
    return isinstance(value, list | tuple) and all(map(_is_matching, value))


def _is_matching(value: object) -> bool:
    return isinstance(value, Mapping) and all(isinstance(place, str | None) for place in value.values())


def people_in(matchings: NamedMatchings) -> set[str]:
    """Everyone whom some matching names, with a place or without."""
    return {person for matching in matchings for person in matching}


def places_in(matchings: NamedMatchings) -> set[str]:
    """Every place at which some matching puts someone."""
    return {place for matching in matchings for place in matching.values() if place}


def respelled(instance: Instance, matchings: NamedMatchings) -> tuple[NamedMatching, ...]:
    """The matchings with their names spelt as in the instance. Names that the instance lacks stay as they are."""
    place_spellings = spellings(instance.right, places_in(matchings))
    result = []
    for matching in matchings:
        person_spellings = _unambiguous_spellings(instance.left, matching)
        new_matching: NamedMatching = {}
        for person, place in matching.items():
            new_matching[person_spellings.get(person, person)] = place_spellings.get(place, place) if place else place
        result.append(new_matching)
    return tuple(result)


def spelling_changes(instance: Instance, matchings: NamedMatchings) -> Renames:
    """Renames for the names in the matchings that the instance has too, but spells in another way."""
    return Renames(
        people=_unambiguous_spellings(instance.left, people_in(matchings)),
        places=_unambiguous_spellings(instance.right, places_in(matchings)),
    )


def _unambiguous_spellings(side: Side, names: Collection[str]) -> dict[str, str]:
    """The `spellings` of the names, less any that would make two of them equal.

    If the names include both "ann" and "Ann", those are two different members, and "ann" must stay as it is.
    """
    return {old: new for old, new in spellings(side, names).items() if new not in names}


class LooseRenames(Renames):
    """Renames that also know an old name that is spelt loosely, as in the rules and costs that 0.1.0 stored."""

    def __init__(self, renames: Renames, instance: Instance) -> None:
        super().__init__(renames.people, renames.places)
        self._former_people = _former_names(instance.left, self.people)
        self._former_places = _former_names(instance.right, self.places)

    def person(self, name: str) -> str:
        return super().person(_spelt(name, self._former_people))

    def place(self, name: str) -> str:
        return super().place(_spelt(name, self._former_places))


def _former_names(side: Side, renamed: Mapping[str, str]) -> NameIndex:
    """An index of the side's names as they were before the renames. It is empty if nothing was renamed."""
    if not renamed:
        return NameIndex((), side.label)
    new_names = set(renamed.values())
    unchanged = [name for name in side.names if name not in new_names]
    return NameIndex([*renamed, *unchanged], side.label)


def _spelt(name: str, index: NameIndex) -> str:
    """The name as the index spells it, or unchanged if the index does not know it."""
    number = index.find(name)
    return name if number is None else index.names[number]


def spellings(side: Side, names: Iterable[str]) -> dict[str, str]:
    """Map each name that the side spells in another way, such as with other capitals, to the side's spelling."""
    exact_names = {}
    for name in names:
        if name not in side.numbers:
            number = side.index.find(str(name))
            if number is not None:
                exact_names[name] = side.names[number]
    return exact_names


def known_places(instance: Instance, matchings: NamedMatchings) -> Int32s:
    """Matchings as an array, without the people and places that the instance lacks. Names must be spelt exactly."""
    people = instance.left.names
    place_numbers = instance.right.numbers
    places = np.empty((len(matchings), len(people)), np.int32)
    for index, matching in enumerate(matchings):
        places[index] = [place_numbers.get(matching.get(person) or "", NOBODY) for person in people]
    return places
