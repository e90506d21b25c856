"""Long requests can be jobs, each with a workload of its own."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_ID, _WORD, _TIME = sa.String(32), sa.String(16), sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("owner", _ID, nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("key_id", _ID, sa.ForeignKey("keys.id", ondelete="SET NULL")),
        *(sa.Column(name, _WORD, nullable=False) for name in ("kind", "status", "answer_format")),
        *(sa.Column(name, _ID) for name in ("dataset_id", "selection_id", "answer_file")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("done", "total")),
        sa.Column("kept_scores", sa.BigInteger, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("error_status", sa.Integer),
        sa.Column("answer_policy", sa.Text),
        sa.Column("idempotency_key", sa.String(255)),
        sa.Column("request_sha256", sa.String(64), nullable=False),
        sa.Column("finished_at", _TIME, index=True),
        sa.UniqueConstraint("owner", "idempotency_key"),
        sa.Index("ix_jobs_owner", "owner", "id"),
        sa.Index("ix_jobs_key_id", "key_id", "id"),
        sa.Index("ix_jobs_status", "status", "owner"),
    )
    with op.batch_alter_table("workloads") as batch:
        batch.add_column(sa.Column("job_id", _ID))
        batch.create_foreign_key(
            "fk_workloads_job_id", "jobs", ["job_id"], ["id"], ondelete="CASCADE"
        )
    op.create_index("ix_workloads_job_id", "workloads", ["job_id"])
