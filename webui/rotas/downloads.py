"""A rota as a file."""

from flask import Response, abort
from pydantic import Field

from models.tables.rotas import StoredRota
from stablerota.errors import InputError, TooLargeError
from stablerota.publishing import Timetable, to_calendar, to_calendar_archive, to_csv, to_workbook
from stablerota.publishing.spreadsheets import Layout
from webui.display import file_name
from webui.rotas.drafts import published_timetable, timetable_of
from webui.schemas import Query

TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ics": "text/calendar",
    "zip": "application/zip",
}
# The person-periods that each form takes a few seconds to write. The `rota` command has no such limits.
_MOST = {"xlsx": 250_000, "print": 250_000, "zip": 10_000}


class Download(Query):
    layout: Layout = Field(default="people", description="For CSV.")
    person: str | None = Field(default=None, description="For a calendar.")


def fits(timetable: Timetable, form: str) -> bool:
    return form not in _MOST or timetable.assignments.size <= _MOST[form]


def require_fit(timetable: Timetable, form: str) -> None:
    if not fits(timetable, form):
        raise TooLargeError(
            f"This rota has {timetable.assignments.size:,} person-periods, and this form takes {_MOST[form]:,}. "
            "CSV, and each person's own calendar, have no limit."
        )


def download(rota: StoredRota, version: int | None, extension: str, wanted: Download) -> Response:
    """A published version, or else the draft."""
    if extension not in TYPES:
        abort(404, f"A rota can be had as {', '.join(TYPES)}.")
    version = rota.draft_version if version is None else version
    timetable = timetable_of(rota, version)
    require_fit(timetable, extension)
    # A draft counts as the version that it would become.
    revision = version or len(rota.publications) + 1
    name = f"{timetable.title} {f'version {version}' if version else 'draft'}"
    if extension == "csv":
        data = to_csv(timetable, wanted.layout)
    elif extension == "xlsx":
        data = to_workbook(timetable)
    else:
        earlier = [published_timetable(publication) for publication in rota.publications[: revision - 1]]
        if extension == "zip":
            data = to_calendar_archive(timetable, rota.calendar_key, revision, earlier=earlier)
        elif wanted.person is None:
            raise InputError("Say whose calendar you want, with ?person=NAME.")
        else:
            stamp = rota.publications[version - 1].published_at if version else None
            data = to_calendar(timetable, wanted.person, rota.calendar_key, revision, earlier=earlier, stamp=stamp)
            name = f"{wanted.person} {timetable.title}"
    response = Response(data, mimetype=TYPES[extension])
    response.headers.set("Content-Disposition", "attachment", filename=file_name(name, extension))
    return response
