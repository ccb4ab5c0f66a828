"""Names for sentences. Where they are numbers, "student 5 is at project 5" can be read and "5 is at 5" cannot."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Rota
from stablerota.rota.named import people_in, places_in

_NUMBER = re.compile(r"[0-9][0-9.,/-]*")
# The end of a label that is a column's heading, as in "ProjectID" or "Student no.".
_IDENTIFIER_SUFFIX = re.compile(r"(?<=[a-z])(IDs?|[ _](?i:ids?|no\.?|numbers?))$")
# The "es" of "classes", "branches" and "boxes", or a last "s" other than that of "class", "campus" and "analysis".
_PLURAL_ENDING = re.compile(r"((?<=ss)|(?<=[cs]h)|(?<=x))es$|(?<![sui])s$")
_IRREGULAR = {"people": "person", "men": "man", "women": "woman", "children": "child", "staff": "staff member"}


def singular(label: str) -> str:
    """What one member of a side is, in the middle of a sentence.

    >>> [singular(label) for label in ("Students", "ProjectID", "People", "Specialties", "Classes", "GPs")]
    ['student', 'project', 'person', 'specialty', 'class', 'GP']
    """
    word = _IDENTIFIER_SUFFIX.sub("", label)
    # An abbreviation keeps its capitals.
    if word[1:].islower():
        word = word.lower()
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    word = re.sub("ies$", "y", word)
    return _PLURAL_ENDING.sub("", word)


def name_with_noun(side: Side, name: str) -> str:
    """A name for the middle of a sentence. A number gets the side's noun before it, unless that is another's name."""
    if not _NUMBER.fullmatch(name):
        return name
    with_noun = f"{singular(side.label)} {name}"
    is_taken = with_noun in side.numbers or with_noun in side.groups
    return name if is_taken else with_noun


@dataclass(frozen=True)
class WithNouns:
    """A rota whose names are fit for sentences. Its people and places keep their indices."""

    original: Rota

    @cached_property
    def renames(self) -> Renames:
        """From each name that is a number to that name with its noun. Those who have left are included."""
        instance = self.original.instance
        kept = [period.matching for period in self.original.kept]
        return Renames(
            people=_with_nouns(instance.left, {*instance.left.names, *people_in(kept)}),
            places=_with_nouns(instance.right, {*instance.right.names, *places_in(kept)}),
        )

    @cached_property
    def rota(self) -> Rota:
        """The original rota with the `renames` made everywhere."""
        original = self.original
        renames = self.renames
        if not renames:
            return original
        return replace(
            original,
            instance=_renamed_instance(original.instance, renames),
            rules=original.rules.resolved(original.instance).renamed(renames),
            kept=tuple(period.renamed(renames) for period in original.kept),
            fixed=tuple(_renamed_placement(cell, renames) for cell in original.fixed),
        )

    def capitalised(self, text: str) -> str:
        """The text with a capital letter for each added noun that begins a sentence."""
        if not self.renames:
            return text
        sides = self.original.instance.sides.values()
        nouns = "|".join(re.escape(singular(side.label)) for side in sides)
        first_letter_of_noun = rf"(^|(?<=\. ))(?=({nouns}) [0-9])."
        return re.sub(first_letter_of_noun, lambda match: match[0].upper(), text)


def _with_nouns(side: Side, names: set[str]) -> dict[str, str]:
    """The new name for each of these names that `name_with_noun` changes."""
    new_names = {name: name_with_noun(side, name) for name in names}
    return {name: new_name for name, new_name in new_names.items() if new_name != name}


def _renamed_instance(instance: Instance, renames: Renames) -> Instance:
    def renamed_sides(people: Side, places: Side) -> tuple[Side, Side]:
        return (
            replace(people, names=tuple(renames.people.get(name, name) for name in people.names)),
            replace(places, names=tuple(renames.places.get(name, name) for name in places.names)),
        )

    period_lists = {period: renamed_sides(*sides) for period, sides in instance.period_lists.items()}
    renamed = Instance(*renamed_sides(instance.left, instance.right), instance.capacities, period_lists)
    # The table of pairs has no names in it and is slow to build, so the copy's cached property shares it.
    vars(renamed)["pairs"] = instance.pairs
    return renamed


def _renamed_placement(cell: Placement, renames: Renames) -> Placement:
    place = None if cell.place is None else renames.place(cell.place)
    return Placement(cell.period, renames.person(cell.person), place)
