"""Accounts, and the tokens with which they log in."""

from datetime import datetime
from enum import StrEnum
from typing import Literal

from sqlalchemy import BigInteger, ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase, utc_now

Role = Literal["member", "planner", "admin"]


class User(TableBase):
    __tablename__ = "users"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    # The name without case, so that "Ann" and "ann" cannot be two accounts.
    name_key: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]
    is_admin: Mapped[bool]
    is_planner: Mapped[bool] = mapped_column(server_default=false())
    # None stands for the quota in the settings.
    max_jobs: Mapped[int | None]
    max_chains: Mapped[int | None] = mapped_column(BigInteger)
    created_at: Mapped[datetime] = mapped_column(default=utc_now)

    @property
    def role(self) -> Role:
        if self.is_admin:
            return "admin"
        return "planner" if self.is_planner else "member"


class TokenKind(StrEnum):
    API = "api"
    LOGIN = "login"


class Token(TableBase):
    """An API token or a browser's login. Only its digest is kept, and deleting the row revokes it."""

    __tablename__ = "tokens"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    kind: Mapped[str]
    name: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
