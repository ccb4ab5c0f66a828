"""The rule that a stay at a place lasts several periods: `stay`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints, pair_keys, split_keys
from stablerota.base.report import counted
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint, StayLength
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.kind import RuleKind
from stablerota.rota.rules.phrases import names_in
from stablerota.rota.rules.rows import ZERO, RowWriter
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames


class StayKind(RuleKind):
    name = "stay"
    title = "A stay lasts several periods"
    meaning = 'Every unbroken run at one of these places is a multiple of "length". Each length is one use for repeats.'
    form = "{person} stays at {place} for {length} periods at a time"
    menu_position = 140
    required = ("length",)
    optional = ("place", "person")

    @classmethod
    def sentence(cls, rule: Rule, period_names: PeriodNames) -> str:
        stay = f"A stay of {names_in(rule, 'person', joined_by='or')}" if rule.person else "A stay"
        places = names_in(rule, "place", default="any place", joined_by="or")
        return f"{stay} at {places} lasts {counted(rule.length or 1, 'period')}, or a multiple of that"

    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        # All lengths that do not fit in the rota mean the same, and a small one keeps the solver's numbers small.
        length = min(self.rule.length or 1, self.period_count + 1)
        yield StayConstraint(rule=self.rule, wish=self.rule.wish, people=self.people, places=self.places, length=length)

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        whereabouts = super().describe_breach(breach, plan, period_names)
        return f"{whereabouts}, a stay of {counted(breach.number, 'period')}"

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if (self.rule.length or 1) > self.period_count:
            yield "no such stay fits in the rota"


@dataclass(frozen=True, eq=False, kw_only=True)
class StayConstraint(Constraint):
    """Every unbroken run at one of `places` lasts a multiple of `length`. The breach is the number of other runs."""

    places: Int32s
    length: int

    @property
    def by_person(self) -> bool:
        return True

    @property
    def is_vacuous(self) -> bool:
        return not len(self.people) or not len(self.places)

    @property
    def stay_length(self) -> StayLength:
        return StayLength(self.rule, people=self.people, places=self.places, length=self.length)

    def breach_by_spot(self, plan: Ints, context: RuleContext) -> Int64s:
        """Return the breach by period and person. A run of the wrong length counts in its last period."""
        places = plan[:, self.people]
        ends_run = np.diff(places, axis=0, append=NOBODY) != 0
        has_wrong_length = _run_lengths(places) % self.length != 0
        is_breach = ends_run & has_wrong_length & np.isin(places, self.places)
        is_breach[: context.kept] = False
        return np.asarray(is_breach, np.int64)

    def breach_at(self, spot: tuple[int, ...], amount: int, plan: Ints, context: RuleContext) -> Breach:
        last_period, person_index = spot
        people = self.people[[person_index]]
        run_length = int(_run_lengths(plan[:, people])[last_period, 0])
        periods = np.arange(last_period + 1 - run_length, last_period + 1)
        return Breach(amount, people=people, places=plan[last_period, people], periods=periods, number=run_length)

    def add_rows(self, writer: RowWriter) -> None:
        """Cover each person's periods at a place with blocks of `length` periods. Each stretch left over is a breach.

        All arrays here are by period and pair, where a pair is a person and a place that they may have.
        """
        period_count = len(writer.plan)
        kept = writer.context.kept
        length = self.length
        options = writer.options(writer.movable(self.people), self.places)
        options = options[options.period >= kept]
        person, place = split_keys(np.unique(pair_keys(options.person, options.place)))
        period = np.arange(period_count)[:, None]
        planned_place = writer.plan[:, person]
        run_so_far = _run_lengths(planned_place)
        run_to_come = _run_lengths(planned_place[::-1])[::-1]

        # 1. Find the first period that matters: the first to plan, or the start of a block that is still under way.
        first_period = np.full(len(place), kept)
        if kept:
            is_under_way = planned_place[kept - 1] == place
            first_period -= np.where(is_under_way, run_so_far[kept - 1] % length, 0)

        # 2. Say when the person is at the place. The past periods of a block that is under way take the variable of
        #    the first period to plan, because a run that ends in the past is no breach.
        is_there = np.where(period >= first_period, writer.variable_at(person, period.clip(min=kept), place), ZERO)

        # 3. Make a variable for each period in which a block could start.
        may_start = (period >= kept) | (period == first_period)
        may_start &= (period + length <= period_count) & (is_there != ZERO)
        starts_in_plan = (planned_place == place) & ((run_so_far - 1) % length == 0) & (run_to_come >= length)
        block_starts = np.full(is_there.shape, ZERO)
        block_starts[may_start] = writer.new_variables(starts_in_plan[may_start])

        # 4. A period is left over if the person is there and no block covers it. That number cannot be negative, so
        #    blocks do not overlap, and lie only where the person is.
        left_over = writer.firm_rows(is_there.shape, low=0)
        writer.add_terms(left_over, is_there)
        for shift in range(min(length, period_count)):
            writer.add_terms(left_over[shift:], block_starts[: period_count - shift], -1)

        # 5. A stretch begins where more is left over than in the period before. In that difference all blocks cancel,
        #    except the one that starts now and the one that has just ended.
        stretch_begins = writer.breach_rows(is_there.shape, high=0)
        writer.add_terms(stretch_begins, is_there)
        writer.add_terms(stretch_begins[1:], is_there[:-1], -1)
        writer.add_terms(stretch_begins, block_starts, -1)
        writer.add_terms(stretch_begins[length:], block_starts[: max(period_count - length, 0)])


def _run_lengths(plan: Ints) -> Int64s:
    """Return, by period and person, how many periods running the person has been at that place, this one included."""
    period = np.arange(len(plan))[:, None]
    starts_run = np.diff(plan, axis=0, prepend=NOBODY) != 0
    run_start = np.maximum.accumulate(np.where(starts_run, period, 0), axis=0)
    return np.asarray(period - run_start + 1)
