"""The tables of streams."""

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, BigInteger, ForeignKey, Index, String, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from uoms.detectors.model.manifest import Axis
from uoms.serving.streams.state import IncidentKind, StreamStatus
from uoms.storage.tables import Base, KeyRow, Owned, key_reference, optional_reference

MAX_NAME = 128


def _part_of(table: str) -> ForeignKey:
    return ForeignKey(f"{table}.id", ondelete="CASCADE")


class StreamRow(Owned):
    __tablename__ = "streams"
    __table_args__ = (
        UniqueConstraint("deployment_id", "name"),
        Index("ix_streams_deployment_id", "deployment_id", "id"),
        Index("ix_streams_status", "deployment_id", "status", "id"),
    )

    deployment_id: Mapped[str] = mapped_column(_part_of("deployments"))
    name: Mapped[str] = mapped_column(String(MAX_NAME))
    revision: Mapped[int] = mapped_column(BigInteger, default=0)
    """Every change raises it. A request's result is stored only on the revision that it read."""
    state: Mapped[str]
    """A `StreamState` as JSON."""
    status: Mapped[StreamStatus] = mapped_column(String(16))
    model_id: Mapped[str | None] = optional_reference("models")
    """The model that scores it, unless that is the deployment's live one."""
    derived_from: Mapped[str | None] = mapped_column(String(32))
    """The live model that `model_id` was looked up for. It is null if the stream has its own."""
    alarms: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    muted_until: Mapped[datetime | None]
    received_at: Mapped[datetime | None]
    silent_at: Mapped[datetime | None]
    """This has no index, which PostgreSQL would have to rewrite for every request."""
    refit_id: Mapped[str | None] = optional_reference("selections")
    """The latest refit of its kept rows. Only that one's model can become its own."""
    refit_since: Mapped[float | None]


class BatchRow(Base):
    """The rows that one request added, with their answer."""

    __tablename__ = "stream_batches"
    __table_args__ = (
        Index("ix_stream_batches_newest", "stream_id", "newest"),
        Index(
            "ix_stream_batches_key",
            "stream_id",
            "idempotency_key",
            postgresql_where=text("idempotency_key IS NOT NULL"),
            sqlite_where=text("idempotency_key IS NOT NULL"),
        ),
    )

    stream_id: Mapped[str] = mapped_column(_part_of("streams"), primary_key=True)
    first_row: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    oldest: Mapped[float]
    """The tick of its first row."""
    newest: Mapped[float]
    """The stream's newest tick once it was added, which never falls."""
    idempotency_key: Mapped[str | None] = mapped_column(String(255))
    content: Mapped[bytes]


class IncidentRow(Base):
    __tablename__ = "incidents"
    __table_args__ = (
        UniqueConstraint("stream_id", "number"),
        Index("ix_incidents_deployment_id", "deployment_id", "status", "kind", "id"),
        Index("ix_incidents_stream_id", "stream_id", "status", "kind", "id"),
    )

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    deployment_id: Mapped[str] = mapped_column(_part_of("deployments"))
    stream_id: Mapped[str] = mapped_column(_part_of("streams"))
    stream: Mapped[str] = mapped_column(String(MAX_NAME))
    number: Mapped[int]
    kind: Mapped[IncidentKind] = mapped_column(String(16))
    status: Mapped[str] = mapped_column(String(16), index=True)
    start_time: Mapped[datetime | None]
    end_time: Mapped[datetime | None]
    peak_time: Mapped[datetime | None]
    score: Mapped[float | None]
    drivers: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    is_anomaly: Mapped[bool | None]
    verdict_key_id: Mapped[str | None] = key_reference()
    judged_by: Mapped[KeyRow | None] = relationship(lazy="selectin")
    opened_at: Mapped[datetime]
    closed_at: Mapped[datetime | None]
    axis: Mapped[Axis] = mapped_column(String(16))
    episode: Mapped[str]
    """An `Episode` as JSON, from which the columns above are written for those who use SQL."""
