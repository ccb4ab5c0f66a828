"""The steps of planning that are special to one pool."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from stablerota.errors import InputError
from stablerota.matchings.stability import blocking_pairs
from stablerota.matchings.teams import partners_in, require_pairs
from stablerota.preferences.instance import AnyMatching, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.earlier import EarlierRota, changes_between
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.rota import MODES, Mode
from stablerota.rota.planner import Planner
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.reports import pool_notes_on
from stablerota.rota.teams.rota import LARGEST_TEAM, PoolRota
from stablerota.rota.teams.solving import Partners, solve_pool_rota


@dataclass(frozen=True)
class PoolPlanner(Planner[PoolRota]):
    """Plans a rota of teams within one pool."""

    default_mode = "rotate"

    def __post_init__(self) -> None:
        if self.settings.costs:
            self.instance.need_two_sides("A table of costs")
        if self.settings.fixed:
            self.instance.need_two_sides("Fixing cells by hand")
        if self.asked_mode not in MODES:
            raise InputError(f'The mode of a pool is "rotate", not {self.asked_mode!r}.')

    @property
    def mode(self) -> Mode:
        return "rotate"

    def full_renames(self, renames: Renames) -> Renames:
        """The "places" of a pool are its people."""
        return Renames(renames.people, renames.people)

    def check_earlier(self, start: PoolRota, earlier: EarlierRota) -> None:
        if earlier.is_of_strangers(start):
            raise InputError(f"The earlier rota pairs none of these {self.instance.left.label}.")
        for period, matching in enumerate(earlier.matchings, 1):
            partners = partners_in(matching)
            for person, others in partners.items():
                team = {person, *others}
                others_agree = all({other, *partners[other]} == team for other in others)
                if len(team) > LARGEST_TEAM or not others_agree:
                    raise InputError(
                        f'In period {period} of the earlier rota, "{person}" is not in one team of two or three.'
                    )

    def record_of(self, start: PoolRota, index: int, matching: NamedMatching) -> KeptPeriod:
        """Today's lists give the period's blocking pairs only if the people are the same."""
        today = start.judged.record(index)
        return today if today.matching == matching else today.for_other_lists(matching)

    def solve(self, start: PoolRota, budget: Budget, earlier: EarlierRota | None) -> PoolRota:
        trio = self.settings.trio
        if earlier is None:
            rota = solve_pool_rota(start, trio, budget)
        else:
            before = list(map(partners_in, earlier.matchings))
            rota = solve_pool_rota(start, trio, budget, before)
            changes = changes_between(_as_cells(before), _as_cells(rota.partners), len(rota.kept))
            rota = replace(rota, changes=tuple(changes))
        notes = pool_notes_on(rota, self.asked_mode, trio)
        return replace(rota, notes=tuple(notes))

    def check_matchings(self, matchings: Iterable[AnyMatching]) -> None:
        """Refuse a partner who is with someone else. `Chain.of` would speak of a place that has too little room."""
        for matching in matchings:
            require_pairs(self.instance.left, self.instance.index_matching(matching))

    def is_stable(self, rota: PoolRota) -> bool:
        return not any(blocking_pairs(self.instance, partners) for partners in rota.places)


def _as_cells(partners_by_period: Partners) -> list[NamedMatching]:
    """Each person's partners as a `Change` shows them: "Bo", "Bo and Cy", or None."""
    return [
        {person: " and ".join(others) or None for person, others in partners.items()} for partners in partners_by_period
    ]
