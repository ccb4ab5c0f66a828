"""The organiser's pages about one person or place of a poll."""

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from models.polls import members, store
from models.polls.answers import question_for
from stablerota.errors import StablerotaError
from stablerota.formats.name_lists import ListedName
from webui.access import planners_only
from webui.errors import flash_refusal, problems_of, status_of
from webui.names import single_spaced
from webui.polls.access import poll_or_404
from webui.polls.answer_pages import answer_page
from webui.polls.pages import blueprint, redirect_to_poll
from webui.schemas import Query, parse
from webui.service import database

_MEMBER = "/<int:poll_id>/members/<int:member_id>"


class _MemberFields(Query):
    name: str = ""
    email: str = ""
    seats: int | None = Field(default=None, ge=0)


@blueprint.route(_MEMBER, methods=["GET", "POST"])
@planners_only
def member(poll_id: int, member_id: int) -> ResponseReturnValue:
    poll = poll_or_404(poll_id)
    problems = []
    status = 200
    with database().read() as session:
        poll_member = members.get_member(session, poll, member_id)
        question = question_for(session, poll_member) if poll.asks(poll_member.kind) else None
    if request.method == "POST":
        try:
            typed = parse(_MemberFields, request.form)
            entry = ListedName(single_spaced(typed.name), typed.email.strip(), typed.seats)
            with database().write() as session:
                members.change_member(session, store.lock_open_poll(session, poll_id), member_id, entry)
            return redirect_to_poll(poll_id, poll_member.kind)
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    page = render_template("polls/member.html", poll=poll, member=poll_member, question=question, problems=problems)
    return page, status


@blueprint.route(f"{_MEMBER}/answer", methods=["GET", "POST"])
@planners_only
def answer_for(poll_id: int, member_id: int) -> ResponseReturnValue:
    poll = poll_or_404(poll_id)
    template = "polls/answer_for.html"
    if page := answer_page(template, lambda session: members.get_member(session, poll, member_id), by_organiser=True):
        return page
    with database().read() as session:
        poll_member = members.get_member(session, poll, member_id)
    flash(f"Saved the answer for {poll_member.name}.", "success")
    return redirect_to_poll(poll_id, poll_member.kind)


@blueprint.post(f"{_MEMBER}/link")
@planners_only
def link(poll_id: int, member_id: int) -> ResponseReturnValue:
    poll_or_404(poll_id)
    works = "revoke" not in request.form
    with database().write() as session:
        members.set_link(session, store.get_poll(session, poll_id, lock=True), member_id, works=works)
    flash("Here is a new link. No earlier one works." if works else "The link no longer works.", "success")
    return redirect(url_for(".member", poll_id=poll_id, member_id=member_id), 303)


@blueprint.post(f"{_MEMBER}/remove")
@planners_only
def remove_member(poll_id: int, member_id: int) -> ResponseReturnValue:
    poll_or_404(poll_id)
    try:
        with database().write() as session:
            removed = members.remove_member(session, store.lock_open_poll(session, poll_id), member_id)
    except StablerotaError as error:
        flash_refusal(error)
        return redirect_to_poll(poll_id)
    flash(f"Removed {removed.name}.", "success")
    return redirect_to_poll(poll_id, removed.kind)
