"""What is wrong with a rota that has been changed by hand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.rota.model.rota import MOST_LISTED, Change, Rota
from stablerota.rota.reports.findings import overfull, shows_as_overfull, unacceptable
from stablerota.rota.reports.nouns import WithNouns
from stablerota.rota.rules.kind import KINDS
from stablerota.rota.rules.kinds.counts import HeadCountKind
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames


@dataclass(frozen=True)
class Fault:
    """A place with too many people, a pair that the lists leave out, or a broken rule or wish."""

    kind: Literal["capacity", "unacceptable", "rule", "wish"]
    periods: tuple[int, ...]
    people: tuple[str, ...]
    places: tuple[str, ...]
    message: str
    rule: Rule | None = None

    @property
    def counts_heads(self) -> bool:
        """Whether the fault is that some place has too many people, or too few."""
        if self.kind == "capacity":
            return True
        return self.rule is not None and issubclass(KINDS[self.rule.kind], HeadCountKind)

    def cells(self, edits: Sequence[Change]) -> set[tuple[str, int]]:
        """The person and period of each cell to mark.

        These are the cells of the `edits` that bear on the fault. If none does, they are all the cells of the fault.
        """
        edited = {(edit.person, edit.period) for edit in edits if self._concerns(edit)}
        return edited or {(person, period) for person in self.people for period in self.periods}

    def _concerns(self, edit: Change) -> bool:
        if edit.period not in self.periods:
            return False
        if edit.person in self.people:
            return not self.places or edit.after in self.places or edit.before in self.places
        # A place that has too few people is short of whoever was moved away, and the fault does not name them.
        is_short = self.counts_heads and self.rule is not None and len(self.people) < (self.rule.min or 0)
        return is_short and edit.before in self.places


def faults_of(rota: Rota, edits: Sequence[Change] = (), period_names: PeriodNames = None) -> list[Fault]:
    """The first `MOST_LISTED` faults, with the wishes last.

    Today's lists and rules do not judge a kept period, but they do judge the `edits` that were made to one.
    """
    faults = _first_faults(rota, period_names)
    edits_to_kept = [edit for edit in edits if edit.period <= len(rota.kept)]
    if not edits_to_kept:
        return faults
    # Judge every period as if none were kept, with and without those edits. The edits caused the difference.
    with_edits = replace(rota, kept=())
    without_edits = replace(with_edits, places=_places_before(rota, edits_to_kept))
    not_caused = {*faults, *_first_faults(without_edits, period_names)}
    caused = [fault for fault in _first_faults(with_edits, period_names) if fault not in not_caused]
    return caused + faults


def _places_before(rota: Rota, edits: Sequence[Change]) -> Int32s:
    """The rota's places with some edits undone."""
    places = rota.places.copy()
    for edit in edits:
        who = rota.instance.left.numbers[edit.person]
        places[edit.period - 1, who] = rota.instance.right.numbers.get(edit.before or "", NOBODY)
    return places


def _first_faults(rota: Rota, period_names: PeriodNames) -> list[Fault]:
    """The first faults. Their messages say "student 5", while their `people` and `places` have the true names."""
    worded = WithNouns(rota)
    true_names = worded.renames.undone()
    return [
        replace(
            fault,
            people=tuple(true_names.people.get(name, name) for name in fault.people),
            places=tuple(true_names.places.get(name, name) for name in fault.places),
            message=worded.capitalised(fault.message),
        )
        for fault in islice(_all_faults(worded.rota, period_names), MOST_LISTED)
    ]


def _all_faults(rota: Rota, period_names: PeriodNames) -> Iterator[Fault]:
    """Every fault of the periods that were not kept."""
    for finding in overfull(rota, period_names):
        period = finding.periods[0]
        if finding.place is not None and period > len(rota.kept):
            is_there = rota.places[period - 1] == rota.instance.right.numbers[finding.place]
            people = tuple(rota.instance.left.names[who] for who in np.flatnonzero(is_there))
            yield Fault("capacity", finding.periods, people, (finding.place,), finding.message)
    for finding in unacceptable(rota, period_names):
        if finding.person is not None and finding.place is not None and finding.periods[0] > len(rota.kept):
            yield Fault("unacceptable", finding.periods, (finding.person,), (finding.place,), finding.message)
    for violation in rota.violations(period_names):
        if not shows_as_overfull(violation.rule):
            yield Fault(
                kind="wish" if violation.rule.wish else "rule",
                periods=violation.periods,
                people=violation.people,
                places=violation.places,
                message=violation.message,
                rule=violation.rule,
            )
