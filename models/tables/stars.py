"""Chains that somebody wants to find again."""

from sqlalchemy import BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase

# The `user_id` of stars given while there is no account. A key cannot be NULL, so the column has no foreign key.
SINGLE_USER = 0


class Star(TableBase):
    __tablename__ = "stars"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[int] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
