"""The organiser's pages: starting a poll, handing out its links, following it and closing it."""

from collections.abc import Sequence
from typing import Literal

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from models.polls import closing, members, store
from models.tables.polls import MemberKind, Poll, PollMember
from stablerota.base.limits import MAX_PERIODS
from stablerota.base.names import name_key
from stablerota.base.report import Report
from stablerota.errors import StablerotaError
from stablerota.formats import csv_lines
from stablerota.publishing import Schedule
from webui.access import planners_only, viewer
from webui.display import counted
from webui.downloads import file_response
from webui.errors import problems_of, status_of
from webui.paging import items_on_page
from webui.polls.access import link_of, poll_or_404, visible_polls
from webui.polls.forms import flash_notes, posted_details, posted_names
from webui.rotas.planning.date_fields import next_month
from webui.schemas import Listing, Query, parse
from webui.service import database

blueprint = Blueprint("polls", __name__, url_prefix="/polls")
blueprint.add_app_template_global(link_of, "poll_link")

# Members on one page of a poll. More need less paging, and make a longer page.
_ROWS_A_PAGE = 100
_FORM_LIMITS = {"most_periods": MAX_PERIODS, "longest_message": store.MAX_MESSAGE}


class _MemberFilter(Query):
    """Which members a poll's page lists. The view "waiting" has only those who have not answered."""

    side: MemberKind = "person"
    view: Literal["all", "waiting"] = "all"
    find: str = ""
    page: int = Field(default=1, ge=1, le=10**6)

    def chosen(self, everyone: Sequence[PollMember]) -> list[PollMember]:
        """Return the members that pass the filter, on all pages. The search covers names and email addresses."""
        candidates = [member for member in everyone if member.kind == self.side]
        if self.view == "waiting":
            candidates = [member for member in candidates if not member.answered_at]
        wanted = name_key(self.find)
        return [member for member in candidates if wanted in name_key(f"{member.name} {member.email}")]


@blueprint.get("")
@planners_only
def index() -> str:
    listing = parse(Listing, request.args)
    with database().read() as session:
        rows = store.list_polls(session, visible_polls(), before=listing.before, limit=listing.rows_to_fetch)
    _, next_before = listing.split([poll for poll, _, _ in rows])
    return render_template("polls/index.html", rows=rows[: listing.limit], next_before=next_before)


@blueprint.route("/new", methods=["GET", "POST"])
@planners_only
def new() -> ResponseReturnValue:
    problems = []
    status = 200
    # "ranking" says who ranks whom. The upload page posts its names here without it, only to fill in the form.
    if request.method == "POST" and "ranking" in request.form:
        report = Report()
        ranking = request.form["ranking"]
        try:
            details = posted_details()
            entries = posted_names(report, with_places=ranking != "pool")
            with database().write() as session:
                poll = store.add_poll(session, details, viewer().id, is_pool=ranking == "pool")
                members.add_members(session, poll, *entries)
                members.set_places_rank(session, poll, ranking == "both")
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
        else:
            flash_notes(report)
            return redirect_to_poll(poll.id)
    schedule = Schedule(next_month())
    return render_template("polls/new.html", problems=problems, schedule=schedule, **_FORM_LIMITS), status


@blueprint.get("/<int:poll_id>")
@planners_only
def show(poll_id: int) -> str:
    return _poll_page(poll_or_404(poll_id))


@blueprint.get("/<int:poll_id>/links.csv")
@planners_only
def links(poll_id: int) -> Response:
    """Send the members' links as CSV, for a mail merge."""
    poll = poll_or_404(poll_id)
    member_filter = parse(_MemberFilter, request.args)
    with database().read() as session:
        chosen = [member for member in member_filter.chosen(members.members_of(session, poll)) if member.token]
    rows = [(member.name, member.email, link_of(member), "yes" if member.answered_at else "no") for member in chosen]
    data = "".join(csv_lines([("Name", "Email", "Link", "Answered"), *rows])).encode("utf-8-sig")
    return file_response(data, f"{poll.title} links {poll.label(member_filter.side)}", "csv")


@blueprint.route("/<int:poll_id>/details", methods=["GET", "POST"])
@planners_only
def details(poll_id: int) -> ResponseReturnValue:
    poll = poll_or_404(poll_id)
    problems = []
    status = 200
    if request.method == "POST":
        try:
            typed = posted_details()
            with database().write() as session:
                locked_poll = store.lock_open_poll(session, poll_id)
                store.set_details(locked_poll, typed)
                members.set_places_rank(session, locked_poll, "places_rank" in request.form)
            return redirect_to_poll(poll_id)
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    schedule = store.schedule_of_poll(poll)
    page = render_template("polls/details.html", poll=poll, schedule=schedule, problems=problems, **_FORM_LIMITS)
    return page, status


@blueprint.post("/<int:poll_id>/members")
@planners_only
def add_members(poll_id: int) -> ResponseReturnValue:
    poll = poll_or_404(poll_id)
    report = Report()
    try:
        people, places = posted_names(report, with_places=not poll.is_pool)
        with database().write() as session:
            members.add_members(session, store.lock_open_poll(session, poll_id), people, places)
    except StablerotaError as error:
        return _poll_page(poll, problems_of(error)), status_of(error)
    flash(f"Added {counted(len(people) + len(places), 'name')}, at the end of the list.", "success")
    flash_notes(report)
    return redirect_to_poll(poll_id, "place" if places and not people else "person")


@blueprint.post("/<int:poll_id>/close")
@planners_only
def close(poll_id: int) -> ResponseReturnValue:
    poll_or_404(poll_id)
    with database().write() as session:
        instance_id = closing.close_poll(session, poll_id)
    flash("The poll is closed, and its answers are saved as preferences.", "success")
    return redirect(url_for("rotas.new", instance_id=instance_id), 303)


@blueprint.post("/<int:poll_id>/reopen")
@planners_only
def reopen(poll_id: int) -> ResponseReturnValue:
    poll_or_404(poll_id)
    with database().write() as session:
        closing.reopen_poll(session, poll_id)
    flash("The poll is open again, and the same links work.", "success")
    return redirect_to_poll(poll_id)


@blueprint.post("/<int:poll_id>/delete")
@planners_only
def delete(poll_id: int) -> ResponseReturnValue:
    poll = poll_or_404(poll_id)
    with database().write() as session:
        store.delete_poll(session, poll_id)
    flash(f"Deleted the poll “{poll.title}”.", "success")
    return redirect(url_for(".index"), 303)


def redirect_to_poll(poll_id: int, side: MemberKind = "person") -> ResponseReturnValue:
    """Redirect to a poll's page, on the tab of one side."""
    return redirect(url_for("polls.show", poll_id=poll_id, side=None if side == "person" else side), 303)


def _poll_page(poll: Poll, problems: Sequence[str] = ()) -> str:
    member_filter = parse(_MemberFilter, request.args)
    with database().read() as session:
        everyone = members.members_of(session, poll)
    chosen = member_filter.chosen(everyone)
    return render_template(
        "polls/show.html",
        poll=poll,
        sides={kind: [member for member in everyone if member.kind == kind] for kind in ("person", "place")},
        member_filter=member_filter,
        rows=items_on_page(chosen, member_filter.page, _ROWS_A_PAGE),
        match_count=len(chosen),
        has_more=len(chosen) > member_filter.page * _ROWS_A_PAGE,
        problems=problems,
    )
