"""Editing lists and capacities into a new version."""

from urllib.parse import parse_qsl

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.rotas.options import Id
from stablerota.errors import StablerotaError
from webui.access import instance_or_404
from webui.errors import problems_of
from webui.instances.edit_form import Edits, MemberRow
from webui.instances.members import MemberWindow, member_page, sides_of
from webui.instances.pages import blueprint
from webui.instances.store import save
from webui.schemas import Query, parse
from webui.service import service

# Members on one page of the editor. Each takes a text area, so more make a long page.
_MEMBERS_A_PAGE = 15


class _EditorOrigin(Query):
    # The rota to go back to.
    rota: Id | None = None


@blueprint.route("/instances/<int:instance_id>/edit", methods=["GET", "POST"])
def edit(instance_id: int) -> ResponseReturnValue:
    row = instance_or_404(instance_id)
    instance = service().instance(instance_id)
    rota_id = parse(_EditorOrigin, request.values).rota
    window = parse(MemberWindow, request.values)
    edits = Edits()
    problems = []
    reading = None
    renames = None
    if request.method == "POST":
        edits = Edits.submitted(instance, window.side)
        # Turning a page is a post too, so that no change is lost. The button "go" holds a query such as "page=2".
        page_turn = dict(parse_qsl(request.form.get("go", ""), keep_blank_values=True))
        window = parse(MemberWindow, window.model_dump() | page_turn)
    if action := request.form.get("action"):
        try:
            reading, renames = edits.applied_to(instance)
        except StablerotaError as error:
            problems = problems_of(error)
    if reading and action == "save":
        saved = save(reading, request.form.get("title") or row.name, parent=row, renames=renames)
        if rota_id:
            flash("The preferences are saved. Re-plan to bring the rota up to date with them.", "success")
            return redirect(url_for("rotas.replan", rota_id=rota_id, instance=saved.id), 303)
        flash(f"Saved as version {saved.version}. Earlier runs keep the version that they ran on.", "success")
        return redirect(url_for(".show", instance_id=saved.id), 303)
    listed = member_page(instance, window, _MEMBERS_A_PAGE)
    side_edits = edits.of(window.side)
    rows = {member.number: side_edits.changed.get(member.number) or MemberRow.of(member) for member in listed.members}
    _, other_side = sides_of(instance, window.side)
    page = render_template(
        "instances/edit.html",
        row=row,
        rota_id=rota_id,
        window=window,
        listed=listed,
        other_side=other_side,
        rows=rows,
        added=[*side_edits.added, MemberRow()],
        edits=edits,
        reading=reading,
        problems=problems,
    )
    return page, 422 if problems else 200
