"""Rules that say who or what is available: `never`, `at`, `away`, `joins`, `leaves`, `closed` and `capacity`.

As hard rules, these settle cells outright, except for an `at` with several places. For wishes and audits each is also
a `CountConstraint`, which has the breach and the rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Ints
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.kinds.counts import CountingKind, HeadCountKind
from stablerota.rota.rules.phrases import names_in, periods_phrase, subject_and_verb
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, in_periods, listed, period_name


class NeverKind(CountingKind):
    name = "never"
    title = "Someone must never be at a place"
    meaning = "These people are never at these places."
    form = "{person} is never at {place}"
    menu_position = 40
    required = ("person", "place")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people_are = subject_and_verb(rule, "person", "is", "are")
        return f"{people_are} never at {names_in(rule, 'place', joined_by='or')}"

    def settle(self, cells: Cells) -> bool:
        cells.ban(self.rule, self.people, self.places)
        return True

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        # The past periods are left out, so that a violation does not name them.
        yield replace(self.count(each_person=True, high=0), periods=self.periods[cells.kept :])

    def narrow_breach(self, breach: Breach, plan: Ints) -> Breach:
        """Keep only the periods in which the person is at a banned place, and only those places."""
        actual_places = plan[breach.periods, breach.people[0]]
        is_banned = np.isin(actual_places, breach.places)
        return breach._replace(periods=breach.periods[is_banned], places=np.unique(actual_places[is_banned]))

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        person = self.person_name(breach.people[0])
        places = listed(map(self.place_name, breach.places))
        return f"{person} is at {places} {in_periods(breach.periods + 1, period_names)}"


class AtKind(CountingKind):
    name = "at"
    title = "Someone must be at a place"
    meaning = "Each of these people is at this place, or at one of these places, in each of these periods."
    form = "{person} is at {place} in {period}"
    menu_position = 50
    required = ("person", "place", "period")
    splits_periods = True

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people_are = subject_and_verb(rule, "person", "is", "are")
        return f"{people_are} at {names_in(rule, 'place', joined_by='or')} {periods_phrase(rule, period_names)}"

    def settle(self, cells: Cells) -> bool:
        if len(self.places) != 1:
            return False
        cells.pin(self.rule, self.people, self.periods, int(self.places[0]))
        return True

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_person=True, each_period=True, low=1)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        people = listed(map(self.person_name, self._people_without_a_listed_place()))
        if not people:
            return
        if len(self.places) == 1 and not self.rule.wish:
            outcome = "The rule decides"
        else:
            outcome = "Only a hard rule with one place can override them"
        yield f"the lists do not allow {people} at {names_in(self.rule, 'place', joined_by='or')}. {outcome}"

    def _people_without_a_listed_place(self) -> Int32s:
        """Return the people whom, in one of the rule's periods, the lists allow at none of the rule's places."""
        is_unlisted = np.zeros(len(self.people), bool)
        for lists in {self.instance.in_period(period + 1) for period in self.periods.tolist()}:
            pairs = lists.pairs.find(self.people[:, None], self.places)
            is_unlisted |= (pairs == NOBODY).all(axis=1)
        return self.people[is_unlisted]


class _AbsenceKind(CountingKind, abstract=True):
    """A kind that sends people away in its `periods`."""

    required = ("person", "period")

    def settle(self, cells: Cells) -> bool:
        cells.send_away(self.rule, self.people, self.periods)
        return True

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_person=True, each_period=True, high=0)

    def narrow_breach(self, breach: Breach, plan: Ints) -> Breach:
        """Name no place, because the count covers all of them."""
        return breach._replace(places=breach.places[:0])


class AwayKind(_AbsenceKind):
    name = "away"
    title = "Someone is away"
    meaning = "These people have no place in these periods, and are not waiting for one."
    form = "{person} is away in {period}"
    menu_position = 60
    splits_periods = True

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        return f"{subject_and_verb(rule, 'person', 'is', 'are')} away {periods_phrase(rule, period_names)}"


class _JoiningOrLeavingKind(_AbsenceKind, abstract=True):
    """A kind that sends people away before or after the period that the rule names."""

    takes_one_period = True

    @classmethod
    def is_past(cls, rule: Rule, from_period: int) -> bool:
        # Whenever someone joined or left, that still bears on the periods to come.
        return False

    def settle(self, cells: Cells) -> bool:
        if len(self.periods):
            cells.joins_or_leaves[self.people] = True
        return super().settle(cells)


class JoinsKind(_JoiningOrLeavingKind):
    name = "joins"
    title = "Someone joins during the rota"
    meaning = "These people are away before this period. A minimum of visits is only a wish for them."
    form = "{person} joins from {period}"
    menu_position = 70

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        first_period = period_name(min(rule.values("period")), period_names)
        return f"{subject_and_verb(rule, 'person', 'joins', 'join')} from {first_period}"

    @cached_property
    def periods(self) -> Int32s:
        """The periods before the people join, counted from 0."""
        return np.arange(min(self.rule.values("period")) - 1, dtype=np.int32)


class LeavesKind(_JoiningOrLeavingKind):
    name = "leaves"
    title = "Someone leaves during the rota"
    meaning = "These people are away after this period. A minimum of visits is only a wish for them."
    form = "{person} leaves after {period}"
    menu_position = 80

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        last_period = period_name(max(rule.values("period")), period_names)
        return f"{subject_and_verb(rule, 'person', 'leaves', 'leave')} after {last_period}"

    @cached_property
    def periods(self) -> Int32s:
        """The periods after the people leave, counted from 0."""
        return np.arange(max(self.rule.values("period")), self.period_count, dtype=np.int32)


class _ResizingKind(HeadCountKind, abstract=True):
    """A kind that gives places another number of seats: the rule's `capacity`, or none if it has no such field."""

    splits_periods = True
    sets_capacity = True

    def settle(self, cells: Cells) -> bool:
        cells.resize(self.rule, self.places, self.periods, self.rule.capacity or 0)
        return True

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_place=True, each_period=True, high=self.rule.capacity or 0)


class ClosedKind(_ResizingKind):
    name = "closed"
    title = "A place is closed"
    meaning = "These places have no seats in these periods, and no minimum."
    form = "{place} is closed in {period}"
    menu_position = 90
    required = ("place", "period")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        return f"{subject_and_verb(rule, 'place', 'is', 'are')} closed {periods_phrase(rule, period_names)}"


class CapacityKind(_ResizingKind):
    name = "capacity"
    title = "A place has another capacity"
    meaning = "Each of these places has this many seats in these periods. As a wish, it can only ask for fewer."
    form = "{place} has a capacity of {capacity} in {period}"
    menu_position = 100
    required = ("place", "period", "capacity")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        places_have = subject_and_verb(rule, "place", "has", "each have")
        return f"{places_have} a capacity of {rule.capacity} {periods_phrase(rule, period_names)}"
