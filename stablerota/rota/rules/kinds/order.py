"""The rule that one place comes before another: `before`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s, Ints
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.kind import RuleKind
from stablerota.rota.rules.kinds.counts import hard_counts
from stablerota.rota.rules.phrases import names_in, subject_and_verb
from stablerota.rota.rules.rows import NO_LIMIT, RowWriter
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames


class BeforeKind(RuleKind):
    name = "before"
    title = "One place comes before another"
    meaning = 'For these people, a period at a "then" place needs an earlier one at a "place" place. History counts.'
    form = "{person} must have been at {place} before going to {then}"
    menu_position = 130
    required = ("then",)
    optional = ("place", "person")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people_need = subject_and_verb(rule, "person", "needs", "each need", default="Everyone")
        first_places = names_in(rule, "place", default="some place", joined_by="or")
        later_places = names_in(rule, "then", joined_by="or")
        return f"{people_need} a period at {first_places} before any at {later_places}"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield BeforeConstraint(
            rule=self.rule,
            wish=self.rule.wish,
            people=self.people,
            first_places=self.places,
            later_places=self.members_of("then"),
        )

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        whereabouts = super().describe_breach(breach, plan, period_names)
        first_places = names_in(self.rule, "place", default="any place", joined_by="or")
        return f"{whereabouts} with no earlier period at {first_places}"


@dataclass(frozen=True, eq=False, kw_only=True)
class BeforeConstraint(Constraint):
    """A period at one of `later_places` needs an earlier period at one of `first_places`, in the rota or the history.

    The breach is the number of periods that lack one.
    """

    first_places: Int32s
    later_places: Int32s

    @property
    def by_person(self) -> bool:
        return True

    @property
    def is_vacuous(self) -> bool:
        return not len(self.people) or not len(self.later_places)

    def breach_by_spot(self, plan: Ints, context: RuleContext) -> Int64s:
        """Return the breach by period and person."""
        places = plan[:, self.people]
        is_qualified = (self._earlier_first_visits(places) > 0) | self._qualified_by_history(self.people, context)
        is_too_early = np.isin(places, self.later_places) & ~is_qualified
        is_too_early[: context.kept] = False
        return is_too_early.astype(np.int64)

    def breach_at(self, spot: tuple[int, ...], amount: int, plan: Ints, context: RuleContext) -> Breach:
        period, person_index = spot
        people = self.people[[person_index]]
        return Breach(amount, people=people, places=plan[period, people], periods=np.array([period]))

    def add_rows(self, writer: RowWriter) -> None:
        """In each period, being at a later place must not exceed the number of earlier periods at a first place."""
        people = writer.movable(self.people)
        people = people[~self._qualified_by_history(people, writer.context)]
        periods = np.arange(len(writer.plan))
        high = np.where(periods < writer.context.kept, NO_LIMIT, 0)
        rows = writer.breach_rows((len(people), len(periods)), high=high)

        later = writer.options(people, self.later_places)
        writer.add_terms(rows[np.searchsorted(people, later.person), later.period], later.variable)
        _add_running_totals(writer, rows, people, self.first_places, delay=1, coefficient=-1)

        # Tighter rows are firm, so they are only for a rule that the best plan is sure to keep.
        if not self.wish and not writer.has_edits:
            self._add_tighter_rows(writer, people)

    def _add_tighter_rows(self, writer: RowWriter, people: Ints) -> None:
        """Strengthen the linear relaxation, for the people whom another rule allows one visit to the later places.

        Under the plain rows, a fraction of a period at a first place buys that fraction of a later place in every
        period that follows. These rows compare running totals instead: the visits to later places so far are at most
        the earlier visits to first places. With one visit at most, that rules out no plan that keeps the rules.
        """
        period_count = len(writer.plan)
        has_one_visit = np.zeros(len(people), bool)
        for count in hard_counts(writer.constraints):
            if count.allows_one_visit_at_most(self.later_places, period_count):
                has_one_visit |= np.isin(people, count.people)

        # A firm row must hold in the starting plan.
        places = writer.plan[:, people]
        later_visits = np.isin(places, self.later_places).cumsum(axis=0)
        holds_already = (later_visits <= self._earlier_first_visits(places)).all(axis=0)

        people = people[has_one_visit & holds_already]
        rows = writer.firm_rows((len(people), period_count), high=0)
        _add_running_totals(writer, rows, people, self.later_places, delay=0, coefficient=1)
        _add_running_totals(writer, rows, people, self.first_places, delay=1, coefficient=-1)

    def _earlier_first_visits(self, places: Ints) -> Int64s:
        """Count, by period and person, the earlier periods of the rota that were spent at a first place."""
        is_at_first_place = np.isin(places, self.first_places)
        return np.asarray(is_at_first_place.cumsum(axis=0) - is_at_first_place)

    def _qualified_by_history(self, people: Ints, context: RuleContext) -> Bools:
        """Return whether each of the people was at a first place in an earlier rota."""
        return np.asarray(np.isin(context.history_places[:, people], self.first_places).any(axis=0))


def _add_running_totals(
    writer: RowWriter, rows: Int64s, people: Ints, places: Ints, *, delay: int, coefficient: int
) -> None:
    """Add to the row of each person and period their periods at the places, up to `delay` periods before.

    `rows` is by person and period, and `people` is sorted.
    """
    options = writer.options(people, places)
    periods = np.arange(len(writer.plan))
    option, period = np.nonzero(options.period[:, None] + delay <= periods)
    person_index = np.searchsorted(people, options.person[option])
    writer.add_terms(rows[person_index, period], options.variable[option], coefficient)
