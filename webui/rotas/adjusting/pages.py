"""The pages for changing the draft by hand: choose a move or a swap, see what it does, and confirm it."""

from datetime import date
from typing import Literal
from urllib.parse import parse_qsl

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import ConflictError
from models.rotas import store as rotas
from models.rotas.options import PeriodNumber
from models.tables.rotas import StoredRota
from stablerota.errors import InputError
from stablerota.publishing import periods_of
from stablerota.rota import Rota, Rules
from stablerota.rota.adjusting import resolved
from stablerota.rota.model.placement import Placement
from webui.rotas.adjusting.options import options_for
from webui.rotas.adjusting.proposals import Proposal, require_adjustable
from webui.rotas.drafts import edits_in, rebuilt, rota_or_404
from webui.rotas.grid.table import GridQuery
from webui.rotas.limits import heavy_work
from webui.rotas.pages import blueprint
from webui.rotas.planning.rule_editor import rules_in_words
from webui.schemas import Query, parse

_STALE = "Someone changed the draft while you had this page open. This is what your change would do to it now."


class _Cell(Query):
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


class _Ticked(Query):
    action: Literal["release", "undo"]
    based_on: int
    view: str = ""


@blueprint.route("/rotas/<int:rota_id>/adjust", methods=["GET", "POST"])
def adjust(rota_id: int) -> ResponseReturnValue:
    rota, asked = rota_or_404(rota_id), parse(_Cell, request.form if request.method == "POST" else request.args)
    plan = rotas.draft_of(rota)
    made = rebuilt(plan)
    require_adjustable(made)
    (cell,) = resolved(made, [Placement(asked.period, asked.person, None)])
    period = periods_of(rotas.schedule_of(rota), cell.period)[-1]
    shown = {"rota": rota, "made": made, "person": cell.person, "period": period, "asked": asked}
    shown |= {"back": _grid(rota, asked.view), "today": date.today()}
    if not (moves := _moves(made, cell, asked)):
        with heavy_work():
            options = options_for(made, made.instance.left.numbers[cell.person], cell.period, asked.find)
        rules = list(rules_in_words(Rules(options.at_stake), rotas.schedule_of(rota)))
        edits = [(edit.person, edit.period) for edit in edits_in(plan)]
        number = edits.index((cell.person, cell.period)) if (cell.person, cell.period) in edits else None
        return render_template("rotas/adjusting/choose.html", options=options, rules=rules, edit=number, **shown)
    proposal = Proposal.of(rota, moves)
    if request.method != "POST":
        return render_template("rotas/adjusting/preview.html", proposal=proposal, **shown)
    if asked.based_on != plan.id:
        return render_template("rotas/adjusting/preview.html", proposal=proposal, problems=[_STALE], **shown), 409
    proposal.save()
    return redirect(_grid(rota, asked.view), 303)


@blueprint.post("/rotas/<int:rota_id>/release")
def release(rota_id: int) -> ResponseReturnValue:
    """Let re-planning move the ticked edits again; to undo them, first put back what the planner had given."""
    rota, asked, ticked = rota_or_404(rota_id), parse(_Ticked, request.form), set(request.form.getlist("edit", int))
    try:
        rotas.require_draft(rota, asked.based_on)
        plan = rotas.draft_of(rota)
        places = rebuilt(plan).instance.right.numbers
        edits = (edit for number, edit in enumerate(edits_in(plan)) if number in ticked)
        cells = [Placement(edit.period, edit.person, edit.before if edit.before in places else None) for edit in edits]
        if not cells:
            raise InputError("Tick at least one of the changes by hand.")
        Proposal.of(rota, cells if asked.action == "undo" else (), cells).save()
    except (ConflictError, InputError) as error:
        flash(str(error), "danger")
    return redirect(_grid(rota, asked.view), 303)


def _moves(made: Rota, cell: Placement, asked: _Cell) -> list[Placement]:
    if asked.swap is None:
        return [Placement(cell.period, cell.person, asked.place)] if asked.place or asked.nowhere else []
    other, matching = made.instance.left.names[made.instance.left.number(asked.swap)], made.matchings[cell.period - 1]
    pairs = (cell.person, other), (other, cell.person)
    return [Placement(cell.period, person, matching.get(partner)) for person, partner in pairs]


def _grid(rota: StoredRota, view: str) -> str:
    query = parse(GridQuery, dict(parse_qsl(view)))
    return url_for("rotas.grid", rota_id=rota.id, **query.model_dump(exclude_defaults=True))
