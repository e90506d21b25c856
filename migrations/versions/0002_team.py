"""Keys and owners, units of work, and results as tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID = sa.String(32)
_WORD = sa.String(16)
_TIME = sa.DateTime(timezone=True)


def _key(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True) for name, kind in types.items()]


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]


def _of_selection() -> sa.Column[Any]:
    parent = sa.ForeignKey("selections.id", ondelete="CASCADE")
    return sa.Column("selection_id", _ID, parent, primary_key=True)


def _of_candidate() -> list[Any]:
    parent = ["candidates.selection_id", "candidates.name"]
    return [
        *_key(selection_id=_ID, candidate=sa.Text),
        sa.ForeignKeyConstraint(["selection_id", "candidate"], parent, ondelete="CASCADE"),
    ]


def upgrade() -> None:
    _add_owners()
    _add_jobs()
    _add_results()


def _add_owners() -> None:
    op.create_table(
        "keys",
        *_key(id=_ID),
        *_required(owner=_ID, created_at=_TIME),
        *_optional(name=sa.Text, revoked_at=_TIME),
        sa.Column("sha256", sa.String(64), nullable=False, unique=True),
    )
    for table in ("datasets", "selections", "models"):
        op.add_column(table, sa.Column("owner", _ID, nullable=False, server_default="local"))
        with op.batch_alter_table(table) as altered:
            altered.alter_column("owner", server_default=None)
    for table in ("keys", "datasets", "selections", "models"):
        op.create_index(f"ix_{table}_owner", table, ["owner"])
    with op.batch_alter_table("selections") as altered:
        altered.drop_constraint("uq_selections_idempotency_key", type_="unique")
        altered.create_unique_constraint("uq_selections_owner", ["owner", "idempotency_key"])


def _add_jobs() -> None:
    for column in _optional(started_at=_TIME, served_at=_TIME, fit_until=_TIME):
        op.add_column("selections", column)
    op.add_column(
        "selections", sa.Column("work_seconds", sa.Double, nullable=False, server_default="0")
    )
    # These have no units, so no worker would ever take them up.
    op.execute(
        "UPDATE selections SET status = 'failed', finished_at = CURRENT_TIMESTAMP, "
        "error = 'An upgrade interrupted it. Start it again with its dataset_id.' "
        "WHERE status IN ('queued', 'running')"
    )
    op.create_table(
        "units",
        _of_selection(),
        *_key(position=sa.Integer),
        *_required(step=_WORD, name=sa.Text, candidates=sa.JSON, need=_WORD, state=_WORD),
        *_required(attempts=sa.Integer, settled=sa.Integer, fitted=sa.Integer),
        *_optional(queue=_WORD, due_at=_TIME, claim=_ID, worker=sa.Text),
        *_optional(seconds=sa.Double, reason=sa.Text),
    )
    op.create_index("ix_units_state", "units", ["state", "selection_id", "need", "position"])
    op.create_table(
        "workers",
        *_key(name=sa.Text),
        *_required(host=sa.Text, queues=sa.JSON, slots=sa.Integer),
        *_required(embedded=sa.Boolean, expires_at=_TIME),
    )
    op.create_table("removals", *_key(id=_ID), *_required(place=sa.Text, due_at=_TIME))
    for name in ("place", "due_at"):
        op.create_index(f"ix_removals_{name}", "removals", [name])
    op.create_table("file_store", *_key(id=_ID))


def _add_results() -> None:
    op.create_table(
        "rankings",
        _of_selection(),
        *_required(method=sa.Text, aggregation=sa.Text, seed=sa.BigInteger),
        *_required(total_rows=sa.BigInteger, flagged_rows=sa.BigInteger),
        *_required(contamination=sa.Double, contamination_source=sa.Text, threshold=sa.Double),
        *_required(kemeny_optimal=sa.Boolean, warnings=sa.JSON),
    )
    op.create_table(
        "candidates",
        _of_selection(),
        *_key(name=sa.Text),
        *_required(family=sa.Text, params=sa.JSON),
        *_optional(rank=sa.Integer, weight=sa.Double),
        *_optional(fit_seconds=sa.Double, score_seconds=sa.Double),
        *_optional(device=sa.Text, training_rows=sa.BigInteger, skipped_reason=sa.Text),
    )
    op.create_table("metrics", *_of_candidate(), *_key(metric=sa.Text), *_required(value=sa.Double))
    op.create_table(
        "ranks",
        *_of_candidate(),
        *_key(aggregation=sa.Text),
        *_required(rank=sa.Integer),
        *_optional(points=sa.Double),
    )
