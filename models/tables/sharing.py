"""Who else may read an instance, a job or a rota."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase


class InstanceShare(TableBase):
    __tablename__ = "instance_shares"

    item_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True)


class JobShare(TableBase):
    __tablename__ = "job_shares"

    item_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True)


class RotaShare(TableBase):
    __tablename__ = "rota_shares"

    item_id: Mapped[int] = mapped_column(ForeignKey("rotas.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True)
    # This has effect only while the account has the planner's role.
    may_plan: Mapped[bool]
