"""Closing a poll into an instance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from models.instances import add_instance, get_instance, new_instance
from models.lineage import add_ancestors
from models.polls.answers import Answer, NamedRanking
from models.polls.members import members_of
from models.polls.store import get_poll
from models.tables.base import utc_now
from models.tables.instances import StoredInstance
from models.tables.polls import PlanDefaults, Poll, PollClosing, PollMember
from stablerota.base.report import Report, some
from stablerota.formats import Reading
from stablerota.preferences.instance import Instance, instance_from_document
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import REST


def close_poll(session: Session, poll_id: int) -> int:
    """The id of its instance. Closing it twice gives the same one; closing it after reopening, the next version."""
    poll = get_poll(session, poll_id, lock=True)
    if poll.closed_at and poll.instance_id:
        return poll.instance_id
    members = members_of(session, poll, with_answers=True)
    report = Report(notes=list(_notes(poll, members)))
    reading = Reading.of(instance_from_document(_document(poll, members), report), report)
    parent = get_instance(session, poll.instance_id or 0)
    row = new_instance(
        reading.instance,
        poll.title,
        owner_id=poll.owner_id,
        parent=parent,
        notes=reading.notes,
        warnings=reading.warnings,
    )
    renames = _renames(poll, members)
    add_instance(session, row, renames)
    _record_closing(session, poll, row, renames)
    if poll.periods:
        answers = {member.name: Answer.of(member) for member in members if member.kind == "person"}
        away = {name: kept for name, each in answers.items() if (kept := [n for n in each.away if n <= poll.periods])}
        session.merge(PlanDefaults(instance_id=row.id, periods=poll.periods, schedule=poll.schedule, away=away))
    elif inherited := session.get(PlanDefaults, row.id):
        session.delete(inherited)
    poll.closed_at, poll.instance_id = poll.closed_at or utc_now(), row.id
    poll.closed_names = {str(member.id): member.name for member in members}
    return row.id


def reopen_poll(session: Session, poll_id: int) -> None:
    get_poll(session, poll_id, lock=True).closed_at = None


def closed_into(session: Session, instance_id: int) -> Instance | None:
    """What a poll was closed into, even if that version has been deleted. None once the poll has been."""
    data = session.scalar(select(PollClosing.data).where(PollClosing.instance_id == instance_id))
    return None if data is None else Instance.from_bytes(data)


def _record_closing(session: Session, poll: Poll, row: StoredInstance, renames: Renames) -> None:
    """The new version descends from every earlier closing, also where deleting one has broken the line of parents."""
    earlier = select(PollClosing).where(PollClosing.poll_id == poll.id).order_by(PollClosing.instance_id.desc())
    for closing in session.scalars(earlier).all():
        since = Renames(**closing.renames or {}).then(renames)
        closing.renames = asdict(since) if since else None
        add_ancestors(session, row, closing.instance_id, since, branched=False)
    session.add(PollClosing(instance_id=row.id, poll_id=poll.id, data=row.data))


def _document(poll: Poll, members: Sequence[PollMember]) -> dict[str, Any]:
    names = {kind: {m.id: m.name for m in members if m.kind == kind} for kind in ("person", "place")}
    people, places = (
        {m.name: _list_of(poll, m, names[poll.ranked_by(m.kind)]) for m in members if m.kind == kind} for kind in names
    )
    choices = names[poll.ranked_by("person")]
    refusals = {m.name: Answer.of(m).refused(_open_to(m, choices)) for m in members if m.kind == "person"}
    if poll.is_pool:
        return {"labels": {"people": poll.people_label}, "people": people, "cannot": refusals}
    return {
        "labels": {"left": poll.people_label, "right": poll.places_label},
        "left": people,
        "right": places,
        "capacities": {member.name: member.seats for member in members if member.kind == "place"},
        "cannot": refusals,
    }


def _open_to(member: PollMember, choices: Mapping[int, str]) -> dict[int, str]:
    """In a pool, the choices are everyone but the member."""
    return {number: name for number, name in choices.items() if number != member.id}


def _list_of(poll: Poll, member: PollMember, choices: Mapping[int, str]) -> NamedRanking | None:
    if not poll.asks(member.kind):
        return None
    ranking = Answer.of(member).named(_open_to(member, choices))
    # A star alone means "gave no answer", which comes after everyone who did, even if they had no preference.
    return None if member.answered_at and ranking == [REST] else ranking


def _notes(poll: Poll, members: Sequence[PollMember]) -> Iterator[str]:
    yield "Collected by a poll."
    for kind in ("person", "place"):
        silent = [member.name for member in members if member.kind == kind and not member.answered_at]
        if silent and poll.asks(kind):
            yield f"These {poll.label(kind)} did not answer, and accept anything: {some(silent, 10)}."


def _renames(poll: Poll, members: Sequence[PollMember]) -> Renames:
    before = poll.closed_names or {}
    changed = [(before[str(m.id)], m) for m in members if before.get(str(m.id), m.name) != m.name]
    people, places = ({old: m.name for old, m in changed if m.kind == kind} for kind in ("person", "place"))
    return Renames(people, people if poll.is_pool else places)
