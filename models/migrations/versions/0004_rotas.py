"""Rotas, the plans made for them, and their published versions."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "rotas",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("schedule", sa.JSON),
        sa.Column("draft_id", sa.Integer),
        sa.Column("calendar_key", sa.Text, nullable=False),
        sa.Column("link_token", sa.Text, unique=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rota_plans",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("rota_id", sa.Integer, sa.ForeignKey("rotas.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column(
            "instance_id", sa.Integer, sa.ForeignKey("instances.id", ondelete="CASCADE"), nullable=False, index=True
        ),
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("periods", sa.Integer, nullable=False),
        sa.Column("from_period", sa.Integer),
        sa.Column("recommendation", sa.Text),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("figures", sa.JSON, nullable=False),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("result", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rota_publications",
        sa.Column("rota_id", sa.Integer, sa.ForeignKey("rotas.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("plan_id", sa.Integer, sa.ForeignKey("rota_plans.id", ondelete="SET NULL"), index=True),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("schedule", sa.JSON),
        sa.Column("published_by", sa.Text, nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("timetable", sa.LargeBinary, nullable=False),
    )
