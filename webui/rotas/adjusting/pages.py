"""The pages for changing the draft by hand: choose a move or a swap, see what it does, and confirm it."""

from datetime import date
from typing import Any, Literal
from urllib.parse import parse_qsl

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import ConflictError
from models.rotas import store as rotas
from models.rotas.options import PeriodNumber
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError
from stablerota.publishing import periods_of
from stablerota.rota import Rota, Rules
from stablerota.rota.adjusting import resolved_cells
from stablerota.rota.model.placement import Placement
from webui.rotas.adjusting.options import destinations_for
from webui.rotas.adjusting.proposals import Proposal, require_adjustable
from webui.rotas.drafts import edits_in, rebuilt, rota_or_404
from webui.rotas.grid.table import GridQuery
from webui.rotas.limits import heavy_work
from webui.rotas.planning.rule_editor import rules_in_words
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse

_STALE = "Someone changed the draft while you had this page open. This is what your change would do to it now."


class _AdjustmentFields(Query):
    person: str
    period: PeriodNumber
    # What to do: go to a place, swap with someone, or have no place.
    place: str | None = None
    swap: str | None = None
    nowhere: bool = False
    find: str = ""
    # The parameters of the grid to go back to.
    view: str = ""
    based_on: int | None = None


class _ReleaseFields(Query):
    action: Literal["release", "undo"]
    based_on: int
    view: str = ""


@blueprint.route("/rotas/<int:rota_id>/adjust", methods=["GET", "POST"])
def adjust(rota_id: int) -> ResponseReturnValue:
    """Offer the moves for one cell, preview the one that is chosen, and make it when it is posted."""
    rota = rota_or_404(rota_id)
    asked = parse(_AdjustmentFields, request.form if request.method == "POST" else request.args)
    plan = rotas.draft_of(rota)
    made = rebuilt(plan)
    require_adjustable(made)
    (cell,) = resolved_cells(made, [Placement(asked.period, asked.person, None)])
    context: dict[str, Any] = {
        "rota": rota,
        "made": made,
        "person": cell.person,
        "period": periods_of(rotas.schedule_of_rota(rota), cell.period)[-1],
        "asked": asked,
        "back": _grid_address(rota, asked.view),
        "today": date.today(),
    }
    moves = _asked_moves(made, cell, asked)
    if not moves:
        with heavy_work():
            options = destinations_for(made, made.instance.left.numbers[cell.person], cell.period, asked.find)
        rules = list(rules_in_words(Rules(options.at_stake), rotas.schedule_of_rota(rota)))
        edit_number = _edit_number(plan, cell)
        return render_template("rotas/adjusting/choose.html", options=options, rules=rules, edit=edit_number, **context)
    proposal = Proposal.of(rota, moves)
    if request.method != "POST":
        return render_template("rotas/adjusting/preview.html", proposal=proposal, **context)
    if asked.based_on != plan.id:
        return render_template("rotas/adjusting/preview.html", proposal=proposal, problems=[_STALE], **context), 409
    proposal.save()
    return redirect(_grid_address(rota, asked.view), 303)


@blueprint.post("/rotas/<int:rota_id>/release")
def release(rota_id: int) -> ResponseReturnValue:
    """Let re-planning move the ticked edits again. To undo them, first put back the places that were planned."""
    rota = rota_or_404(rota_id)
    asked = parse(_ReleaseFields, request.form)
    ticked = set(request.form.getlist("edit", int))
    try:
        rotas.require_draft(rota, asked.based_on)
        plan = rotas.draft_of(rota)
        places = rebuilt(plan).instance.right.numbers
        cells = []
        for number, edit in enumerate(edits_in(plan)):
            if number in ticked:
                # The place that was planned may since have been removed.
                planned_place = edit.before if edit.before in places else None
                cells.append(Placement(edit.period, edit.person, planned_place))
        if not cells:
            raise InputError("Tick at least one of the changes by hand.")
        moves = cells if asked.action == "undo" else []
        Proposal.of(rota, moves, released=cells).save()
    except (ConflictError, InputError) as error:
        flash(str(error), "danger")
    return redirect(_grid_address(rota, asked.view), 303)


def _edit_number(plan: Plan, cell: Placement) -> int | None:
    """Return the position of a cell among the plan's edits, or None if it was not set by hand."""
    for number, edit in enumerate(edits_in(plan)):
        if (edit.person, edit.period) == (cell.person, cell.period):
            return number
    return None


def _asked_moves(made: Rota, cell: Placement, asked: _AdjustmentFields) -> list[Placement]:
    """Return two moves for a swap, one for a move, and none if the user has not chosen yet."""
    if asked.swap is not None:
        people = made.instance.left
        other = people.names[people.number(asked.swap)]
        matching = made.matchings[cell.period - 1]
        return [
            Placement(cell.period, cell.person, matching.get(other)),
            Placement(cell.period, other, matching.get(cell.person)),
        ]
    if asked.place or asked.nowhere:
        return [Placement(cell.period, cell.person, asked.place)]
    return []


def _grid_address(rota: StoredRota, view: str) -> str:
    query = parse(GridQuery, dict(parse_qsl(view)))
    return url_for("rotas.grid", rota_id=rota.id, **query.model_dump(exclude_defaults=True))
