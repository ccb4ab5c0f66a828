"""The steps of planning that are special to one pool."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.matchings.stability import blocking_pairs
from stablerota.matchings.teams import partners_in, require_pairs
from stablerota.preferences.instance import NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.earlier import EarlierRota
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.rota import MODES, Change, Mode
from stablerota.rota.planner import Planner
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.reports import notes_on
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.teams.solving import Partners, filled_in


@dataclass(frozen=True)
class PoolPlanner(Planner[PoolRota]):
    def __post_init__(self) -> None:
        if self.settings.costs:
            self.instance.need_two_sides("A table of costs")
        if self.settings.fixed:
            self.instance.need_two_sides("Fixing cells by hand")
        if self.asked_mode not in (None, *MODES):
            raise InputError(f'The mode of a pool is "rotate", not {self.asked_mode!r}.')

    @property
    def mode(self) -> Mode:
        return "rotate"

    def full_renames(self, renames: Renames) -> Renames:
        """The "places" of a pool are its people."""
        return Renames(renames.people, renames.people)

    def check_earlier(self, start: PoolRota, earlier: EarlierRota) -> None:
        if earlier.rota is None and earlier.places_anyone and (start.places == NOBODY).all():
            raise InputError(f"The earlier rota pairs none of these {self.instance.left.label}.")
        for number, partners in enumerate(map(partners_in, earlier.matchings), 1):
            for person, others in partners.items():
                team = {person, *others}
                others_agree = all({other, *partners[other]} == team for other in others)
                if len(team) > 3 or not others_agree:
                    raise InputError(
                        f'In period {number} of the earlier rota, "{person}" is not in one team of two or three.'
                    )

    def record_of(self, start: PoolRota, index: int, matching: NamedMatching) -> KeptPeriod:
        """Today's lists give the period's blocking pairs only if the people are the same."""
        today = start.judged.record(index)
        if today.matching == matching:
            return today
        waiting = [person for person in today.waiting if matching.get(person, "") is None]
        return replace(today, matching=matching, waiting=waiting, blocking={})

    def solve(self, start: PoolRota, budget: Budget, earlier: EarlierRota | None) -> PoolRota:
        trio = self.settings.trio
        if earlier is None:
            rota = filled_in(start, trio, budget)
        else:
            before = list(map(partners_in, earlier.matchings))
            rota = filled_in(start, trio, budget, before)
            rota = replace(rota, changes=tuple(_changes(before, rota)))
        return replace(rota, notes=tuple(notes_on(rota, self.asked_mode or self.mode, trio)))

    def is_stable(self, rota: PoolRota) -> bool:
        for partners in rota.places:
            require_pairs(self.instance.left, partners)
            if blocking_pairs(self.instance, partners):
                return False
        return True


def _changes(before: Partners, rota: PoolRota) -> Iterator[Change]:
    for index in range(len(rota.kept), rota.periods):
        old_partners, new_partners = before[index], rota.partners[index]
        for person in {**new_partners, **old_partners}:
            was = " and ".join(old_partners.get(person, ())) or None
            now = " and ".join(new_partners.get(person, ())) or None
            if was != now:
                yield Change(index + 1, person, was, now)
