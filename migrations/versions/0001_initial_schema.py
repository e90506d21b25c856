"""Datasets, selections and models."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _resource() -> list[sa.Column[Any]]:
    return [
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    ]


def _file() -> list[sa.Column[Any]]:
    return [
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("size_bytes", sa.BigInteger, nullable=False),
    ]


def upgrade() -> None:
    op.create_table(
        "datasets",
        *_resource(),
        *_file(),
        sa.Column("name", sa.Text),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("profile", sa.JSON, nullable=False),
    )
    op.create_table("models", *_resource(), *_file(), sa.Column("summary", sa.JSON, nullable=False))
    op.create_table(
        "selections",
        *_resource(),
        sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="SET NULL")),
        sa.Column("model_id", sa.String(32), sa.ForeignKey("models.id", ondelete="SET NULL")),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("stage", sa.String(16), nullable=False),
        sa.Column("done", sa.Integer, nullable=False),
        sa.Column("total", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(255), unique=True),
        sa.Column("request_sha256", sa.String(64), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
    )
    for column in ("dataset_id", "model_id", "status"):
        op.create_index(f"ix_selections_{column}", "selections", [column])
