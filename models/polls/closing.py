"""Closing a poll into an instance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from models.instances.lineage import add_ancestors
from models.instances.store import add_instance, get_instance, new_instance
from models.polls.answers import NamedRanking, PollAnswer
from models.polls.members import members_of
from models.polls.store import get_poll
from models.tables.base import utc_now
from models.tables.instances import StoredInstance
from models.tables.polls import MemberKind, PlanDefaults, Poll, PollClosing, PollMember
from stablerota.base.report import Report, first_few_quoted
from stablerota.formats import Reading
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import REST

# The note on missing answers names at most this many members.
_MAX_NAMES_IN_NOTE = 10


def close_poll(session: Session, poll_id: int) -> int:
    """Close a poll into an instance, and return that instance's id.

    Closing a closed poll returns the same instance. Closing it after it was reopened makes the next version.
    """
    # The poll is locked before its answers are read, so that no answer can be saved and then missed.
    poll = get_poll(session, poll_id, lock=True)
    if poll.closed_at and poll.instance_id:
        return poll.instance_id
    members = members_of(session, poll, with_answers=True)
    report = Report(notes=list(_notes(poll, members)))
    reading = Reading.of(Instance.from_document(_document(poll, members), report), report)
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
    _set_plan_defaults(session, poll, members, row.id)
    poll.closed_at = poll.closed_at or utc_now()
    poll.instance_id = row.id
    poll.closed_names = {str(member.id): member.name for member in members}
    return row.id


def reopen_poll(session: Session, poll_id: int) -> None:
    get_poll(session, poll_id, lock=True).closed_at = None


def instance_at_closing(session: Session, instance_id: int) -> Instance | None:
    """Return the instance that a poll was closed into, even if that version has since been deleted.

    Return None if the poll itself has been deleted.
    """
    data = session.scalar(select(PollClosing.data).where(PollClosing.instance_id == instance_id))
    return None if data is None else Instance.from_bytes(data)


def _record_closing(session: Session, poll: Poll, row: StoredInstance, renames: Renames) -> None:
    """Record this closing, and that it descends from every earlier one.

    Its parent is not enough for that, because deleting a version breaks the line of parents.
    """
    earlier = select(PollClosing).where(PollClosing.poll_id == poll.id).order_by(PollClosing.instance_id.desc())
    for closing in session.scalars(earlier).all():
        renames_before = Renames(**closing.renames) if closing.renames else Renames()
        renames_since = renames_before.then(renames)
        closing.renames = asdict(renames_since) if renames_since else None
        add_ancestors(session, row, closing.instance_id, renames_since, branched=False)
    session.add(PollClosing(instance_id=row.id, poll_id=poll.id, data=row.data))


def _set_plan_defaults(session: Session, poll: Poll, members: Sequence[PollMember], instance_id: int) -> None:
    """Give the instance the poll's periods and absences, in place of any that it has inherited."""
    if not poll.periods:
        if inherited := session.get(PlanDefaults, instance_id):
            session.delete(inherited)
        return
    away = {}
    for person in _of_kind(members, "person"):
        periods_away = [period for period in PollAnswer.of(person).away if period <= poll.periods]
        if periods_away:
            away[person.name] = periods_away
    session.merge(PlanDefaults(instance_id=instance_id, periods=poll.periods, schedule=poll.schedule, away=away))


def _of_kind(members: Sequence[PollMember], kind: MemberKind) -> list[PollMember]:
    return [member for member in members if member.kind == kind]


def _document(poll: Poll, members: Sequence[PollMember]) -> dict[str, Any]:
    """Return the poll's answers in an instance's JSON form."""
    people = _of_kind(members, "person")
    places = _of_kind(members, "place")
    choices = {member.id: member.name for member in _of_kind(members, poll.kind_ranked_by("person"))}
    peoples_lists = {person.name: _list_of(poll, person, choices) for person in people}
    refusals = {person.name: PollAnswer.of(person).refused(_open_to(person, choices)) for person in people}
    if poll.is_pool:
        return {"labels": {"people": poll.people_label}, "people": peoples_lists, "cannot": refusals}
    people_by_id = {person.id: person.name for person in people}
    return {
        "labels": {"left": poll.people_label, "right": poll.places_label},
        "left": peoples_lists,
        "right": {place.name: _list_of(poll, place, people_by_id) for place in places},
        "capacities": {place.name: place.seats for place in places},
        "cannot": refusals,
    }


def _open_to(member: PollMember, choices: Mapping[int, str]) -> dict[int, str]:
    """Return the choices without the member themselves, who is among them in a pool."""
    return {member_id: name for member_id, name in choices.items() if member_id != member.id}


def _list_of(poll: Poll, member: PollMember, choices: Mapping[int, str]) -> NamedRanking | None:
    """Return a member's preference list, or None for a member with no preference."""
    if not poll.asks(member.kind):
        return None
    ranking = PollAnswer.of(member).named(_open_to(member, choices))
    # In an instance, a star alone means "gave no answer", and such a member comes after everyone who answered. So a
    # member who answered that they have no preference gets None instead.
    return None if member.answered_at and ranking == [REST] else ranking


def _notes(poll: Poll, members: Sequence[PollMember]) -> Iterator[str]:
    yield "Collected by a poll."
    for kind in ("person", "place"):
        silent = [member.name for member in members if member.kind == kind and not member.answered_at]
        if silent and poll.asks(kind):
            names = first_few_quoted(silent, _MAX_NAMES_IN_NOTE)
            yield f"These {poll.label(kind)} did not answer, and accept anything: {names}."


def _renames(poll: Poll, members: Sequence[PollMember]) -> Renames:
    """Return the members who have been renamed since the poll was last closed."""
    old_names = poll.closed_names or {}
    new_names: dict[MemberKind, dict[str, str]] = {"person": {}, "place": {}}
    for member in members:
        old_name = old_names.get(str(member.id), member.name)
        if old_name != member.name:
            new_names[member.kind][old_name] = member.name
    return Renames(new_names["person"], new_names[poll.kind_ranked_by("person")])
