"""Rotas, the plans made for them, and their published versions."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from models.tables.base import Base, utc_now


class Plan(Base):
    """One answer of the planner, which never changes. It outlives its job, but not the rankings that it rests on."""

    __tablename__ = "rota_plans"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    rota_id: Mapped[int] = mapped_column(ForeignKey("rotas.id", ondelete="CASCADE"), index=True)
    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), index=True)
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)
    # Counts the rota's jobs from 1. The two plans of a comparison share a number.
    attempt: Mapped[int]
    mode: Mapped[str]
    periods: Mapped[int]
    from_period: Mapped[int | None]
    # Why this is the better plan of its comparison.
    recommendation: Mapped[str | None]
    # The plan that this one was made from, and what was done to it if that was by hand.
    based_on: Mapped[int | None]
    adjustment: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    figures: Mapped[dict[str, Any]]
    # The seed, effort, rules and costs, as the API takes them; and what `stablerota rota --json` prints.
    inputs: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    result: Mapped[dict[str, Any]] = mapped_column(deferred=True)


class Publication(Base):
    """What the link showed from one moment on. It holds assignments only, and goes only when its rota does."""

    __tablename__ = "rota_publications"

    rota_id: Mapped[int] = mapped_column(ForeignKey("rotas.id", ondelete="CASCADE"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    plan_id: Mapped[int | None] = mapped_column(ForeignKey("rota_plans.id", ondelete="SET NULL"), index=True)
    # The preferences whose names it has. The id outlives them, so that later renames can still be followed.
    instance_id: Mapped[int | None]
    title: Mapped[str]
    schedule: Mapped[dict[str, Any] | None]
    published_by: Mapped[str]
    published_at: Mapped[datetime] = mapped_column(default=utc_now)
    timetable: Mapped[bytes] = mapped_column(deferred=True)


class StoredRota(Base):
    """What stays the same while a rota is planned again and again: its link, and the identity of its events."""

    __tablename__ = "rotas"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str]
    # Removing the account clears it. Adding a foreign key on SQLite rebuilds the table, which would delete its plans.
    owner_id: Mapped[int | None] = mapped_column(index=True)
    schedule: Mapped[dict[str, Any] | None]
    # The chosen plan. A foreign key would make a cycle; ids are never reused, so a deleted plan just reads as none.
    draft_id: Mapped[int | None]
    calendar_key: Mapped[str]
    link_token: Mapped[str | None] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=utc_now)

    plans: Mapped[list[Plan]] = relationship(lazy="selectin", order_by=Plan.id, viewonly=True)
    publications: Mapped[list[Publication]] = relationship(lazy="selectin", order_by=Publication.version, viewonly=True)

    @property
    def draft(self) -> Plan | None:
        return next((plan for plan in self.plans if plan.id == self.draft_id), None)

    def line_of(self, plan: Plan) -> list[Plan]:
        """The plan, the one that it was made from, and so on for as long as those are stored."""
        plans = {each.id: each for each in self.plans}
        line = [plan]
        while earlier := plans.get(line[-1].based_on or 0):
            line.append(earlier)
        return line

    def steps_to(self, plan: Plan, *, without: Plan) -> list[Plan]:
        """The edits and re-plans that went into one plan and not into another, oldest first.

        The plans of one comparison are one step, and a rota's first plan is none.
        """
        shared = {each.attempt for each in self.line_of(without)}
        return [each for each in reversed(self.line_of(plan)) if each.based_on and each.attempt not in shared]

    @property
    def latest(self) -> Publication | None:
        return self.publications[-1] if self.publications else None

    @property
    def has_unpublished_changes(self) -> bool:
        if self.draft is None or self.latest is None:
            return self.draft is not None
        latest = self.latest
        return (latest.plan_id, latest.title, latest.schedule) != (self.draft_id, self.title, self.schedule)

    @property
    def draft_version(self) -> int | None:
        """The published version that the draft is the same as."""
        return self.latest.version if self.draft and self.latest and not self.has_unpublished_changes else None

    @property
    def state(self) -> str:
        return "published" if self.link_token else "withdrawn" if self.publications else "draft"
