"""Rotas, the plans made for them, and their published versions."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from models.tables.base import TableBase, utc_now


class Plan(TableBase):
    """One answer of the planner, which never changes. It outlives its job, but not the rankings that it rests on."""

    __tablename__ = "rota_plans"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    rota_id: Mapped[int] = mapped_column(ForeignKey("rotas.id", ondelete="CASCADE"), index=True)
    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), index=True)
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)
    # This counts the rota's jobs and edits from 1. The plans of one comparison share a number.
    attempt: Mapped[int]
    mode: Mapped[str]
    periods: Mapped[int]
    from_period: Mapped[int | None]
    # Why this is the best plan of its comparison. The other plans have None.
    recommendation: Mapped[str | None]
    # The plan that this one was made from, and what was done to it if that was by hand.
    based_on: Mapped[int | None]
    adjustment: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    figures: Mapped[dict[str, Any]]
    # The seed, effort, rules and costs, as the API takes them. `models.rotas.inputs` lists the keys.
    inputs: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    # What `stablerota rota --json` prints.
    result: Mapped[dict[str, Any]] = mapped_column(deferred=True)


class Publication(TableBase):
    """A published version of a rota. It holds assignments only, and is deleted only with its rota."""

    __tablename__ = "rota_publications"

    rota_id: Mapped[int] = mapped_column(ForeignKey("rotas.id", ondelete="CASCADE"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    plan_id: Mapped[int | None] = mapped_column(ForeignKey("rota_plans.id", ondelete="SET NULL"), index=True)
    # The preferences whose names the timetable uses. The id outlives them, so that later renames can still be followed.
    instance_id: Mapped[int | None]
    title: Mapped[str]
    schedule: Mapped[dict[str, Any] | None]
    published_by: Mapped[str]
    published_at: Mapped[datetime] = mapped_column(default=utc_now)
    timetable: Mapped[bytes] = mapped_column(deferred=True)


class StoredRota(TableBase):
    """What stays the same while a rota is planned again and again: its link, and the identity of its events."""

    __tablename__ = "rotas"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str]
    # This has no foreign key, because adding one on SQLite rebuilds the table, which would delete its plans.
    # `remove_user` clears it instead.
    owner_id: Mapped[int | None] = mapped_column(index=True)
    schedule: Mapped[dict[str, Any] | None]
    # The chosen plan. A foreign key would make a cycle. Ids are never reused, so a deleted plan just reads as no draft.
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
        """Return the plan, the one that it was made from, and so on for as long as those are stored."""
        plans_by_id: dict[int | None, Plan] = {stored.id: stored for stored in self.plans}
        line = [plan]
        while line[-1].based_on in plans_by_id:
            line.append(plans_by_id[line[-1].based_on])
        return line

    def steps_to(self, plan: Plan, *, without: Plan) -> list[Plan]:
        """Return the edits and re-plans that led to `plan` and not to `without`, oldest first.

        The plans of one comparison count as the same step. A rota's first plan is not a step.
        """
        shared_attempts = {step.attempt for step in self.line_of(without)}
        oldest_first = reversed(self.line_of(plan))
        return [step for step in oldest_first if step.based_on and step.attempt not in shared_attempts]

    @property
    def latest(self) -> Publication | None:
        return self.publications[-1] if self.publications else None

    @property
    def has_unpublished_changes(self) -> bool:
        if self.draft is None:
            return False
        latest = self.latest
        if latest is None:
            return True
        return (latest.plan_id, latest.title, latest.schedule) != (self.draft_id, self.title, self.schedule)

    @property
    def draft_version(self) -> int | None:
        """The number of the latest published version, if the draft is the same as that version."""
        if self.draft is None or self.latest is None or self.has_unpublished_changes:
            return None
        return self.latest.version

    @property
    def state(self) -> str:
        if self.link_token:
            return "published"
        return "withdrawn" if self.publications else "draft"
