"""The API for polls, and for the answers that their links give."""

from typing import Any

from apiflask import APIBlueprint
from flask import Response, jsonify

from models.instances.plan_defaults import default_rules, get_defaults
from models.polls import answers, closing, members, store
from models.rotas.requests import schedule_in
from models.tables.polls import PollMember
from stablerota.errors import InputError
from stablerota.formats.name_lists import ListedName
from webui.access import planners_only, viewer
from webui.polls import schemas
from webui.polls.access import link_holders, link_of, poll_or_404, visible_polls
from webui.schemas import Listing
from webui.service import database, service

blueprint = APIBlueprint("api_polls", __name__, tag="Polls")

_MEMBER = "/polls/<int:poll_id>/members/<int:member_id>"


@blueprint.get("/polls")
@planners_only
@blueprint.input(Listing, location="query")
@blueprint.output(schemas.PollList)
def index(query_data: Listing) -> dict[str, Any]:
    """List your polls, newest first."""
    with database().read() as session:
        rows = store.list_polls(session, visible_polls(), before=query_data.before, limit=query_data.rows_to_fetch)
    polls, next_before = query_data.split([poll for poll, _, _ in rows])
    return {"polls": polls, "next": next_before}


@blueprint.post("/polls")
@planners_only
@blueprint.input(schemas.NewPoll)
@blueprint.output(schemas.PollReply, 201)
def create(json_data: schemas.NewPoll) -> dict[str, Any]:
    """Start a poll, with a private link for each person."""
    schedule = schedule_in(json_data.model_dump())
    if schedule is None and (json_data.length or json_data.period_names):
        raise InputError('"length" and "period_names" need "start" or "dates".')
    details = store.PollDetails(
        title=json_data.title,
        message=json_data.message,
        people_label=json_data.labels.left,
        places_label=json_data.labels.right,
        periods=json_data.periods or len(json_data.dates or ()) or None,
        schedule=schedule,
    )
    with database().write() as session:
        poll = store.add_poll(session, details, viewer().id, is_pool=json_data.places is None)
        members.add_members(session, poll, *_entries(json_data))
        members.set_places_rank(session, poll, json_data.places_rank)
    return _poll_reply(poll.id)


@blueprint.get("/polls/<int:poll_id>")
@planners_only
@blueprint.output(schemas.PollReply)
def show(poll_id: int) -> dict[str, Any]:
    """Read a poll: its links, and who has not answered."""
    return _poll_reply(poll_id)


@blueprint.delete("/polls/<int:poll_id>")
@planners_only
@blueprint.output({}, 204)
def delete(poll_id: int) -> str:
    """Delete a poll with its links and answers. What it was closed into stays."""
    poll_or_404(poll_id)
    with database().write() as session:
        store.delete_poll(session, poll_id)
    return ""


@blueprint.post("/polls/<int:poll_id>/close")
@planners_only
@blueprint.output(schemas.ClosedPollReply)
def close(poll_id: int) -> Response:
    """Stop taking answers, and store them as an instance. It is safe to send twice."""
    poll_or_404(poll_id)
    with database().write() as session:
        instance_id = closing.close_poll(session, poll_id)
        defaults = get_defaults(session, instance_id)
    return jsonify(instance=instance_id, rules=default_rules(defaults, service().instance(instance_id)))


@blueprint.post("/polls/<int:poll_id>/reopen")
@planners_only
@blueprint.output(schemas.PollReply)
def reopen(poll_id: int) -> dict[str, Any]:
    """Take answers again. Closing it then makes the next version of its instance."""
    poll_or_404(poll_id)
    with database().write() as session:
        closing.reopen_poll(session, poll_id)
    return _poll_reply(poll_id)


@blueprint.post("/polls/<int:poll_id>/members")
@planners_only
@blueprint.input(schemas.NewMembers)
@blueprint.output(schemas.PollReply)
def add_members(poll_id: int, json_data: schemas.NewMembers) -> dict[str, Any]:
    """Add people or places to an open poll."""
    poll_or_404(poll_id)
    with database().write() as session:
        members.add_members(session, store.lock_open_poll(session, poll_id), *_entries(json_data))
    return _poll_reply(poll_id)


@blueprint.delete(_MEMBER)
@planners_only
@blueprint.output({}, 204)
def remove_member(poll_id: int, member_id: int) -> str:
    """Remove a person or a place from an open poll, and from every ranking."""
    poll_or_404(poll_id)
    with database().write() as session:
        members.remove_member(session, store.lock_open_poll(session, poll_id), member_id)
    return ""


@blueprint.post(f"{_MEMBER}/link")
@planners_only
@blueprint.output(schemas.MemberReply)
def renew_link(poll_id: int, member_id: int) -> dict[str, Any]:
    """Revoke a member's link, and make another."""
    return _member_reply(_set_link(poll_id, member_id, works=True))


@blueprint.delete(f"{_MEMBER}/link")
@planners_only
@blueprint.output({}, 204)
def revoke_link(poll_id: int, member_id: int) -> str:
    """Revoke a member's link. Their answer stays."""
    _set_link(poll_id, member_id, works=False)
    return ""


@blueprint.get(f"{_MEMBER}/answer")
@planners_only
@blueprint.output(schemas.AnswerReply)
def answer_of(poll_id: int, member_id: int) -> Response:
    """Read a member's answer."""
    poll = poll_or_404(poll_id)
    with database().read() as session:
        return _answer_reply(answers.question_for(session, members.get_member(session, poll, member_id)))


@blueprint.put(f"{_MEMBER}/answer")
@planners_only
@blueprint.input(schemas.NewAnswer)
@blueprint.output(schemas.AnswerReply)
def answer_for(poll_id: int, member_id: int, json_data: schemas.NewAnswer) -> Response:
    """Answer for a member."""
    poll = poll_or_404(poll_id)
    with database().write() as session:
        question = answers.question_for(session, members.get_member(session, poll, member_id), lock=True)
        return _save(question, json_data, by_organiser=True)


@blueprint.get("/answers/<token>")
@link_holders
@blueprint.output(schemas.AnswerReply)
def own_answer(token: str) -> Response:
    """Read the answer of the link with this token. It needs no login."""
    with database().read() as session:
        return _answer_reply(answers.question_for(session, members.member_with_link(session, token)))


@blueprint.put("/answers/<token>")
@link_holders
@blueprint.input(schemas.NewAnswer)
@blueprint.output(schemas.AnswerReply)
def answer(token: str, json_data: schemas.NewAnswer) -> Response:
    """Give or change the answer of the link with this token. It needs no login. 409 once the poll is closed."""
    with database().write() as session:
        question = answers.question_for(session, members.member_with_link(session, token), lock=True)
        return _save(question, json_data, by_organiser=False)


@blueprint.get("/answers/<token>/question")
@link_holders
@blueprint.output(schemas.QuestionReply)
def own_question(token: str) -> dict[str, Any]:
    """Read what the link with this token asks. It needs no login."""
    with database().read() as session:
        question = answers.question_for(session, members.member_with_link(session, token))
    return {
        "title": question.poll.title,
        "message": question.poll.message,
        "closed_at": question.poll.closed_at,
        "name": question.member.name,
        "choices": list(question.choices.values()),
        "periods": question.periods,
        "answered_at": question.member.answered_at,
    }


def _entries(body: schemas.NewPoll | schemas.NewMembers) -> tuple[list[ListedName], list[ListedName]]:
    """Return the people and the places that a request names."""
    people = [ListedName(name) for name in body.people]
    places = [ListedName(name, seats=seats) for name, seats in (body.places or {}).items()]
    return people, places


def _set_link(poll_id: int, member_id: int, works: bool) -> PollMember:
    poll_or_404(poll_id)
    with database().write() as session:
        return members.set_link(session, store.get_poll(session, poll_id, lock=True), member_id, works=works)


def _save(question: answers.PollQuestion, body: schemas.NewAnswer, by_organiser: bool) -> Response:
    answers.require_open(question)
    answer = question.answer_of(body.ranking, question.away if body.away is None else body.away)
    return _answer_reply(answers.save_answer(question, answer, by_organiser=by_organiser))


def _answer_reply(question: answers.PollQuestion) -> Response:
    ranking = question.answer.named(question.choices) if question.member.answered_at else []
    if question.periods:
        return jsonify(ranking=ranking, away=question.away)
    return jsonify(ranking=ranking)


def _member_reply(member: PollMember) -> dict[str, Any]:
    return {
        "id": member.id,
        "kind": member.kind,
        "name": member.name,
        "answered_at": member.answered_at,
        "seats": member.seats if member.kind == "place" else None,
        "link": link_of(member),
    }


def _poll_reply(poll_id: int) -> dict[str, Any]:
    poll = poll_or_404(poll_id)
    with database().read() as session:
        everyone = [_member_reply(member) for member in members.members_of(session, poll)]
    people = [member for member in everyone if member["kind"] == "person"]
    places = [member for member in everyone if member["kind"] == "place"]
    return {
        "id": poll.id,
        "title": poll.title,
        "created_at": poll.created_at,
        "closed_at": poll.closed_at,
        "instance_id": poll.instance_id,
        "links": {person["name"]: person["link"] for person in people if person["link"]},
        "place_links": {place["name"]: place["link"] for place in places if place["link"]},
        "unanswered": [person["name"] for person in people if not person["answered_at"]],
        "members": everyone,
    }
