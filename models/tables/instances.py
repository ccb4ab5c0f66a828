"""Stored instances."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase, utc_now


class StoredInstance(TableBase):
    """One version of some preferences. They never change: an edit is a new row, with this as its parent."""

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
    # The number of list entries on both sides. Accepting everyone counts as listing everyone.
    entries: Mapped[int] = mapped_column(BigInteger)
    notes: Mapped[list[str]]
    warnings: Mapped[list[str]]
    # This large column comes after those that lists show, so that SQLite need not read through it to reach them.
    data: Mapped[bytes] = mapped_column(deferred=True)
    # If the instance was read from tables: the role of each column, and the rules that minimums and limits imply.
    mapping: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    proposed_rules: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)

    @property
    def two_sided(self) -> bool:
        """False for a pool, which is stored with no places and an empty label for them."""
        return self.places > 0


class Ancestor(TableBase):
    """A version that an instance descends from. The row outlives that version, so the line is never broken."""

    __tablename__ = "instance_ancestors"

    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), primary_key=True)
    ancestor_id: Mapped[int] = mapped_column(primary_key=True, index=True)
    # The new name of each of the ancestor's "people" and "places" that has one.
    renames: Mapped[dict[str, Any] | None]
    # Whether some step since the ancestor was made for one rota alone, or the ancestor was merged in from the side. The
    # instance is then not a newer version for others who use the ancestor.
    branched: Mapped[bool]
    # Whether the instance was made by merging this very ancestor into its parent.
    merged_in: Mapped[bool] = mapped_column(server_default=false())
