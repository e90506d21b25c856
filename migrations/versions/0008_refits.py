"""A refit notices any promotion or rollback made meanwhile, and a schedule remembers its data."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    promotions = sa.Column("promotions", sa.Integer, nullable=False, server_default="0")
    op.add_column("deployments", promotions)
    op.add_column("deployment_versions", sa.Column("note", sa.Text))
    for table in ("deployments", "refits"):
        op.add_column(table, sa.Column("scheduled_sha256", sa.String(64)))
    # It held the version that had to be live still, and now holds a count of promotions.
    op.execute(
        "UPDATE refits SET promote_over = CASE WHEN promote_over = "
        "(SELECT version FROM deployments WHERE id = refits.deployment_id) THEN 0 ELSE -1 END "
        "WHERE promote_over IS NOT NULL"
    )
