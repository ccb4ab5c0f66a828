"""The rota that a re-plan starts from, and the changes that the re-plan makes to it."""

from collections.abc import Iterator
from dataclasses import dataclass

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.model.rota import MAX_PERIODS, Change, Rota
from stablerota.rota.named import NamedMatchings, are_matchings, respelled, spelling_changes
from stablerota.rota.settings import check_whole


@dataclass(frozen=True)
class EarlierRota:
    """The `earlier` argument of `replan`, checked and put into today's names."""

    matchings: list[NamedMatching]
    renames: Renames  # From the names of the earlier rota's time to today's names.
    rota: Rota | None  # None if only the matchings are known, as when they come from a file.

    @staticmethod
    def of(instance: Instance, earlier: Rota | NamedMatchings, renames: Renames) -> "EarlierRota":
        matchings = earlier.matchings if isinstance(earlier, Rota) else earlier
        if not are_matchings(matchings):
            raise InputError("The earlier rota must be a list of matchings by name.")
        check_whole("The number of periods", len(matchings), 1, MAX_PERIODS)
        renamed = [renames.matching(matching) for matching in matchings]
        if not isinstance(earlier, Rota):
            return EarlierRota(list(respelled(instance, renamed)), renames, rota=None)
        # A kept period's record holds names too, so a change of spelling must become a rename that reaches them.
        renames = renames.then(spelling_changes(instance, renamed))
        return EarlierRota([renames.matching(matching) for matching in matchings], renames, rota=earlier)

    def is_of_strangers(self, start: Rota) -> bool:
        """Whether this looks like the wrong file: it places people, but today's instance knows none of its pairs.

        `start` has the placements that the instance knows. A `Rota` object is never doubted, only bare matchings.
        """
        places_anyone = any(any(matching.values()) for matching in self.matchings)
        return self.rota is None and places_anyone and bool((start.places == NOBODY).all())


def changes_between(before: NamedMatchings, after: NamedMatchings, first_index: int) -> Iterator[Change]:
    """Each cell in which two rotas differ, from the period `first_index` on, which is counted from 0."""
    for index in range(first_index, len(after)):
        old = before[index]
        new = after[index]
        # Today's people come first, and then those who have left.
        for person in dict.fromkeys([*new, *old]):
            if old.get(person) != new.get(person):
                yield Change(index + 1, person, before=old.get(person), after=new.get(person))
