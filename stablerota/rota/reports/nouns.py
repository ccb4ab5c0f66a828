"""Names for sentences. Where they are numbers, "student 5 is at project 5" can be read and "5 is at 5" cannot."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Rota

_NUMBER = re.compile(r"[0-9][0-9.,/-]*")
_IRREGULAR = {"people": "person", "men": "man", "women": "woman", "children": "child", "staff": "staff member"}


def singular(label: str) -> str:
    """What one member of a side is, in the middle of a sentence.

    >>> [singular(label) for label in ("Students", "ProjectID", "People", "Specialties", "Classes", "GPs")]
    ['student', 'project', 'person', 'specialty', 'class', 'GP']
    """
    word = re.sub(r"(?<=[a-z])(IDs?|[ _](?i:ids?|no\.?|numbers?))$", "", label)
    word = word.lower() if word[1:].islower() else word
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    return re.sub(r"((?<=ss)|(?<=[cs]h)|(?<=x))es$|(?<![sui])s$", "", re.sub("ies$", "y", word))


def called(side: Side, name: str) -> str:
    """A name for the middle of a sentence."""
    longer = f"{singular(side.label)} {name}" if _NUMBER.fullmatch(name) else name
    return name if longer in side.numbers or longer in side.groups else longer


@dataclass(frozen=True)
class WithNouns:
    """A rota whose names are fit for sentences. Its people and places keep their indices."""

    original: Rota

    @cached_property
    def renames(self) -> Renames:
        instance, kept = self.original.instance, [period.matching for period in self.original.kept]
        people = {*instance.left.names}.union(*kept)
        places = {*instance.right.names, *(place for each in kept for place in each.values() if place)}
        return Renames(_longer(instance.left, people), _longer(instance.right, places))

    @cached_property
    def rota(self) -> Rota:
        rota, names = self.original, self.renames
        if not names:
            return rota

        def sides(people: Side, places: Side) -> tuple[Side, Side]:
            return (
                replace(people, names=tuple(names.people.get(name, name) for name in people.names)),
                replace(places, names=tuple(names.places.get(name, name) for name in places.names)),
            )

        old = rota.instance
        by_period = {number: sides(*lists) for number, lists in old.period_lists.items()}
        instance = Instance(*sides(old.left, old.right), old.capacities, by_period)
        # The table of pairs has no names, and is dear to build twice.
        vars(instance)["pairs"] = old.pairs
        return replace(
            rota,
            instance=instance,
            rules=rota.rules.resolved(old).renamed(names),
            kept=tuple(period.renamed(names) for period in rota.kept),
            fixed=tuple(
                Placement(c.period, names.person(c.person), c.place and names.place(c.place)) for c in rota.fixed
            ),
        )

    def capitalised(self, text: str) -> str:
        """With a capital for each noun that begins a sentence."""
        if not self.renames:
            return text
        instance = self.original.instance
        nouns = "|".join(re.escape(singular(side.label)) for side in (instance.left, instance.right))
        return re.sub(rf"(^|(?<=\. ))(?=({nouns}) [0-9]).", lambda found: found[0].upper(), text)


def _longer(side: Side, names: set[str]) -> dict[str, str]:
    return {name: longer for name in names if (longer := called(side, name)) != name}
