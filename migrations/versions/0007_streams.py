"""Deployments get streams, with kept rows and incidents, and a webhook can ask for text."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_ID, _WORD, _NAME, _TIME = sa.String(32), sa.String(16), sa.String(128), sa.DateTime(timezone=True)


def _needed(name: str, kind: Any, *more: Any, **keywords: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=False, **keywords)


def _part_of(table: str, **keywords: Any) -> sa.Column[Any]:
    owner = sa.ForeignKey(f"{table}s.id", ondelete="CASCADE")
    return _needed(f"{table}_id", _ID, owner, **keywords)


def upgrade() -> None:
    op.add_column("deployments", sa.Column("alarms", sa.JSON))
    op.add_column("served_scores", sa.Column("stream", _NAME))
    op.add_column("webhooks", _needed("format", _WORD, server_default="json"))
    op.create_table(
        "streams",
        _needed("id", _ID, primary_key=True),
        _needed("owner", _ID, index=True),
        _needed("created_at", _TIME),
        _part_of("deployment"),
        _needed("name", _NAME),
        _needed("revision", sa.BigInteger),
        _needed("state", sa.Text),
        _needed("status", _WORD),
        sa.Column("model_id", _ID, sa.ForeignKey("models.id", ondelete="SET NULL"), index=True),
        sa.Column("derived_from", _ID),
        sa.Column("alarms", sa.JSON),
        sa.Column("muted_until", _TIME),
        sa.Column("received_at", _TIME),
        sa.Column("silent_at", _TIME),
        sa.Column("refit_id", _ID, sa.ForeignKey("selections.id", ondelete="SET NULL"), index=True),
        sa.Column("refit_since", sa.Double),
        sa.UniqueConstraint("deployment_id", "name"),
    )
    op.create_table(
        "stream_batches",
        _part_of("stream", primary_key=True),
        _needed("first_row", sa.BigInteger, primary_key=True),
        _needed("oldest", sa.Double),
        _needed("newest", sa.Double),
        sa.Column("idempotency_key", sa.String(255)),
        _needed("content", sa.LargeBinary),
    )
    op.create_index("ix_stream_batches_newest", "stream_batches", ["stream_id", "newest"])
    keyed = sa.text("idempotency_key IS NOT NULL")
    op.create_index(
        "ix_stream_batches_key",
        "stream_batches",
        ["stream_id", "idempotency_key"],
        postgresql_where=keyed,
        sqlite_where=keyed,
    )
    op.create_table(
        "incidents",
        _needed("id", _ID, primary_key=True),
        _part_of("deployment"),
        _part_of("stream"),
        _needed("stream", _NAME),
        _needed("number", sa.Integer),
        _needed("kind", _WORD),
        _needed("status", _WORD, index=True),
        sa.Column("start_time", _TIME),
        sa.Column("end_time", _TIME),
        sa.Column("peak_time", _TIME),
        sa.Column("score", sa.Double),
        _needed("drivers", sa.JSON),
        sa.Column("is_anomaly", sa.Boolean),
        _needed("opened_at", _TIME),
        sa.Column("closed_at", _TIME),
        _needed("axis", _WORD),
        _needed("episode", sa.Text),
        sa.UniqueConstraint("stream_id", "number"),
    )
    op.create_index("ix_incidents_deployment_id", "incidents", ["deployment_id", "id"])
