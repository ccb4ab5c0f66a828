"""Rules that keep a number of people, or of periods, between two bounds: `staffing`, `quota` and `visits`.

Their constraint, `CountConstraint`, also serves every other kind that comes down to counting placements.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints
from stablerota.base.report import counted
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.kind import RuleKind
from stablerota.rota.rules.phrases import bounds_phrase, names_in, periods_phrase, subject_and_verb
from stablerota.rota.rules.rows import NO_LIMIT, CellOptions, RowWriter
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, in_periods


class CountSpots(NamedTuple):
    """The separate counts that a `CountConstraint` takes, in terms of the cells' options."""

    options: CellOptions  # An option appears once for each spot that counts it.
    spot: Int64s  # By option.
    low: Int64s  # By spot.
    high: Int64s  # By spot.


@dataclass(frozen=True, eq=False, kw_only=True)
class CountConstraint(Constraint):
    """The number of placements of `people` at `places` in `periods` lies between `low` and `high`.

    With `each_person`, every person has a count of their own, and likewise with `each_place` and `each_period`. With
    `within`, every run of that many periods has a count of its own. A set of periods that is counted together is
    called a *span*.

    The breach is the shortfall plus the excess, summed over the counts. There are two exceptions. A place's own count
    for a period has no minimum if the place has no seats then. An excess that the past periods had already reached is
    no breach.
    """

    places: Int32s
    periods: Int32s
    each_person: bool = False
    each_place: bool = False
    each_period: bool = False
    low: int = 0
    high: int | None = None
    within: int | None = None

    @property
    def by_person(self) -> bool:
        return self.each_person

    @property
    def merge_field(self) -> Literal["people", "places"] | None:
        if self.each_person:
            return "people"
        return "places" if self.each_place else None

    @property
    def is_vacuous(self) -> bool:
        has_no_people = not len(self.people)
        has_no_places = not len(self.places)
        takes_no_count = (
            not len(self.periods) or (self.each_person and has_no_people) or (self.each_place and has_no_places)
        )
        if takes_no_count:
            return True
        # A count of nobody, or at no place, is 0, which still falls short of a minimum.
        return (has_no_people or has_no_places) and not self.low

    def people_to_blame(self, breach: Breach) -> Ints:
        # A breach names the people who are there, but only the others can make up a shortfall.
        if not self.each_person and breach.number < self.low:
            return self.people
        return breach.people

    def allows_one_visit_at_most(self, places: Ints, period_count: int) -> bool:
        """Whether each of `people` may spend at most one period of the whole rota at these places, taken together."""
        counts_whole_rota = len(self.periods) == period_count and not self.each_period and not self.within
        has_one_count_a_person = self.each_person and not self.each_place and counts_whole_rota
        return has_one_count_a_person and self.high == 1 and bool(np.isin(places, self.places).all())

    def breach_by_spot(self, plan: Ints, context: RuleContext) -> Int64s:
        """Return the breach by span, person and place. An axis that is counted together has length 1."""
        kept = context.kept
        by_period = self._count_by_period(plan, context)
        spans, span_lows = self._spans(len(plan))
        totals = np.tensordot(spans.astype(np.int64), by_period, 1)

        breaches = (span_lows[:, None, None] - totals).clip(min=0)
        if self.each_place and self.each_period:
            has_seats = context.capacities[np.ix_(self.periods, self.places)] > 0
            breaches *= has_seats[:, None, :]
        if self.high is not None:
            past_totals = np.tensordot(spans[:, :kept].astype(np.int64), by_period[:kept], 1)
            breaches += (totals - past_totals.clip(min=self.high)).clip(min=0)

        is_wholly_past = ~spans[:, kept:].any(axis=1)
        breaches[is_wholly_past] = 0
        return np.asarray(breaches)

    def breach_at(self, spot: tuple[int, ...], amount: int, plan: Ints, context: RuleContext) -> Breach:
        span, person_index, place_index = spot
        spans, _ = self._spans(len(plan))
        periods = np.flatnonzero(spans[span])
        people = self.people[[person_index]] if self.each_person else self.people
        places = self.places[[place_index]] if self.each_place else self.places
        is_there = np.isin(plan[np.ix_(periods, people)], places)
        if not self.each_person:
            people = people[is_there.any(axis=0)]
        return Breach(amount, people=people, places=places, periods=periods, number=int(is_there.sum()))

    def add_rows(self, writer: RowWriter) -> None:
        """Write one row for each count."""
        # A count of several people together needs even those who cannot move.
        people = writer.movable(self.people) if self.each_person else self.people
        spots = self.spots(writer, people)
        rows = writer.breach_rows(len(spots.low), spots.low, spots.high)
        writer.add_terms(rows[spots.spot], spots.options.variable)

    def spots(self, writer: RowWriter, people: Ints) -> CountSpots:
        """Group the options of these people by the count that they add to. A count with no option is left out."""
        context = writer.context
        period_count, person_count = writer.plan.shape
        place_count = context.capacities.shape[1]
        spans, span_lows = self._spans(period_count)

        options = writer.options(people, self.places)
        if self.each_period:
            options = options[np.isin(options.period, self.periods)]
            span = spans.argmax(axis=0)[options.period]
        else:
            span, option_indices = np.nonzero(spans[:, options.period])
            options = options[option_indices]

        person = options.person if self.each_person else 0
        place = options.place if self.each_place else 0
        spot_keys = (span * person_count + person) * place_count + place
        _, first_option, spot = np.unique(spot_keys, return_index=True, return_inverse=True)

        low = span_lows[span[first_option]].clip(max=NO_LIMIT)
        if self.each_place and self.each_period:
            has_seats = context.capacities[options.period[first_option], options.place[first_option]] > 0
            low = np.where(has_seats, low, 0)
        high = NO_LIMIT if self.high is None else min(self.high, NO_LIMIT)
        past_totals = np.bincount(spot[options.period < context.kept], minlength=len(first_option))
        return CountSpots(options, spot, low=low, high=past_totals.clip(min=high))

    def _spans(self, period_count: int) -> tuple[Bools, Int64s]:
        """Return a table by span and period that says which periods each span counts, and each span's minimum."""
        all_periods = np.arange(period_count)
        if self.each_period:
            return self.periods[:, None] == all_periods, np.full(len(self.periods), self.low, np.int64)
        is_counted = np.isin(all_periods, self.periods)
        if self.within is None:
            return is_counted[None], np.array([self.low], np.int64)
        run_starts = np.arange(max(period_count - self.within, 0) + 1)
        offsets = all_periods - run_starts[:, None]
        runs = (offsets >= 0) & (offsets < self.within) & is_counted
        # A run has a minimum only if all of its periods are counted.
        return runs, np.where(runs.sum(axis=1) == self.within, self.low, 0)

    def _count_by_period(self, plan: Ints, context: RuleContext) -> Int64s:
        """Count the placements by period, person and place. An axis that is counted together has length 1."""
        person_columns = len(self.people) if self.each_person else 1
        place_columns = len(self.places) if self.each_place else 1

        # The table has one more element than there are places, which is the one that NOBODY (-1) indexes.
        column_of_place = np.full(context.capacities.shape[1] + 1, NOBODY)
        column_of_place[self.places] = np.arange(place_columns) if self.each_place else 0
        columns = column_of_place[plan[:, self.people]]
        period, person = np.nonzero(columns != NOBODY)

        person_column = person if self.each_person else 0
        flat_indices = (period * person_columns + person_column) * place_columns + columns[period, person]
        counts = np.bincount(flat_indices, minlength=len(plan) * person_columns * place_columns)
        return counts.reshape(len(plan), person_columns, place_columns)


def hard_counts(constraints: Iterable[object]) -> list[CountConstraint]:
    """Return the counts that every rota must keep, for proofs and for tighter rows.

    To pass over a constraint only makes such reasoning weaker, never wrong. So this passes over every other type, and
    over subclasses too, in which `low` and `high` may mean something else.
    """
    return [constraint for constraint in constraints if type(constraint) is CountConstraint and not constraint.wish]


class CountingKind(RuleKind, abstract=True):
    """A kind whose constraints are counts."""

    def count(
        self,
        *,
        each_person: bool = False,
        each_place: bool = False,
        each_period: bool = False,
        low: int = 0,
        high: int | None = None,
        within: int | None = None,
    ) -> CountConstraint:
        """Return a count over the rule's people, places and periods."""
        return CountConstraint(
            rule=self.rule,
            wish=self.rule.wish,
            people=self.people,
            places=self.places,
            periods=self.periods,
            each_person=each_person,
            each_place=each_place,
            each_period=each_period,
            low=low,
            high=high,
            within=within,
        )


class HeadCountKind(CountingKind, abstract=True):
    """A kind that counts the people at some places in one period."""

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        if len(breach.places) == 1:
            places_have = f"{self.place_name(breach.places[0])} has"
        else:
            places_have = f"{names_in(self.rule, 'place', default='All places')} have"
        people = _from_whom(counted(breach.number, "person", "people"), self.rule)
        return f"{places_have} {people} {in_periods(breach.periods + 1, period_names)}"


class StaffingKind(HeadCountKind):
    name = "staffing"
    title = "Each place needs a least or greatest number"
    meaning = "Each of these places has so many of these people, in each of these periods in which it is open."
    form = "Each of {place} has at least {min} and at most {max} of {person} in {period}"
    menu_position = 10
    optional = ("place", "person", "period", "min", "max")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        places_have = subject_and_verb(rule, "place", "has", "each have", default="Every place")
        people = _from_whom(bounds_phrase(rule, "person", "people"), rule)
        return f"{places_have} {people} {periods_phrase(rule, period_names)}"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_place=True, each_period=True, low=self.rule.min or 0, high=self.rule.max)


class QuotaKind(HeadCountKind):
    name = "quota"
    title = "Several places share one quota"
    meaning = "These places, counted together, have so many of these people in each of these periods."
    form = "Together, {place} have at least {min} and at most {max} of {person} in {period}"
    menu_position = 20
    optional = ("place", "person", "period", "min", "max")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        places_have = subject_and_verb(rule, "place", "has", "have") if rule.place else "The places have"
        people = _from_whom(bounds_phrase(rule, "person", "people"), rule)
        return f"{places_have} {people} in all, {periods_phrase(rule, period_names)}"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_period=True, low=self.rule.min or 0, high=self.rule.max)


class VisitsKind(CountingKind):
    name = "visits"
    title = "Each person spends so many periods somewhere"
    meaning = (
        "Each of these people spends so many of these periods at these places, counted together. "
        'With "within", that holds in every run of so many periods.'
    )
    form = (
        "Each of {person} spends at least {min} and at most {max} periods at {place}, "
        "counting {period}, in every run of {within} periods"
    )
    menu_position = 30
    optional = ("person", "place", "period", "min", "max", "within")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people_spend = subject_and_verb(rule, "person", "spends", "each spend", default="Everyone")
        places = names_in(rule, "place", default="a place", joined_by="or")
        sentence = f"{people_spend} {bounds_phrase(rule, 'period', 'periods')} at {places}"
        if rule.within:
            sentence += f" in every run of {counted(rule.within, 'period')}"
        if rule.period:
            sentence += f", {periods_phrase(rule, period_names)}"
        return sentence

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        rule = self.rule
        visits = self.count(each_person=True, low=rule.min or 0, high=rule.max, within=rule.within)
        joins_or_leaves = cells.joins_or_leaves[self.people]
        if rule.wish or not rule.min or not joins_or_leaves.any():
            yield visits
            return
        # Someone who joins or leaves may have no time for the minimum, so for them it is a wish. The maximum is hard.
        joiners_and_leavers = self.people[joins_or_leaves]
        yield replace(visits, people=self.people[~joins_or_leaves])
        yield replace(visits, people=joiners_and_leavers, high=None, wish=True, rule=replace(rule, wish=True))
        if rule.max is not None:
            yield replace(visits, people=joiners_and_leavers, low=0)

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        places = names_in(self.rule, "place", default="a place", joined_by="or")
        fact = f"{self.person_name(breach.people[0])} spends {counted(breach.number, 'period')} at {places}"
        if len(breach.periods) == self.period_count:
            return fact
        return f"{fact} {in_periods(breach.periods + 1, period_names)}"


def _from_whom(number_of_people: str, rule: Rule) -> str:
    """Add whom the rule counts, as in "2 people from Seniors", unless it counts everyone."""
    if not rule.person:
        return number_of_people
    return f"{number_of_people} from {names_in(rule, 'person')}"
