"""Instances, jobs, their shards and chains, and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "instances",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("owner_id", sa.Integer, sa.ForeignKey("users.id", ondelete="SET NULL"), index=True),
        sa.Column("parent_id", sa.Integer, sa.ForeignKey("instances.id", ondelete="SET NULL"), index=True),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("left_label", sa.Text, nullable=False),
        sa.Column("right_label", sa.Text, nullable=False),
        sa.Column("people", sa.Integer, nullable=False),
        sa.Column("places", sa.Integer, nullable=False),
        sa.Column("entries", sa.BigInteger, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column(
            "instance_id", sa.Integer, sa.ForeignKey("instances.id", ondelete="CASCADE"), nullable=False, index=True
        ),
        sa.Column("owner_id", sa.Integer, sa.ForeignKey("users.id", ondelete="SET NULL"), index=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
        sa.Column("reason", sa.Text),
        sa.Column("request_key", sa.Text, unique=True),
        sa.Column("chain_limit", sa.BigInteger),
        sa.Column("stored", sa.BigInteger, nullable=False),
        sa.Column("total", sa.Text),
        sa.Column("estimate", sa.Text),
        sa.Column("length", sa.Integer),
        sa.Column("fraction", sa.Double),
        sa.Column("rate", sa.Double),
        sa.Column("rated_at", _MOMENT),
        sa.Column("rated_stored", sa.BigInteger, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("started_at", _MOMENT),
        sa.Column("served_at", _MOMENT),
        sa.Column("finished_at", _MOMENT),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "shards",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("step", sa.Text, nullable=False),
        sa.Column("lane", sa.Text, nullable=False),
        sa.Column("token", sa.Text),
        sa.Column("lease_until", _MOMENT),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("retry_at", _MOMENT),
        sa.Column("cursor", sa.LargeBinary),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("concurrency", sa.Integer, nullable=False),
        sa.Column("busy", sa.Integer, nullable=False),
        sa.Column("started_at", _MOMENT, nullable=False),
        sa.Column("seen_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "chains",
        sa.Column("job_id", sa.Integer, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("left_rank", sa.BigInteger, nullable=False),
        sa.Column("right_rank", sa.BigInteger, nullable=False),
        sa.Column("worst_rank", sa.Integer, nullable=False),
        sa.Column("code", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "score_runs",
        sa.Column("job_id", sa.Integer, primary_key=True),
        sa.Column("kind", sa.SmallInteger, primary_key=True),
        sa.Column("score", sa.BigInteger, primary_key=True),
        sa.Column("last_number", sa.BigInteger, primary_key=True),
        sa.Column("distances", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "chain_spaces",
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "discarded",
        sa.Column("job_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("remaining", sa.BigInteger, nullable=False),
    )
