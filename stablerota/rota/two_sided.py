"""The steps of planning that are special to two sides."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.errors import InputError
from stablerota.preferences.instance import NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.rota.earlier import EarlierRota
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.rota import MODES, Change, Mode, Rota
from stablerota.rota.planner import Planner
from stablerota.rota.reports.notes import notes_on
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.problem import ANYWHERE
from stablerota.rota.solving import solved

TRIO_NEEDS_POOL = "A team of three is for one pool of people who work in pairs. These lists have two sides."


@dataclass(frozen=True)
class TwoSidedPlanner(Planner[Rota]):
    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f'The mode is "stable", "rotate" or "fair", not {self.mode!r}.')
        if self.settings.trio:
            raise InputError(TRIO_NEEDS_POOL)

    @property
    def mode(self) -> Mode:
        return "stable" if self.asked_mode is None else self.asked_mode

    def full_renames(self, renames: Renames) -> Renames:
        return renames

    def check_earlier(self, start: Rota, earlier: EarlierRota) -> None:
        if earlier.rota is None and earlier.places_anyone and (start.places == NOBODY).all():
            people, places = self.instance.left.label, self.instance.right.label
            raise InputError(f"The earlier rota puts none of these {people} at these {places}.")

    def record_of(self, start: Rota, index: int, matching: NamedMatching) -> KeptPeriod:
        """Today's lists give the period's blocking pairs, unless something shows that the lists have changed."""
        today = start.judged.record(index)
        placed = sum(place is not None for place in matching.values())
        all_pairs_are_listed = np.count_nonzero(start.ranks[index]) == placed
        is_no_longer_stable = start.mode == "stable" and today.blocking
        if today.matching == matching and all_pairs_are_listed and not is_no_longer_stable:
            return replace(today, matching=dict(matching))
        waiting = [person for person in today.waiting if matching.get(person, "") is None]
        unfilled = max(int(start.judged.compiled.capacities[index].sum()) - placed, 0)
        return replace(today, matching=dict(matching), waiting=waiting, blocking={}, unfilled_seats=unfilled)

    def solve(self, start: Rota, budget: Budget, earlier: EarlierRota | None) -> Rota:
        costs, fixed = self.settings.costs, self.settings.fixed
        if earlier is None:
            rota = solved(start, costs, fixed, budget)
        else:
            rota = solved(start, costs, fixed, budget, _previous_places(start, earlier), earlier.rota)
            rota = _with_changes(rota, earlier)
        return replace(rota, notes=tuple(notes_on(rota)))

    def is_stable(self, rota: Rota) -> bool:
        return not any(rota.blocking_pairs)


def _previous_places(start: Rota, earlier: EarlierRota) -> Int32s:
    """Where each person was. ANYWHERE marks someone who is new, or whose place has gone: they change in any plan."""
    people = start.instance.left.names
    had_no_place = np.array([[each.get(person, "") is None for person in people] for each in earlier.matchings], bool)
    return np.where((start.places == NOBODY) & ~had_no_place, np.int32(ANYWHERE), start.places)


def _with_changes(rota: Rota, earlier: EarlierRota) -> Rota:
    changes = tuple(_changes(rota, earlier))
    bounds = dict(rota.bounds)
    if "changes" in bounds:
        # The solver's bound is relative to this plan, since it leaves out the changes that no plan could avoid.
        bounds["changes"] += len(changes)
    return replace(rota, changes=changes, bounds=bounds)


def _changes(rota: Rota, earlier: EarlierRota) -> Iterator[Change]:
    for index in range(len(rota.kept), rota.periods):
        before, after = earlier.matchings[index], rota.matchings[index]
        for person in {**after, **before}:
            if before.get(person) != after.get(person):
                yield Change(index + 1, person, before.get(person), after.get(person))
