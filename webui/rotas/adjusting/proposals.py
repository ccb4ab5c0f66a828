"""A change by hand before it is made: the plan that it would give, and what it does to ranks, rules and seats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from models.rotas import store as rotas
from models.rotas.inputs import edits_of, fixed_cells, stored_edits
from models.rotas.requests import names_of_periods
from models.tables.rotas import Plan, StoredRota
from stablerota.base.report import counted
from stablerota.errors import InputError
from stablerota.rota import Change, Rota, figures
from stablerota.rota.adjusting import adjusted, in_words, resolved
from stablerota.rota.model.costs import costs_of_rows
from stablerota.rota.model.placement import Placement
from stablerota.rota.reports.choices import own_ranks
from stablerota.rota.reports.faults import Fault, faults_of
from webui.rotas.drafts import rebuilt
from webui.rotas.limits import heavy_work, require_judgeable
from webui.service import database


class RankChange(NamedTuple):
    """The ranks are the person's own, and None where they have no place or do not list it."""

    period: int
    person: str
    before: str | None
    after: str | None
    rank_before: int | None
    rank_after: int | None


class SeatChange(NamedTuple):
    period: int
    place: str
    before: int
    after: int
    seats: int


class Effects(NamedTuple):
    changes: list[RankChange]
    seats: list[SeatChange]
    broken: list[Fault]
    mended: list[Fault]
    # Each measure that changes, with its value before and after.
    figures: dict[str, tuple[str, str]]


@dataclass(frozen=True)
class Proposal:
    """`edits` are all the cells that would then be fixed, each with the place that the planner had given it."""

    rota: StoredRota
    base: Plan
    after: Rota
    edits: Sequence[Change]
    sentence: str

    @staticmethod
    def of(rota: StoredRota, moves: Sequence[Placement], released: Sequence[Placement] = ()) -> "Proposal":
        """On the draft. A move to where someone already is fixes them there. Of `released`, the places do not count."""
        with database().read() as session:
            base = rotas.load_plan(session, rotas.draft_of(rota).id)
        before, names = rebuilt(base), names_of_periods(rotas.schedule_of(rota), base.periods)
        require_adjustable(before)
        moves, edits = resolved(before, moves), {(edit.person, edit.period): edit for edit in edits_of(base.inputs)}
        for move in moves:
            earlier = edits.get((move.person, move.period))
            planned = earlier.before if earlier else before.matchings[move.period - 1].get(move.person)
            edits[move.person, move.period] = Change(move.period, move.person, planned, move.place)
        released = resolved(before, [replace(cell, place=None) for cell in released])
        for cell in released:
            if edits.pop((cell.person, cell.period), None) is None:
                raise InputError(f"Nothing is fixed by hand for {cell.person} in period {cell.period}.")
        with heavy_work():
            after = adjusted(before, moves, costs_of_rows(base.inputs.get("costs") or ()))
        if after.changes:
            sentence = in_words(after, after.changes, names)
        elif moves or released:
            sentence = f"{'Released' if released else 'Fixed'} {counted(len(released or moves), 'placement')}"
        else:
            raise InputError("Give at least one move, or one placement to release.")
        kept = list(edits.values())
        return Proposal(rota, base, replace(after, fixed=fixed_cells(kept)), kept, sentence)

    @cached_property
    def effects(self) -> Effects:
        before, names = rebuilt(self.base), names_of_periods(rotas.schedule_of(self.rota), self.base.periods)
        with heavy_work():
            old, new = faults_of(before, edits_of(self.base.inputs), names), faults_of(self.after, self.edits, names)
            was, now = figures(before), figures(self.after)
        known, still = set(old), set(map(_spot, new))
        return Effects(
            [self._with_ranks(change) for change in self.after.changes],
            list(self._seats(before)),
            [fault for fault in new if fault not in known],
            [fault for fault in old if _spot(fault) not in still and self.after.changes],
            {
                measure: (was[measure], now[measure])
                for measure in now
                if was.get(measure, now[measure]) != now[measure]
            },
        )

    def save(self) -> None:
        """Make it the draft. 409 if the draft is no longer the plan that it was made from."""
        with heavy_work():
            plan = Plan(
                instance_id=self.base.instance_id,
                based_on=self.base.id,
                adjustment=self.sentence,
                mode=self.base.mode,
                periods=self.base.periods,
                figures=figures(self.after),
                inputs=self.base.inputs | {"edits": stored_edits(self.edits)},
                result=self.after.to_json(),
            )
        with database().write() as session:
            rotas.require_draft(rotas.get_rota(session, self.rota.id, lock=True), self.base.id)
            rotas.add_plans(session, self.rota.id, [plan])

    def _with_ranks(self, change: Change) -> RankChange:
        instance, places = self.after.instance, self.after.instance.right.numbers
        ranks = own_ranks(instance.in_period(change.period), instance.left.numbers[change.person])
        before, after = (int(ranks[places[at]]) if at in places else 0 for at in (change.before, change.after))
        return RankChange(change.period, change.person, change.before, change.after, before or None, after or None)

    def _seats(self, before: Rota) -> Iterator[SeatChange]:
        spots = ((change.period, place) for change in self.after.changes for place in (change.before, change.after))
        for period, place in dict.fromkeys(spots):
            if place is not None and place in before.instance.right.numbers:
                (was, seats), (now, _) = (rota.judged.occupancy(period, place) for rota in (before, self.after))
                yield SeatChange(period, place, was, now, seats)


def require_adjustable(rota: Rota) -> None:
    rota.instance.need_two_sides("Changing by hand")
    require_judgeable(rota.instance, rota.periods, "Re-plan with a rule that puts someone at a place.")


def _spot(fault: Fault) -> tuple[Any, ...]:
    """What stays the same while a fault only grows or shrinks."""
    return fault.kind, fault.rule, fault.periods, fault.places
