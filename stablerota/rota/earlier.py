"""The rota that a re-plan starts from."""

from dataclasses import dataclass

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.model.rota import MAX_PERIODS, Rota
from stablerota.rota.named import NamedMatchings, are_matchings, respelled, spelling_changes
from stablerota.rota.settings import check_whole


@dataclass(frozen=True)
class EarlierRota:
    matchings: list[NamedMatching]  # In today's names.
    renames: Renames  # From the names of its own time to today's.
    rota: Rota | None  # None if only the matchings are known, as when they come from a file.

    @staticmethod
    def of(instance: Instance, earlier: Rota | NamedMatchings, renames: Renames) -> "EarlierRota":
        rota = earlier if isinstance(earlier, Rota) else None
        given = earlier.matchings if isinstance(earlier, Rota) else earlier
        if not are_matchings(given):
            raise InputError("The earlier rota must be a list of matchings by name.")
        check_whole("The number of periods", len(given), 1, MAX_PERIODS)
        renamed = [renames.matching(matching) for matching in given]
        if rota is None:
            return EarlierRota(list(respelled(instance, renamed)), renames, None)
        # A kept period's record holds names too, so a change of spelling must become a rename that reaches them.
        renames = renames.then(spelling_changes(instance, renamed))
        return EarlierRota([renames.matching(matching) for matching in given], renames, rota)

    @property
    def places_anyone(self) -> bool:
        return any(any(matching.values()) for matching in self.matchings)
