"""Keys get roles, and verdicts, promotions and rollbacks record the key that made them."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_ID, _WORD = sa.String(32), sa.String(16)
_KEY_COLUMNS = {
    "revisions": "key_id",
    "refits": "key_id",
    "incidents": "verdict_key_id",
    "deployments": "schedule_key_id",
}


def upgrade() -> None:
    op.add_column("keys", sa.Column("role", _WORD, nullable=False, server_default="write"))
    op.add_column("revisions", sa.Column("first_verdict", sa.Integer))
    for table, column in _KEY_COLUMNS.items():
        with op.batch_alter_table(table) as batch:
            batch.add_column(sa.Column(column, _ID))
            name = f"fk_{table}_{column}"
            batch.create_foreign_key(name, "keys", [column], ["id"], ondelete="SET NULL")
    deployment = sa.ForeignKey("deployments.id", ondelete="CASCADE")
    op.create_table(
        "deployment_history",
        sa.Column("deployment_id", _ID, deployment, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("action", _WORD, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("from_version", sa.Integer),
        sa.Column("key_id", _ID, sa.ForeignKey("keys.id", ondelete="SET NULL")),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
