"""Making, finding, changing and deleting polls."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from models.db.database import EVERYTHING, Filter, find, storable
from models.errors import ConflictError, NotFoundError
from models.tables.base import MAX_ID
from models.tables.polls import Poll, PollClosing, PollMember
from stablerota.base.names import name_fault
from stablerota.errors import InputError
from stablerota.preferences.side import DEFAULT_LABELS
from stablerota.publishing import Period, Schedule, periods_of
from stablerota.publishing.schedule import require_periods

# The most characters in the organiser's message.
MAX_MESSAGE = 2000


@dataclass(frozen=True)
class PollDetails:
    """What an organiser says about a poll, apart from its members. It is checked when it is made."""

    title: str
    message: str = ""
    people_label: str = DEFAULT_LABELS["left"]
    places_label: str = DEFAULT_LABELS["right"]
    periods: int | None = None
    schedule: Schedule | None = None

    def __post_init__(self) -> None:
        names = {
            "The name of the poll": self.title,
            "The word for the people": self.people_label,
            "The word for the places": self.places_label,
        }
        for description, name in names.items():
            if fault := name_fault(name):
                raise InputError(f"{description} {fault}.")
        if len(self.message) > MAX_MESSAGE:
            raise InputError(f"The message is longer than the limit of {MAX_MESSAGE:,} characters.")
        if self.schedule and not self.periods:
            raise InputError("Dates need a number of periods.")
        require_periods(self.schedule, self.periods or 0)


def add_poll(session: Session, details: PollDetails, owner_id: int | None, *, is_pool: bool) -> Poll:
    poll = Poll(owner_id=owner_id, is_pool=is_pool, places_rank=False)
    set_details(poll, details)
    session.add(poll)
    session.flush()
    return poll


def set_details(poll: Poll, details: PollDetails) -> None:
    poll.title = details.title.strip()
    poll.message = storable(details.message).strip()
    poll.people_label = details.people_label.strip()
    poll.places_label = details.places_label.strip()
    poll.periods = details.periods
    poll.schedule = details.schedule.to_dict() if details.schedule else None


def get_poll(session: Session, poll_id: int, *, lock: bool = False) -> Poll:
    """Return a poll. With `lock`, no answer can be saved until this transaction ends."""
    poll = find(session, Poll, poll_id, with_for_update=lock or None)
    if poll is None:
        raise NotFoundError(f"There is no poll {poll_id}.")
    return poll


def lock_open_poll(session: Session, poll_id: int) -> Poll:
    """Lock a poll in order to change it. A closed poll is refused, since its instance would lack the change."""
    poll = get_poll(session, poll_id, lock=True)
    if poll.closed_at:
        raise ConflictError("This poll is closed. Reopen it to change it.")
    return poll


def list_polls(
    session: Session, visible: Filter = EVERYTHING, *, before: int | None = None, limit: int = 50
) -> Sequence[tuple[Poll, int, int]]:
    """Return a page of polls, newest first, each with how many members it asks and how many have answered."""
    is_asked = (PollMember.poll_id == Poll.id) & ((PollMember.kind == "person") | Poll.places_rank)
    asked_count = select(func.count(PollMember.id)).where(is_asked).scalar_subquery()
    answered_count = select(func.count(PollMember.answered_at)).where(is_asked).scalar_subquery()
    query = select(Poll, asked_count, answered_count).where(visible, Poll.id < min(before or MAX_ID, MAX_ID))
    rows = session.execute(query.order_by(Poll.id.desc()).limit(limit))
    return [(poll, asked, answered) for poll, asked, answered in rows]


def delete_poll(session: Session, poll_id: int) -> None:
    """Delete a poll with its links and answers. The instances that it was closed into stay."""
    # The closings are cleared first, because deleting the poll removes the id by which they are found.
    session.execute(update(PollClosing).where(PollClosing.poll_id == poll_id).values(renames=None, data=None))
    session.execute(delete(Poll).where(Poll.id == poll_id))


def schedule_of_poll(poll: Poll) -> Schedule | None:
    return Schedule.from_dict(poll.schedule) if poll.schedule else None


def periods_asked(poll: Poll) -> list[Period]:
    return periods_of(schedule_of_poll(poll), poll.periods or 0)
