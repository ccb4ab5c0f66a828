"""The people and places of a poll, and their links."""

import secrets
from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from models.db.database import find, storable
from models.errors import NotFoundError
from models.tables.polls import MemberKind, Poll, PollMember
from stablerota.base.limits import MAX_CAPACITY
from stablerota.base.names import name_fault, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.name_lists import ListedName, is_email
from stablerota.preferences.document import bad_capacity
from stablerota.preferences.side import REST

# The most people in a poll. This and the next two limits keep the choices that nobody ranked within
# MAX_IMPLIED_ENTRIES. They also keep a full answer form within the 64 KiB that a visitor without an account may send.
MAX_PEOPLE = 10_000
# The limit on people is lower where they are ranked, by the places or by each other.
MAX_RANKED_PEOPLE = 2_000
# The most places in a poll. Each person's form lists all of them.
MAX_PLACES = 500
# The random bytes in a member's link.
_TOKEN_BYTES = 18


def members_of(
    session: Session, poll: Poll, kind: MemberKind | None = None, *, with_answers: bool = False
) -> Sequence[PollMember]:
    """Return a poll's members, or those of one kind, in the order in which they were added."""
    query = select(PollMember).where(PollMember.poll_id == poll.id).order_by(PollMember.id)
    if kind:
        query = query.where(PollMember.kind == kind)
    if with_answers:
        query = query.options(undefer(PollMember.answer))
    return session.scalars(query).all()


def get_member(session: Session, poll: Poll, member_id: int) -> PollMember:
    member = find(session, PollMember, member_id)
    if member is None or member.poll_id != poll.id:
        raise NotFoundError("Nobody in this poll has that number. They may have been removed.")
    return member


def member_with_link(session: Session, token: str) -> PollMember:
    member = session.scalar(select(PollMember).where(PollMember.token == storable(token)))
    if member is None:
        raise NotFoundError("This link does not work. Check that it is whole, or ask whoever sent it for a new one.")
    return member


def add_members(session: Session, poll: Poll, people: Sequence[ListedName], places: Sequence[ListedName]) -> None:
    if poll.is_pool and places:
        raise InputError("In this poll people rank each other, so it has no places.")
    members = members_of(session, poll)
    kinds = [member.kind for member in members]
    _check_sizes(poll, people=kinds.count("person") + len(people), places=kinds.count("place") + len(places))
    new_members = [_filled(PollMember(poll_id=poll.id, kind="person"), entry) for entry in people]
    new_members += [_filled(PollMember(poll_id=poll.id, kind="place"), entry) for entry in places]
    _check_members(poll, [*members, *new_members])
    for member in new_members:
        member.token = _new_token() if poll.asks(member.kind) else None
    session.add_all(new_members)
    session.flush()


def change_member(session: Session, poll: Poll, member_id: int, entry: ListedName) -> None:
    member = get_member(session, poll, member_id)
    others = [other for other in members_of(session, poll) if other is not member]
    # The change is checked on a copy, so that a refusal leaves the stored member as it was.
    changed = _filled(PollMember(kind=member.kind), entry)
    _check_members(poll, [*others, changed])
    _filled(member, entry)


def remove_member(session: Session, poll: Poll, member_id: int) -> PollMember:
    member = get_member(session, poll, member_id)
    kinds_left = [other.kind for other in members_of(session, poll) if other is not member]
    _check_sizes(poll, people=kinds_left.count("person"), places=kinds_left.count("place"))
    session.delete(member)
    return member


def set_places_rank(session: Session, poll: Poll, places_rank: bool) -> None:
    """Give the places links, or revoke them all. Their answers are kept, but count only while they rank."""
    if places_rank == poll.places_rank:
        return
    if poll.is_pool:
        raise InputError("In this poll people rank each other, so it has no places.")
    places = members_of(session, poll, "place")
    poll.places_rank = places_rank
    _check_sizes(poll, people=len(members_of(session, poll, "person")), places=len(places))
    for place in places:
        place.token = _new_token() if places_rank else None


def set_link(session: Session, poll: Poll, member_id: int, *, works: bool) -> PollMember:
    """Revoke a member's link, and with `works` give them a new one. Their answer stays."""
    member = get_member(session, poll, member_id)
    require_asked(poll, member)
    member.token = _new_token() if works else None
    return member


def require_asked(poll: Poll, member: PollMember) -> None:
    if not poll.asks(member.kind):
        raise InputError(f"The {poll.places_label} rank nobody in this poll.")


def _new_token() -> str:
    # The token is hexadecimal, because mail programs drop a dash or an underscore from the end of an address.
    return secrets.token_hex(_TOKEN_BYTES)


def _filled(member: PollMember, entry: ListedName) -> PollMember:
    """Copy an entry's name, email address and seats into a member, and return that member."""
    member.name = entry.name
    member.email = entry.email
    member.seats = 1 if entry.seats is None else entry.seats
    return member


def _check_sizes(poll: Poll, people: int, places: int) -> None:
    if poll.is_pool and people < 2:
        raise InputError("A poll needs at least two people.")
    if not poll.is_pool and not (people and places):
        raise InputError("A poll needs at least one person and one place.")
    if people > MAX_RANKED_PEOPLE and (poll.is_pool or poll.places_rank):
        raise InputError(f"A poll in which people are ranked takes at most {MAX_RANKED_PEOPLE:,}, not {people:,}.")
    if people > MAX_PEOPLE:
        raise InputError(f"A poll takes at most {MAX_PEOPLE:,} people, not {people:,}.")
    if places > MAX_PLACES:
        raise InputError(f"A poll takes at most {MAX_PLACES:,} places, not {places:,}.")


def _check_members(poll: Poll, members: Sequence[PollMember]) -> None:
    """Refuse the members if any has a bad or repeated name, a bad email address or a bad number of seats."""
    report = Report()
    seen: set[tuple[MemberKind, str]] = set()
    for member in members:
        name = quoted(member.name)
        comparable_name = name_key(member.name)
        key = (member.kind, comparable_name)
        fault = name_fault(member.name)
        if not fault and comparable_name == REST:
            fault = "stands for all the rest in a list"
        if fault:
            report.refuse(Problem(f"The name {name} {fault}."))
        elif key in seen:
            twice = f"{name} is there twice among the {poll.label(member.kind)}"
            report.refuse(Problem(f"{twice}. If they are two, add something that tells them apart."))
        if member.email and not is_email(member.email):
            report.refuse(Problem(f"{quoted(member.email)}, given for {name}, is not an email address."))
        if not 0 <= member.seats <= MAX_CAPACITY:
            report.refuse(Problem(bad_capacity(member.name, "that number")))
        seen.add(key)
    report.raise_if_unresolved()
