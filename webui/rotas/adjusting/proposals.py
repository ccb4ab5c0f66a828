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
from stablerota.rota.adjusting import adjusted, describe_changes, resolved_cells
from stablerota.rota.model.costs import costs_of_rows
from stablerota.rota.model.placement import Placement
from stablerota.rota.reports.choices import stated_ranks
from stablerota.rota.reports.faults import Fault, faults_of
from webui.rotas.drafts import rebuilt
from webui.rotas.limits import heavy_work, require_judgeable
from webui.service import database


class RankChange(NamedTuple):
    """One person's move. The ranks are the person's own, and None where they have no place or do not list it."""

    period: int
    person: str
    before: str | None
    after: str | None
    rank_before: int | None
    rank_after: int | None


class SeatChange(NamedTuple):
    """How many people a place has in a period, before and after the change."""

    period: int
    place: str
    before: int
    after: int
    seats: int


class Effects(NamedTuple):
    """What a proposal would do. `broken` has the faults that it would cause, and `mended` those that it would end."""

    changes: list[RankChange]
    seats: list[SeatChange]
    broken: list[Fault]
    mended: list[Fault]
    # Each measure that changes, with its value before and after.
    figures: dict[str, tuple[str, str]]


@dataclass(frozen=True)
class Proposal:
    """A change by hand to the plan `base`, which gives the rota `after`.

    `edits` are all the cells that would then be fixed, each with the place that automatic planning had given it.
    `sentence` sums up the change, as in "Swapped Ann and Bo in March".
    """

    rota: StoredRota
    base: Plan
    after: Rota
    edits: Sequence[Change]
    sentence: str

    @staticmethod
    def of(rota: StoredRota, moves: Sequence[Placement], released: Sequence[Placement] = ()) -> "Proposal":
        """Work out what some moves and releases would make of the rota's draft.

        A move to where someone already is fixes them there. Only the person and period of a released cell count.
        """
        with database().read() as session:
            base = rotas.load_plan(session, rotas.draft_of(rota).id)
        before = rebuilt(base)
        period_names = names_of_periods(rotas.schedule_of_rota(rota), base.periods)
        require_adjustable(before)
        moves = resolved_cells(before, moves)
        released = resolved_cells(before, [replace(cell, place=None) for cell in released])
        edits = _edits_after(before, edits_of(base.inputs), moves, released)
        with heavy_work():
            after = adjusted(before, moves, costs_of_rows(base.inputs.get("costs") or ()))
        if after.changes:
            sentence = describe_changes(after, after.changes, period_names)
        elif released:
            sentence = f"Released {counted(len(released), 'placement')}"
        elif moves:
            sentence = f"Fixed {counted(len(moves), 'placement')}"
        else:
            raise InputError("Give at least one move, or one placement to release.")
        after = replace(after, fixed=fixed_cells(edits))
        return Proposal(rota=rota, base=base, after=after, edits=edits, sentence=sentence)

    @cached_property
    def effects(self) -> Effects:
        before = rebuilt(self.base)
        period_names = names_of_periods(rotas.schedule_of_rota(self.rota), self.base.periods)
        with heavy_work():
            old_faults = faults_of(before, edits_of(self.base.inputs), period_names)
            new_faults = faults_of(self.after, self.edits, period_names)
            old_figures = figures(before)
            new_figures = figures(self.after)
        known_faults = set(old_faults)
        mended = []
        # A release alone moves nobody, so it mends nothing.
        if self.after.changes:
            remaining = {_fault_identity(fault) for fault in new_faults}
            mended = [fault for fault in old_faults if _fault_identity(fault) not in remaining]
        return Effects(
            changes=[self._with_ranks(change) for change in self.after.changes],
            seats=list(self._seat_changes(before)),
            broken=[fault for fault in new_faults if fault not in known_faults],
            mended=mended,
            figures={
                measure: (old_figures[measure], value)
                for measure, value in new_figures.items()
                if measure in old_figures and old_figures[measure] != value
            },
        )

    def save(self) -> None:
        """Store the new plan as the draft. This answers 409 if the draft is no longer the plan `base`."""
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
            locked_rota = rotas.get_rota(session, self.rota.id, lock=True)
            rotas.require_draft(locked_rota, self.base.id)
            rotas.add_plans(session, self.rota.id, [plan])

    def _with_ranks(self, change: Change) -> RankChange:
        instance = self.after.instance
        ranks = stated_ranks(instance.in_period(change.period), instance.left.numbers[change.person])

        def rank_of(place: str | None) -> int | None:
            if place is None or place not in instance.right.numbers:
                return None
            return int(ranks[instance.right.numbers[place]]) or None

        return RankChange(
            period=change.period,
            person=change.person,
            before=change.before,
            after=change.after,
            rank_before=rank_of(change.before),
            rank_after=rank_of(change.after),
        )

    def _seat_changes(self, before: Rota) -> Iterator[SeatChange]:
        touched = ((change.period, place) for change in self.after.changes for place in (change.before, change.after))
        for period, place in dict.fromkeys(touched):
            if place is not None and place in before.instance.right.numbers:
                heads_before, seats = before.judged.occupancy(period, place)
                heads_after, _ = self.after.judged.occupancy(period, place)
                yield SeatChange(period, place, before=heads_before, after=heads_after, seats=seats)


def require_adjustable(rota: Rota) -> None:
    rota.instance.need_two_sides("Changing by hand")
    require_judgeable(rota.instance, rota.periods, "Re-plan with a rule that puts someone at a place.")


def _edits_after(
    rota: Rota, edits: Sequence[Change], moves: Sequence[Placement], released: Sequence[Placement]
) -> list[Change]:
    """Add the moves to a rota's edits, and take the released cells out."""
    by_cell = {(edit.person, edit.period): edit for edit in edits}
    for move in moves:
        earlier_edit = by_cell.get((move.person, move.period))
        planned_place = earlier_edit.before if earlier_edit else rota.matchings[move.period - 1].get(move.person)
        by_cell[move.person, move.period] = Change(move.period, move.person, planned_place, move.place)
    for cell in released:
        if (cell.person, cell.period) not in by_cell:
            raise InputError(f"Nothing is fixed by hand for {cell.person} in period {cell.period}.")
        del by_cell[cell.person, cell.period]
    return list(by_cell.values())


def _fault_identity(fault: Fault) -> tuple[Any, ...]:
    """Return the parts of a fault that stay the same while it only grows or shrinks."""
    return fault.kind, fault.rule, fault.periods, fault.places
