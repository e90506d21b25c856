"""Lists get indexes in their own order, and kept scores get totals by period."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_OWNED = ("keys", "datasets", "models", "selections", "deployments", "streams", "webhooks")
_WIDENED = [
    *((table, "owner", "id") for table in _OWNED),
    ("deliveries", "webhook_id", "id"),
    ("incidents", "deployment_id", "status", "kind", "id"),
]
_FIGURES = "first_served, scored, flagged, mean_score, highest_score"


def upgrade() -> None:
    for table, *columns in _WIDENED:
        op.drop_index(name := f"ix_{table}_{columns[0]}", table)
        op.create_index(name, table, columns)
    op.create_index("ix_incidents_stream_id", "incidents", ["stream_id", "status", "kind", "id"])
    op.create_index("ix_streams_deployment_id", "streams", ["deployment_id", "id"])
    op.create_index("ix_streams_status", "streams", ["deployment_id", "status", "id"])
    columns = ["deployment_id", "version", "served_at", "id"]
    op.create_index("ix_served_scores_version", "served_scores", columns)
    deployment = sa.ForeignKey("deployments.id", ondelete="CASCADE")
    pending = sa.text("seconds = 0")
    op.create_table(
        "score_rollups",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("deployment_id", sa.String(32), deployment, nullable=False),
        sa.Column("seconds", sa.Integer, nullable=False),
        sa.Column("start", sa.BigInteger, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("first_served", sa.Double, nullable=False),
        sa.Column("scored", sa.BigInteger, nullable=False),
        sa.Column("flagged", sa.BigInteger, nullable=False),
        sa.Column("mean_score", sa.Double, nullable=False),
        sa.Column("highest_score", sa.Double, nullable=False),
        sa.Index("ix_score_rollups_deployment_id", "deployment_id", "seconds", "start"),
        sa.Index(
            "ix_score_rollups_pending",
            "deployment_id",
            postgresql_where=pending,
            sqlite_where=pending,
        ),
    )
    _total_kept_scores()


def _total_kept_scores() -> None:
    if op.get_bind().dialect.name == "sqlite":
        # Its date functions would round the fraction of a second.
        second = "CAST(strftime('%s', substr(served_at, 1, 19)) AS INTEGER)"
        moment, score = f"{second} + CAST(substr(served_at, 20) AS REAL)", "score"
    else:
        # As a double, the mean of very high scores would overflow.
        moment, score = "extract(epoch FROM served_at)", "CAST(score AS numeric)"
        second = f"CAST(floor({moment}) AS bigint)"
    for seconds in (1, 60, 3600, 86_400):
        op.execute(
            f"INSERT INTO score_rollups (deployment_id, version, start, seconds, {_FIGURES}) "
            f"SELECT deployment_id, version, {second} / {seconds} * {seconds}, {seconds}, "
            f"min({moment}), count(*), sum(CAST(is_anomaly AS INTEGER)), avg({score}), max(score) "
            "FROM served_scores GROUP BY 1, 2, 3"
        )
