"""What is wrong with a rota that has been changed by hand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.rota.model.rota import MOST_LISTED, Change, Rota
from stablerota.rota.reports.findings import overfull, unacceptable
from stablerota.rota.reports.nouns import WithNouns
from stablerota.rota.rules.kinds import KINDS
from stablerota.rota.rules.kinds.counts import HeadCount
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames


@dataclass(frozen=True)
class Fault:
    """One spot with too many people, a pair that the lists leave out, or a broken rule or wish."""

    kind: Literal["capacity", "unacceptable", "rule", "wish"]
    periods: tuple[int, ...]
    people: tuple[str, ...]
    places: tuple[str, ...]
    message: str
    rule: Rule | None = None

    @property
    def counts_heads(self) -> bool:
        """Whether it is that places have too many people, or too few."""
        return self.kind == "capacity" or (self.rule is not None and issubclass(KINDS[self.rule.kind], HeadCount))

    def cells(self, edits: Sequence[Change]) -> set[tuple[str, int]]:
        """The person and period of each cell to mark: those changed by hand, or else all that are concerned."""
        by_hand = {(edit.person, edit.period) for edit in edits if edit.period in self.periods and self._concerns(edit)}
        return by_hand or {(person, period) for person in self.people for period in self.periods}

    def _concerns(self, edit: Change) -> bool:
        if edit.person in self.people:
            return not self.places or edit.after in self.places or edit.before in self.places
        is_short = self.counts_heads and self.rule is not None and len(self.people) < (self.rule.min or 0)
        return is_short and edit.before in self.places


def faults_of(rota: Rota, edits: Sequence[Change] = (), period_names: PeriodNames = None) -> list[Fault]:
    """The first `MOST_LISTED` faults, with the wishes last.

    Today's lists and rules do not judge a kept period, but they do judge the `edits` that were made to one.
    """
    found, kept = _found(rota, period_names), len(rota.kept)
    if not (past := [edit for edit in edits if edit.period <= kept]):
        return found
    people, places, unedited = rota.instance.left.numbers, rota.instance.right.numbers, rota.places.copy()
    for edit in past:
        unedited[edit.period - 1, people[edit.person]] = places.get(edit.before or "", NOBODY)
    known = {*found, *_found(replace(rota, places=unedited, kept=()), period_names)}
    return [fault for fault in _found(replace(rota, kept=()), period_names) if fault not in known] + found


def _found(rota: Rota, period_names: PeriodNames) -> list[Fault]:
    worded = WithNouns(rota)
    own = worded.renames.undone()
    return [
        replace(
            fault,
            people=tuple(own.people.get(name, name) for name in fault.people),
            places=tuple(own.places.get(name, name) for name in fault.places),
            message=worded.capitalised(fault.message),
        )
        for fault in islice(_all(worded.rota, period_names), MOST_LISTED)
    ]


def _all(rota: Rota, names: PeriodNames) -> Iterator[Fault]:
    people, places = rota.instance.left.names, rota.instance.right.numbers
    for each in overfull(rota, names):
        if each.place is not None and each.periods[0] > len(rota.kept):
            there = np.flatnonzero(rota.places[each.periods[0] - 1] == places[each.place])
            yield Fault("capacity", each.periods, tuple(people[at] for at in there), (each.place,), each.message)
    for each in unacceptable(rota, names):
        if each.person is not None and each.place is not None and each.periods[0] > len(rota.kept):
            yield Fault("unacceptable", each.periods, (each.person,), (each.place,), each.message)
    for broken in rota.violations(names):
        # A hard rule that closes or resizes a place has shown as a broken capacity.
        if broken.rule.wish or not KINDS[broken.rule.kind].sets_capacity:
            kind: Literal["rule", "wish"] = "wish" if broken.rule.wish else "rule"
            yield Fault(kind, broken.periods, broken.people, broken.places, broken.message, broken.rule)
