"""The steps of planning that are special to two sides."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.errors import InputError
from stablerota.preferences.instance import AnyMatching, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.earlier import EarlierRota, changes_between
from stablerota.rota.model.kept import KeptPeriod, has_no_place
from stablerota.rota.model.rota import MODES, Mode, Rota
from stablerota.rota.planner import Planner
from stablerota.rota.reports.notes import with_notes
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.problem import ANYWHERE
from stablerota.rota.solving import solve_rota

TRIO_NEEDS_POOL = "A team of three is for one pool of people who work in pairs. These lists have two sides."


@dataclass(frozen=True)
class TwoSidedPlanner(Planner[Rota]):
    """Plans a rota of people and places."""

    default_mode = "stable"

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f'The mode is "stable", "rotate" or "fair", not {self.mode!r}.')
        if self.settings.trio:
            raise InputError(TRIO_NEEDS_POOL)

    @property
    def mode(self) -> Mode:
        return self.asked_mode

    def full_renames(self, renames: Renames) -> Renames:
        return renames

    def check_earlier(self, start: Rota, earlier: EarlierRota) -> None:
        if earlier.is_of_strangers(start):
            people = self.instance.left.label
            places = self.instance.right.label
            raise InputError(f"The earlier rota puts none of these {people} at these {places}.")

    def record_of(self, start: Rota, index: int, matching: NamedMatching) -> KeptPeriod:
        """Today's lists give the period's blocking pairs, unless something shows that the lists have changed."""
        today = start.judged.record(index)
        placed = sum(place is not None for place in matching.values())
        all_pairs_are_listed = np.count_nonzero(start.ranks[index]) == placed
        is_no_longer_stable = start.mode == "stable" and today.blocking
        if today.matching == matching and all_pairs_are_listed and not is_no_longer_stable:
            return replace(today, matching=dict(matching))
        seats = int(start.judged.compiled.capacities[index].sum())
        return replace(today.for_other_lists(matching), unfilled_seats=max(seats - placed, 0))

    def solve(self, start: Rota, budget: Budget, earlier: EarlierRota | None) -> Rota:
        costs = self.settings.costs
        fixed = self.settings.fixed
        if earlier is None:
            rota = solve_rota(start, costs, fixed, budget)
        else:
            rota = solve_rota(
                start, costs, fixed, budget, previous=_previous_places(start, earlier), earlier=earlier.rota
            )
            rota = _with_changes(rota, earlier)
        return with_notes(rota)

    def check_matchings(self, matchings: Iterable[AnyMatching]) -> None:
        """`Chain.of` makes every check that two sides need."""

    def is_stable(self, rota: Rota) -> bool:
        return not any(rota.blocking_pairs)


def _previous_places(start: Rota, earlier: EarlierRota) -> Int32s:
    """Where each person was in each period of the earlier rota.

    ANYWHERE marks someone who is new, or whose place has gone, since they have a change in any plan.
    """
    people = start.instance.left.names
    had_no_place = np.zeros(start.places.shape, bool)
    for index, matching in enumerate(earlier.matchings):
        had_no_place[index] = [has_no_place(person, matching) for person in people]
    must_change = (start.places == NOBODY) & ~had_no_place
    return np.where(must_change, np.int32(ANYWHERE), start.places)


def _with_changes(rota: Rota, earlier: EarlierRota) -> Rota:
    """The re-planned rota with its list of changes, and with a bound on their whole number."""
    changes = tuple(changes_between(earlier.matchings, rota.matchings, len(rota.kept)))
    bounds = dict(rota.bounds)
    if "changes" in bounds:
        # The solver does not count the changes that no plan could avoid, so it gives its bound as a difference from
        # this plan's number.
        bounds["changes"] += len(changes)
    return replace(rota, changes=changes, bounds=bounds)
