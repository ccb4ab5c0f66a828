"""Stored instances."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import Base, utc_now


class StoredInstance(Base):
    """Its preferences never change: an edit is a new row, with this one as its parent."""

    __tablename__ = "instances"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    owner_id: Mapped[int | None] = mapped_column(ForeignKey("users.id", ondelete="SET NULL"), index=True)
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("instances.id", ondelete="SET NULL"), index=True)
    version: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    left_label: Mapped[str]
    right_label: Mapped[str]
    people: Mapped[int]
    places: Mapped[int]
    # List entries on both sides, where accepting everyone counts as listing everyone.
    entries: Mapped[int] = mapped_column(BigInteger)
    notes: Mapped[list[str]]
    warnings: Mapped[list[str]]
    # After the columns that lists show, so that SQLite need not walk through it to reach them.
    data: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def two_sided(self) -> bool:
        """One pool has no places, and an empty label for them."""
        return self.places > 0

    # Where it was read from tables: the role of each column, and the rules that minimums and limits imply.
    mapping: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    proposed_rules: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)


class Ancestor(Base):
    """A version that an instance descends from. The row outlives that version, so the line is never broken."""

    __tablename__ = "instance_ancestors"

    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), primary_key=True)
    ancestor_id: Mapped[int] = mapped_column(primary_key=True, index=True)
    # The new name of each of the ancestor's "people" and "places" that has one.
    renames: Mapped[dict[str, Any] | None]
    # Some step since was made for one rota alone, or the ancestor was merged in from the side. So this is no newer
    # version for others that use the ancestor.
    branched: Mapped[bool]
    # The instance was made by merging this very ancestor into its parent.
    merged_in: Mapped[bool] = mapped_column(server_default=false())
