"""A finished selection can get more units, which score every row for one of its revisions."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("units", sa.Column("revision", sa.Integer))
