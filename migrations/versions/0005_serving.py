"""Deployments with their versions, refits and served scores; webhooks with their deliveries."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_ID, _TIME = sa.String(32), sa.DateTime(timezone=True)


def _owned() -> list[sa.Column]:  # type: ignore[type-arg]
    return [
        sa.Column("id", _ID, primary_key=True),
        sa.Column("owner", _ID, nullable=False, index=True),
        sa.Column("created_at", _TIME, nullable=False),
    ]


def _of(table: str, on_delete: str = "CASCADE") -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete=on_delete)


def upgrade() -> None:
    op.create_table(
        "deployments",
        *_owned(),
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("earlier", sa.JSON, nullable=False),
        sa.Column("keep_scores", sa.Boolean, nullable=False),
        sa.Column("schedule", sa.JSON),
        sa.Column("refit_at", _TIME, index=True),
        sa.Column("last_refit", sa.JSON),
        sa.UniqueConstraint("owner", "name"),
    )
    op.create_table(
        "deployment_versions",
        sa.Column("deployment_id", _ID, _of("deployments"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("model_id", _ID, _of("models", "SET NULL"), index=True),
        sa.Column("selection_id", _ID, _of("selections", "SET NULL"), index=True),
        sa.Column("contamination", sa.Double),
        sa.Column("created_at", _TIME, nullable=False),
    )
    op.create_table(
        "refits",
        sa.Column("selection_id", _ID, _of("selections"), primary_key=True),
        sa.Column("deployment_id", _ID, _of("deployments"), nullable=False, index=True),
        sa.Column("promote_over", sa.Integer),
    )
    op.create_table(
        "served_scores",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("deployment_id", _ID, _of("deployments"), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("served_at", _TIME, nullable=False),
        sa.Column("timestamp", _TIME),
        sa.Column("score", sa.Double, nullable=False),
        sa.Column("is_anomaly", sa.Boolean, nullable=False),
        sa.Index("ix_served_scores_deployment_id", "deployment_id", "served_at", "id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "webhooks",
        *_owned(),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("events", sa.JSON, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
        sa.Column("disabled_at", _TIME),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("webhook_id", _ID, _of("webhooks"), nullable=False, index=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", _TIME, index=True),
        sa.Column("outcome", sa.Text),
        sa.Column("created_at", _TIME, nullable=False, index=True),
    )
