"""Verdicts give a selection further revisions, each with a model."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ID = sa.String(32)


def upgrade() -> None:
    selection = sa.ForeignKey("selections.id", ondelete="CASCADE")
    op.create_table(
        "revisions",
        sa.Column("selection_id", _ID, selection, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("model_id", _ID, sa.ForeignKey("models.id", ondelete="SET NULL")),
        sa.Column("folder", _ID),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_index("ix_revisions_model_id", "revisions", ["model_id"])
    op.execute(
        "INSERT INTO revisions (selection_id, revision, model_id, created_at) "
        "SELECT id, 1, model_id, COALESCE(finished_at, created_at) FROM selections "
        "WHERE revision = 1"
    )
