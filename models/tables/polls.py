"""Polls, those whom they ask, and what a closed poll hands on to the planner."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import JSON, BigInteger, ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase, utc_now

MemberKind = Literal["person", "place"]


class Poll(TableBase):
    """A request for rankings, which becomes an instance when it is closed."""

    __tablename__ = "polls"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str]
    # Shown to everyone who is asked.
    message: Mapped[str]
    owner_id: Mapped[int | None] = mapped_column(ForeignKey("users.id", ondelete="SET NULL"), index=True)
    people_label: Mapped[str]
    places_label: Mapped[str]
    # In a pool there are no places, and the people rank each other.
    is_pool: Mapped[bool]
    places_rank: Mapped[bool]
    # Without periods, nobody is asked when they are away.
    periods: Mapped[int | None]
    schedule: Mapped[dict[str, Any] | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    closed_at: Mapped[datetime | None]
    # The instance that the poll was last closed into, and the name that each member had then, by the member's id.
    instance_id: Mapped[int | None] = mapped_column(ForeignKey("instances.id", ondelete="SET NULL"), index=True)
    closed_names: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)

    def asks(self, kind: MemberKind) -> bool:
        """Return whether members of this kind are asked for a ranking."""
        return kind == "person" or self.places_rank

    def kind_ranked_by(self, kind: MemberKind) -> MemberKind:
        """Return the kind of member that members of this kind rank."""
        return "place" if kind == "person" and not self.is_pool else "person"

    def label(self, kind: MemberKind) -> str:
        return self.people_label if kind == "person" else self.places_label


class PollMember(TableBase):
    """A person or a place. Answers name them by id, which is never reused, so a rename or a removal spoils none."""

    __tablename__ = "poll_members"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    poll_id: Mapped[int] = mapped_column(ForeignKey("polls.id", ondelete="CASCADE"), index=True)
    kind: Mapped[MemberKind] = mapped_column(Text)
    name: Mapped[str]
    email: Mapped[str]
    seats: Mapped[int] = mapped_column(BigInteger)
    # The secret in the member's link. It is stored in full, not as a digest, since the link is copied for reminders.
    token: Mapped[str | None] = mapped_column(unique=True)
    answered_at: Mapped[datetime | None]
    # Whether the answer was last saved by the organiser, and not through the link.
    by_organiser: Mapped[bool] = mapped_column(default=False)
    answer: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)


class PollClosing(TableBase):
    """A version that a poll was closed into. The row outlives that version, and its id outlives the poll too."""

    __tablename__ = "poll_closings"

    instance_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    poll_id: Mapped[int | None] = mapped_column(ForeignKey("polls.id", ondelete="SET NULL"), index=True)
    # The renames from this closing to the poll's latest.
    renames: Mapped[dict[str, Any] | None]
    # The packed instance, which shows what a later closing has changed. Deleting the poll clears it.
    data: Mapped[bytes | None] = mapped_column(deferred=True)


class PlanDefaults(TableBase):
    """The periods and absences that came with an instance. Its later versions inherit them."""

    __tablename__ = "plan_defaults"

    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), primary_key=True)
    periods: Mapped[int]
    schedule: Mapped[dict[str, Any] | None]
    away: Mapped[dict[str, list[int]]] = mapped_column(JSON)

    @property
    def absences(self) -> list[tuple[str, int]]:
        return [(name, period) for name, periods in self.away.items() for period in periods]
