"""A selection with `group_by` has a child for each group."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("selections", sa.Column("parent_id", sa.String(32)))
    op.add_column("selections", sa.Column("group_value", sa.Text))
    op.create_index("ix_selections_parent_id", "selections", ["parent_id"])
