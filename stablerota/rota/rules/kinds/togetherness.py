"""Rules about who shares a place: `apart` and `together`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.kind import RuleKind
from stablerota.rota.rules.kinds.counts import CountingKind
from stablerota.rota.rules.phrases import names_in, periods_phrase
from stablerota.rota.rules.rows import RowWriter
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, in_periods, listed


class ApartKind(CountingKind):
    name = "apart"
    title = "Keep people apart"
    meaning = "No two of these people share a place in these periods."
    form = "No two of {person} share a place in {period}"
    menu_position = 110
    optional = ("person", "period")
    least_people = 2

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people = f"of {names_in(rule, 'person')}" if rule.person else "people"
        return f"No two {people} share a place {periods_phrase(rule, period_names, default='in any period')}"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield self.count(each_place=True, each_period=True, high=1)

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        people = listed(map(self.person_name, breach.people))
        return f"{people} share {self.place_name(breach.places[0])} {in_periods(breach.periods + 1, period_names)}"


class TogetherKind(RuleKind):
    name = "together"
    title = "Keep people together"
    meaning = "In these periods, those of these people who are not away have the same place, or all have none."
    form = "{person} are together in {period}"
    menu_position = 120
    optional = ("person", "period")
    least_people = 2

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        people = names_in(rule, "person", default="All the people")
        return f"{people} are together {periods_phrase(rule, period_names)}"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        yield TogetherConstraint(rule=self.rule, wish=self.rule.wish, people=self.people, periods=self.periods)


@dataclass(frozen=True, eq=False, kw_only=True)
class TogetherConstraint(Constraint):
    """In each of `periods`, the people who are not away all have the same place, or all have none.

    The breach in a period is the number of them who are outside the largest set that is together.
    """

    periods: Int32s

    @property
    def is_vacuous(self) -> bool:
        return not len(self.people)

    @property
    def moves_people_together(self) -> bool:
        return True

    def breach_by_spot(self, plan: Ints, context: RuleContext) -> Int64s:
        """Return the breach for each of `periods`."""
        breaches = np.zeros(len(self.periods), np.int64)
        for index, period in enumerate(self.periods.tolist()):
            if period >= context.kept:
                places = plan[period, self._people_present(period, context)]
                breaches[index] = len(places) - _head_counts(places).max()
        return breaches

    def breach_at(self, spot: tuple[int, ...], amount: int, plan: Ints, context: RuleContext) -> Breach:
        period = self.periods[spot[0]]
        people = self._people_present(period, context)
        places = np.unique(plan[period, people])
        return Breach(amount, people=people, places=places[places != NOBODY], periods=np.array([period]))

    def add_rows(self, writer: RowWriter) -> None:
        """Choose one meeting place, or no place, for each period. Each person who is elsewhere is a breach."""
        options = writer.options(self.people)
        has_open_cell = writer.open_cells[np.ix_(self.periods, self.people)].any(axis=1)
        for period in self.periods[has_open_cell]:
            people = self._people_present(period, writer.context)
            places = np.unique(options.place[options.period == period])
            commonest_place = _head_counts(writer.plan[period, people]).argmax() + NOBODY

            is_meeting_place = writer.new_variables(places == commonest_place)
            writer.add_terms(writer.firm_rows(1, low=1, high=1), is_meeting_place)

            is_missing = writer.breach_rows((len(people), len(places)), high=0)
            writer.add_terms(is_missing, is_meeting_place)
            writer.add_terms(is_missing, writer.variable_at(people[:, None], period, places), -1)

    def _people_present(self, period: int, context: RuleContext) -> Int32s:
        return self.people[np.flatnonzero(~context.away[period, self.people])]


def _head_counts(places: Ints) -> Int64s:
    """Count how often each place occurs. Element 0 counts NOBODY (-1), element 1 counts place 0, and so on."""
    return np.bincount(places - NOBODY, minlength=1)
