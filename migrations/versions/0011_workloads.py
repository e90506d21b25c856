"""Units belong to workloads, from which workers claim them without a global lock."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_ID, _TIME = sa.String(32), sa.DateTime(timezone=True)
_COUNTED = {
    "running": "state = 'running'",
    **{f"ready_{need}": f"state = 'ready' AND need = '{need}'" for need in ("cpu", "gpu", "cuda")},
}
_FAIR_ORDER = ["owner", "running", "work_seconds", "id"]
_PARTIAL_INDEXES = {
    "served": ("served_at IS NOT NULL", ["owner", "served_at"]),
    "running": ("running > 0", ["owner", "running"]),
    "ready_cpu": ("ready_cpu > 0", _FAIR_ORDER),
    "ready_gpu": ("ready_gpu > 0 OR ready_cuda > 0", _FAIR_ORDER),
    "ready": ("ready_cpu > 0 OR ready_gpu > 0 OR ready_cuda > 0", _FAIR_ORDER),
}


def upgrade() -> None:
    op.execute("UPDATE units SET state = 'ready' WHERE state = 'sent'")
    op.execute("UPDATE units SET state = 'delayed' WHERE state = 'ready' AND attempts > 0")
    _add_workloads()

    op.drop_index("ix_units_state", "units")
    with op.batch_alter_table("units") as batch:
        batch.drop_constraint("fk_units_selection_id", type_="foreignkey")
        batch.drop_column("queue")
        batch.alter_column("selection_id", new_column_name="workload_id")
    with op.batch_alter_table("units") as batch:
        name = "fk_units_workload_id"
        batch.create_foreign_key(name, "workloads", ["workload_id"], ["id"], ondelete="CASCADE")
    op.create_index("ix_units_state", "units", ["state", "workload_id", "need", "position"])

    # Workers are stopped for an upgrade, and each adds its row again as it starts.
    op.execute("DELETE FROM workers")
    with op.batch_alter_table("workers") as batch:
        batch.add_column(sa.Column("best_queue", sa.String(16), nullable=False))
        batch.add_column(sa.Column("swept_at", _TIME))
    for column in ("best_queue", "swept_at"):
        op.create_index(f"ix_workers_{column}", "workers", [column])


def _add_workloads() -> None:
    op.create_table(
        "workloads",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("selection_id", _ID, sa.ForeignKey("selections.id", ondelete="CASCADE")),
        sa.Column("owner", _ID, nullable=False),
        sa.Column("has_budget", sa.Boolean, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in _COUNTED),
        sa.Column("work_seconds", sa.Double, nullable=False),
        sa.Column("served_at", _TIME),
        sa.Index("ix_workloads_selection_id", "selection_id"),
    )
    for name, (condition, columns) in _PARTIAL_INDEXES.items():
        where = sa.text(condition)
        op.create_index(
            f"ix_workloads_{name}", "workloads", columns, postgresql_where=where, sqlite_where=where
        )
    own = "FROM units WHERE units.selection_id = selections.id"
    counts = ", ".join(f"(SELECT count(*) {own} AND {each})" for each in _COUNTED.values())
    op.execute(
        "INSERT INTO workloads (id, selection_id, owner, work_seconds, served_at, has_budget, "
        f"{', '.join(_COUNTED)}) SELECT id, id, owner, work_seconds, served_at, true, {counts} "
        f"FROM selections WHERE status = 'succeeded' OR EXISTS (SELECT 1 {own})"
    )
