"""What a published link shows. These views read only the stored timetable, which holds no rankings."""

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import NotFoundError
from models.tables.rotas import StoredRota
from stablerota.publishing import Timetable
from stablerota.publishing.schedule import days_of
from webui.access import public
from webui.guards import keep_out_of_search_engines
from webui.rotas.drafts import edition_of, linked_or_404, published_timetable
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.limits import require_fit
from webui.rotas.publishing.downloads import Download, download
from webui.rotas.publishing.own_periods import own_periods, renames_since
from webui.schemas import parse

blueprint = Blueprint("published", __name__, url_prefix="/published/<token>")
blueprint.add_app_template_global(days_of)
blueprint.after_request(keep_out_of_search_engines)


@blueprint.get("")
@public
def show(token: str) -> ResponseReturnValue:
    rota, publication = linked_or_404(token)
    grid = Grid(published_timetable(publication), parse(GridQuery, request.args))
    context = {"token": token, "publication": publication, "grid": grid}
    person = request.args.get("person")
    if person is None:
        return render_template("rotas/published.html", **context)
    if person not in grid.timetable.numbers:
        return redirect(url_for(".show", token=token, person=_present_name(rota, grid.timetable, person)))
    previous = rota.publications[-2] if len(rota.publications) > 1 else None
    earlier = published_timetable(previous) if previous else None
    rows = own_periods(grid.timetable, person, earlier, renames_since(rota, previous, publication))
    return render_template("rotas/published_person.html", person=person, previous=previous, rows=rows, **context)


@blueprint.get("/print")
@public
def printable(token: str) -> str:
    rota, publication = linked_or_404(token)
    timetable = published_timetable(publication)
    require_fit(timetable, "print")
    return render_template(
        "rotas/print.html",
        grid=Grid(timetable, parse(GridQuery, request.args)),
        edition=edition_of(rota, publication.version),
        back=url_for("published.show", token=token),
    )


@blueprint.get("/rota.<extension>")
@public
def export(token: str, extension: str) -> Response:
    rota, publication = linked_or_404(token)
    return download(rota, publication.version, extension, parse(Download, request.args))


def _present_name(rota: StoredRota, latest: Timetable, old_name: str) -> str:
    """Find what someone from an earlier version is called now. They may have kept the old address of their page."""
    for publication in reversed(rota.publications[:-1]):
        earlier = published_timetable(publication)
        if old_name in earlier.numbers:
            name = latest.known_as(earlier.identity(old_name))
            if name:
                return name
    raise NotFoundError("Nobody of that name is in this rota now.")
