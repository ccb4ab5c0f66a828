"""What lets a rota follow its preferences: a poll's closings, merges, and the instance of each published version."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "poll_closings",
        sa.Column("instance_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("poll_id", sa.Integer, sa.ForeignKey("polls.id", ondelete="SET NULL"), index=True),
        sa.Column("renames", sa.JSON),
        sa.Column("data", sa.LargeBinary),
    )
    op.execute(
        """
        INSERT INTO poll_closings (instance_id, poll_id, data)
        SELECT instances.id, polls.id, instances.data FROM polls JOIN instances ON instances.id = polls.instance_id
        """
    )
    # A closing descends from the earlier closings of its poll, and from nothing else.
    op.execute(
        """
        INSERT INTO poll_closings (instance_id, poll_id, renames, data)
        SELECT earlier.ancestor_id, polls.id, earlier.renames, instances.data
        FROM polls
        JOIN instance_ancestors AS earlier ON earlier.instance_id = polls.instance_id
        LEFT JOIN instances ON instances.id = earlier.ancestor_id
        """
    )
    op.add_column("instance_ancestors", sa.Column("merged_in", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("rota_publications", sa.Column("instance_id", sa.Integer))
    op.execute(
        """
        UPDATE rota_publications
        SET instance_id = (SELECT instance_id FROM rota_plans WHERE rota_plans.id = rota_publications.plan_id)
        """
    )
