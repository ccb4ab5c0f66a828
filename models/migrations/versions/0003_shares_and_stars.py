"""Shared instances and jobs, and starred chains."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name, target in (("instance_shares", "instances.id"), ("job_shares", "jobs.id")):
        op.create_table(
            name,
            sa.Column("item_id", sa.Integer, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=True),
            sa.Column(
                "user_id", sa.Integer, sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True
            ),
        )
    op.create_table(
        "stars",
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("user_id", sa.Integer, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
    )
