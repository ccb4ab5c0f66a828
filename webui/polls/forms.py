"""What the organiser types: a poll's details, and pasted names."""

from flask import request
from pydantic import Field

from models.polls.members import MAX_PEOPLE, MAX_PLACES
from models.polls.store import PollDetails
from models.rotas.requests import schedule_in
from stablerota.base.limits import MAX_PERIODS
from stablerota.base.report import Report
from stablerota.formats.name_lists import ListedName, read_names
from stablerota.preferences.side import DEFAULT_LABELS
from webui.errors import flash_shortened
from webui.rotas.planning.date_fields import posted_dates
from webui.schemas import Query, parse


class _PollLength(Query):
    periods: int | None = Field(default=None, ge=1, le=MAX_PERIODS)


def posted_details() -> PollDetails:
    form = request.form
    periods = parse(_PollLength, request.form).periods
    return PollDetails(
        title=form.get("title", ""),
        message=form.get("message", "").replace("\r\n", "\n"),
        people_label=form.get("people_label") or DEFAULT_LABELS["left"],
        places_label=form.get("places_label") or DEFAULT_LABELS["right"],
        periods=periods,
        schedule=schedule_in(posted_dates()) if periods else None,
    )


def posted_names(report: Report, *, with_places: bool) -> tuple[list[ListedName], list[ListedName]]:
    """Read the pasted people and places. Notes on how they were read go into the report."""
    people = read_names(request.form.get("people", ""), "People", report, most=MAX_PEOPLE)
    text = request.form.get("places", "") if with_places else ""
    places = read_names(text, "Places", report, with_seats=True, most=MAX_PLACES)
    report.raise_if_unresolved()
    if any(place.seats is None for place in places):
        report.note("Each place without a number of seats has been given one seat.")
    return people, places


def flash_notes(report: Report) -> None:
    if report.notes:
        flash_shortened(" ".join(report.notes), "warning")
