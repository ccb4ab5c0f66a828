"""A rota as a file."""

from dataclasses import replace

from flask import Response, abort
from pydantic import Field

from models.tables.rotas import StoredRota
from stablerota.publishing.exports import ROTA_EXPORTS, ExportDetails
from stablerota.publishing.spreadsheets import Layout
from webui.downloads import file_response
from webui.rotas.drafts import edition_of, published_timetable, timetable_of
from webui.rotas.limits import heavy_work, require_fit
from webui.schemas import Query


class Download(Query):
    layout: Layout = Field(default="people", description="For CSV.")
    person: str | None = Field(default=None, description="For a calendar.")


def download(rota: StoredRota, version: int | None, extension: str, wanted: Download) -> Response:
    """Send a published version as a file, or the draft if `version` is None."""
    if extension not in ROTA_EXPORTS:
        abort(404, f"A rota can be had as {', '.join(ROTA_EXPORTS)}.")
    export = ROTA_EXPORTS[extension]
    version = rota.draft_version if version is None else version
    timetable = timetable_of(rota, version)
    require_fit(timetable, extension)
    details = ExportDetails(edition=edition_of(rota, version), layout=wanted.layout, person=wanted.person)
    if export.is_calendar:
        details = _with_calendar_history(details, rota, version)
    if export.is_for_one_person:
        data = export.write(timetable, details)
        name = f"{wanted.person} {timetable.title}"
    else:
        with heavy_work():
            data = export.write(timetable, details)
        name = f"{timetable.title} version {version}" if version else f"{timetable.title} draft"
    return file_response(data, name, extension)


def _with_calendar_history(details: ExportDetails, rota: StoredRota, version: int | None) -> ExportDetails:
    """Add the earlier versions, from which a calendar learns which of its events have changed or gone."""
    # A draft counts as the version that it would become.
    revision = version or len(rota.publications) + 1
    return replace(
        details,
        key=rota.calendar_key,
        revision=revision,
        earlier=[published_timetable(publication) for publication in rota.publications[: revision - 1]],
        stamp=rota.publications[version - 1].published_at if version else None,
    )
