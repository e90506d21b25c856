"""The database schema, but for the tables in `deployments`, `streams` and `webhooks`.

Every change needs a migration in `migrations/versions`. People query the tables that
docs/how-to/database.md lists, so their columns keep their names and meanings.
"""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    MetaData,
    String,
    UniqueConstraint,
    event,
    literal_column,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, Mapper, mapped_column

from uoms.selection.workspace.step import StepKind
from uoms.storage.values import AnyText, UtcTime, now

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")

UnitState = Literal["blocked", "delayed", "ready", "running", "done", "skipped"]
OPEN: tuple[UnitState, ...] = ("delayed", "ready", "running")
Queue = Literal["cpu", "gpu", "cuda"]

Role = Literal["score", "read", "review", "write"]

KEYLESS = "local"
"""The owner of what is stored while a service has no keys."""


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "ix": "ix_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        str: AnyText,
        float: Double,
        datetime: UtcTime,
        dict[str, Any]: JSON,
        list[str]: JSON,
    }


def optional_reference(table: str) -> Mapped[str | None]:
    return mapped_column(ForeignKey(f"{table}.id", ondelete="SET NULL"), index=True)


def key_reference() -> Mapped[str | None]:
    """Refer to the key that did something. Keys are revoked and never deleted, so no index."""
    return mapped_column(ForeignKey("keys.id", ondelete="SET NULL"))


class Owned(Base):
    __abstract__ = True

    id: Mapped[str] = mapped_column(String(32), primary_key=True, sort_order=-1)
    owner: Mapped[str] = mapped_column(String(32))
    created_at: Mapped[datetime] = mapped_column(default=now)


@event.listens_for(Owned, "instrument_class", propagate=True)
def _index_by_owner(mapper: Mapper[Owned], kind: type[Owned]) -> None:
    """Index each owner's rows in the order of their list, so that a page reads no others."""
    columns = mapper.local_table.c
    Index(f"ix_{kind.__tablename__}_owner", columns.owner, columns.id)


class KeyRow(Owned):
    __tablename__ = "keys"

    name: Mapped[str | None]
    sha256: Mapped[str] = mapped_column(String(64), unique=True)
    role: Mapped[Role] = mapped_column(String(16), server_default="write")
    revoked_at: Mapped[datetime | None]


class Resource(Owned):
    """A resource is what a user stores. Its files are under `<table>/<id>` in the file store."""

    __abstract__ = True

    @classmethod
    def place(cls, identifier: str) -> str:
        return f"{cls.__tablename__}/{identifier}"


class DatasetRow(Resource):
    __tablename__ = "datasets"

    name: Mapped[str | None]
    sha256: Mapped[str] = mapped_column(String(64))
    size_bytes: Mapped[int] = mapped_column(BigInteger)
    options: Mapped[dict[str, Any]]
    profile: Mapped[dict[str, Any]]


class ModelRow(Resource):
    __tablename__ = "models"

    sha256: Mapped[str] = mapped_column(String(64))
    size_bytes: Mapped[int] = mapped_column(BigInteger)
    summary: Mapped[dict[str, Any]]

    @classmethod
    def place(cls, identifier: str) -> str:
        return f"{super().place(identifier)}.uoms"


class SelectionRow(Resource):
    __tablename__ = "selections"
    __table_args__ = (UniqueConstraint("owner", "idempotency_key"),)

    dataset_id: Mapped[str | None] = optional_reference("datasets")
    model_id: Mapped[str | None] = optional_reference("models")
    status: Mapped[Status] = mapped_column(String(16), default="queued", index=True)
    options: Mapped[dict[str, Any]]
    stage: Mapped[str] = mapped_column(String(16), default="queued")
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int]
    error: Mapped[str | None]
    revision: Mapped[int] = mapped_column(default=0)
    idempotency_key: Mapped[str | None] = mapped_column(String(255))
    request_sha256: Mapped[str] = mapped_column(String(64))
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    work_seconds: Mapped[float] = mapped_column(default=0.0)
    served_at: Mapped[datetime | None]
    """Only uoms 0.1.0 wrote this. People query this table, so it keeps its columns."""
    fit_until: Mapped[datetime | None]
    """When the budget is next to be enforced, if it has yet to be."""
    parent_id: Mapped[str | None] = mapped_column(String(32), index=True)
    """This is no foreign key: children are deleted one by one, as each has files."""
    group_value: Mapped[str | None]

    @property
    def is_parent(self) -> bool:
        """A parent has no units and no files. Its status follows its children's."""
        return bool(self.options.get("group_by")) and self.parent_id is None


class JobRow(Resource):
    """A request that the workers answer, while its sender polls."""

    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("owner", "idempotency_key"),
        Index("ix_jobs_key_id", "key_id", "id"),
        Index("ix_jobs_status", "status", "owner"),
    )

    key_id: Mapped[str | None] = key_reference()
    kind: Mapped[str] = mapped_column(String(16))
    status: Mapped[Status] = mapped_column(String(16), default="queued")
    dataset_id: Mapped[str | None] = mapped_column(String(32))
    """What it reads, as is `selection_id`. They are no foreign keys: a deletion fails the job."""
    selection_id: Mapped[str | None] = mapped_column(String(32))
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int]
    kept_scores: Mapped[int] = mapped_column(BigInteger, default=0)
    """How many of its scores a deployment has kept. Another try goes on from there."""
    error: Mapped[str | None]
    error_status: Mapped[int | None]
    answer_file: Mapped[str | None] = mapped_column(String(32))
    answer_format: Mapped[str] = mapped_column(String(16))
    answer_policy: Mapped[str | None]
    idempotency_key: Mapped[str | None] = mapped_column(String(255))
    request_sha256: Mapped[str] = mapped_column(String(64))
    finished_at: Mapped[datetime | None] = mapped_column(index=True)

    @classmethod
    def inputs(cls, identifier: str) -> str:
        """Give the place of the request's files, which go when the job ends."""
        return f"{cls.place(identifier)}/request"


class OfSelection(Base):
    __abstract__ = True

    selection_id: Mapped[str] = mapped_column(
        ForeignKey("selections.id", ondelete="CASCADE"), primary_key=True, sort_order=-1
    )


def _partial_index(name: str, where: str, *columns: str) -> Index:
    return Index(name, *columns, postgresql_where=text(where), sqlite_where=text(where))


_FAIR_ORDER = "owner", "running", "work_seconds", "id"


class WorkloadRow(Base):
    """The units of one selection or job, as the scheduler sees them. This row is their lock.

    Its counts repeat what the units say, so that an index can give the next one to serve.
    """

    __tablename__ = "workloads"
    __table_args__ = (
        # Each is partial, so that the planner can use it only for the query that it is meant for.
        _partial_index("ix_workloads_served", "served_at IS NOT NULL", "owner", "served_at"),
        _partial_index("ix_workloads_running", "running > 0", "owner", "running"),
        _partial_index("ix_workloads_ready_cpu", "ready_cpu > 0", *_FAIR_ORDER),
        _partial_index("ix_workloads_ready_gpu", "ready_gpu > 0 OR ready_cuda > 0", *_FAIR_ORDER),
        _partial_index(
            "ix_workloads_ready", "ready_cpu > 0 OR ready_gpu > 0 OR ready_cuda > 0", *_FAIR_ORDER
        ),
    )

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    """A workload has the id of its selection or its job."""
    selection_id: Mapped[str | None] = mapped_column(
        ForeignKey("selections.id", ondelete="CASCADE"), index=True
    )
    job_id: Mapped[str | None] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), index=True
    )
    owner: Mapped[str] = mapped_column(String(32))
    has_budget: Mapped[bool] = mapped_column(default=False)
    """Whether it may have a time budget. If not, most claims need not read its selection."""
    running: Mapped[int] = mapped_column(default=0)
    ready_cpu: Mapped[int] = mapped_column(default=0)
    ready_gpu: Mapped[int] = mapped_column(default=0)
    ready_cuda: Mapped[int] = mapped_column(default=0)
    work_seconds: Mapped[float] = mapped_column(default=0.0)
    served_at: Mapped[datetime | None]
    """When one of its units was last claimed."""


class UnitRow(Base):
    __tablename__ = "units"
    __table_args__ = (Index("ix_units_state", "state", "workload_id", "need", "position"),)

    workload_id: Mapped[str] = mapped_column(
        ForeignKey("workloads.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    step: Mapped[StepKind] = mapped_column(String(16))
    name: Mapped[str]
    candidates: Mapped[list[str]]
    revision: Mapped[int | None]
    """The revision that a `score` unit uses, which runs after its selection has succeeded."""
    need: Mapped[Queue] = mapped_column(String(16))
    """The queue that the unit should go to."""
    state: Mapped[UnitState] = mapped_column(String(16))
    due_at: Mapped[datetime | None]
    """A delayed unit waits until this time. A running one is lost after it."""
    attempts: Mapped[int] = mapped_column(default=0)
    claim: Mapped[str | None] = mapped_column(String(32))
    worker: Mapped[str | None]
    settled: Mapped[int] = mapped_column(default=0)
    """How many of its candidates have been fitted or given up."""
    fitted: Mapped[int] = mapped_column(default=0)
    seconds: Mapped[float | None]
    reason: Mapped[str | None]
    """Why the unit was skipped."""


def in_state(*states: UnitState, of: type[UnitRow] = UnitRow) -> ColumnElement[bool]:
    """Test a unit's state against constants, which spares each statement their parameters."""
    return of.state.in_([literal_column(f"'{state}'") for state in states])


class RevisionRow(OfSelection):
    __tablename__ = "revisions"

    revision: Mapped[int] = mapped_column(primary_key=True)
    model_id: Mapped[str | None] = optional_reference("models")
    folder: Mapped[str | None] = mapped_column(String(32))
    """The revision's folder among the selection's files. The first has none of its own."""
    key_id: Mapped[str | None] = key_reference()
    """The key that gave the verdicts which this revision added."""
    first_verdict: Mapped[int | None]
    """Where those start among all the selection's verdicts. uoms 0.1.0 did not record it."""
    created_at: Mapped[datetime] = mapped_column(default=now)


class RankingRow(OfSelection):
    """Holds the latest revision only, as do the tables of candidates, metrics and ranks."""

    __tablename__ = "rankings"

    method: Mapped[str]
    aggregation: Mapped[str]
    seed: Mapped[int] = mapped_column(BigInteger)
    total_rows: Mapped[int] = mapped_column(BigInteger)
    flagged_rows: Mapped[int] = mapped_column(BigInteger)
    contamination: Mapped[float]
    contamination_source: Mapped[str]
    threshold: Mapped[float]
    kemeny_optimal: Mapped[bool]
    warnings: Mapped[list[str]]


class CandidateRow(OfSelection):
    """A candidate has either a rank or the reason why it was skipped."""

    __tablename__ = "candidates"

    name: Mapped[str] = mapped_column(primary_key=True)
    family: Mapped[str]
    params: Mapped[dict[str, Any]]
    rank: Mapped[int | None]
    weight: Mapped[float | None]
    """The candidate's weight in the recommended model."""
    fit_seconds: Mapped[float | None]
    score_seconds: Mapped[float | None]
    device: Mapped[str | None]
    training_rows: Mapped[int | None] = mapped_column(BigInteger)
    skipped_reason: Mapped[str | None]


def _of_candidate() -> tuple[ForeignKeyConstraint]:
    parent = ["candidates.selection_id", "candidates.name"]
    return (ForeignKeyConstraint(["selection_id", "candidate"], parent, ondelete="CASCADE"),)


class OfCandidate(Base):
    __abstract__ = True

    selection_id: Mapped[str] = mapped_column(String(32), primary_key=True, sort_order=-1)
    candidate: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)


class MetricRow(OfCandidate):
    __tablename__ = "metrics"
    __table_args__ = _of_candidate()

    metric: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[float]


class RankRow(OfCandidate):
    __tablename__ = "ranks"
    __table_args__ = _of_candidate()

    aggregation: Mapped[str] = mapped_column(primary_key=True)
    rank: Mapped[int]
    points: Mapped[float | None]


class WorkerRow(Base):
    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(primary_key=True)
    host: Mapped[str]
    queues: Mapped[list[str]]
    best_queue: Mapped[Queue] = mapped_column(String(16), index=True)
    """The last of `cpu`, `gpu` and `cuda` that it serves, so that an index finds such workers."""
    slots: Mapped[int]
    """How many units the worker runs at once, or 0 while it takes no new ones."""
    embedded: Mapped[bool]
    expires_at: Mapped[datetime]
    swept_at: Mapped[datetime | None] = mapped_column(index=True)
    """When it last looked for overdue units, on behalf of all the broker's workers."""


class RemovalRow(Base):
    """Lists files that are to be removed, until they have been."""

    __tablename__ = "removals"

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    place: Mapped[str] = mapped_column(index=True)
    due_at: Mapped[datetime] = mapped_column(index=True)


class StoreRow(Base):
    """This table's one row names the file that marks this database's file store."""

    __tablename__ = "file_store"

    id: Mapped[str] = mapped_column(String(32), primary_key=True)


RESOURCES: tuple[type[Resource], ...] = (DatasetRow, SelectionRow, ModelRow, JobRow)
