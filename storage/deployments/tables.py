"""The tables of deployments."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import JSON, BigInteger, ForeignKey, Index, Integer, String, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from uoms.storage.tables import Base, KeyRow, OfSelection, Owned, key_reference, optional_reference
from uoms.storage.values import now

NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
_SERIAL = BigInteger().with_variant(Integer, "sqlite")

Action = Literal["create", "promote", "rollback", "refit", "schedule"]


def _of_deployment() -> ForeignKey:
    return ForeignKey("deployments.id", ondelete="CASCADE")


class DeploymentRow(Owned):
    __tablename__ = "deployments"
    __table_args__ = (UniqueConstraint("owner", "name"),)

    name: Mapped[str] = mapped_column(String(64))
    version: Mapped[int]
    """The version that is live."""
    earlier: Mapped[list[int]] = mapped_column(JSON, default=list)
    """The versions that were live earlier. A rollback returns to the last."""
    promotions: Mapped[int] = mapped_column(default=0, server_default="0")
    """How often a user has promoted or rolled back."""
    keep_scores: Mapped[bool] = mapped_column(default=False)
    alarms: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    schedule: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    schedule_key_id: Mapped[str | None] = key_reference()
    """The key that set the schedule, in whose name it promotes."""
    refit_at: Mapped[datetime | None] = mapped_column(index=True)
    last_refit: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    scheduled_sha256: Mapped[str | None] = mapped_column(String(64))
    """Of the data that the schedule has last dealt with."""


class VersionRow(Base):
    __tablename__ = "deployment_versions"

    deployment_id: Mapped[str] = mapped_column(_of_deployment(), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    model_id: Mapped[str | None] = optional_reference("models")
    selection_id: Mapped[str | None] = optional_reference("selections")
    """The refit that made this version."""
    contamination: Mapped[float | None]
    note: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class HistoryRow(Base):
    """Records one change of a deployment's live version."""

    __tablename__ = "deployment_history"

    deployment_id: Mapped[str] = mapped_column(_of_deployment(), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    action: Mapped[Action] = mapped_column(String(16))
    version: Mapped[int]
    from_version: Mapped[int | None]
    key_id: Mapped[str | None] = key_reference()
    made_by: Mapped[KeyRow | None] = relationship(lazy="joined")
    created_at: Mapped[datetime] = mapped_column(default=now)


class RefitRow(OfSelection):
    """Marks a selection whose model is to become a version."""

    __tablename__ = "refits"

    deployment_id: Mapped[str] = mapped_column(_of_deployment(), index=True)
    promote_over: Mapped[int | None]
    """The new version goes live if the deployment's `promotions` are still so many."""
    key_id: Mapped[str | None] = key_reference()
    scheduled_sha256: Mapped[str | None] = mapped_column(String(64))


class ServedRow(Base):
    __tablename__ = "served_scores"
    __table_args__ = (
        Index("ix_served_scores_deployment_id", "deployment_id", "served_at", "id"),
        Index("ix_served_scores_version", "deployment_id", "version", "served_at", "id"),
        # Or SQLite would give a deleted row's id out again.
        {"sqlite_autoincrement": True},
    )

    id: Mapped[int] = mapped_column(_SERIAL, primary_key=True)
    deployment_id: Mapped[str] = mapped_column(_of_deployment())
    version: Mapped[int]
    served_at: Mapped[datetime]
    timestamp: Mapped[datetime | None]
    score: Mapped[float]
    is_anomaly: Mapped[bool]
    stream: Mapped[str | None] = mapped_column(String(128))


class RollupRow(Base):
    """Sums up the scores that one version served in one second, minute, hour or day."""

    __tablename__ = "score_rollups"
    __table_args__ = (
        Index("ix_score_rollups_deployment_id", "deployment_id", "seconds", "start"),
        Index(
            "ix_score_rollups_pending",
            "deployment_id",
            postgresql_where=text("seconds = 0"),
            sqlite_where=text("seconds = 0"),
        ),
    )

    id: Mapped[int] = mapped_column(_SERIAL, primary_key=True)
    deployment_id: Mapped[str] = mapped_column(_of_deployment())
    seconds: Mapped[int]
    """The length of its period, or 0 for one request's scores that no period includes yet."""
    start: Mapped[int] = mapped_column(BigInteger)
    """In Unix time, as is `first_served`."""
    version: Mapped[int]
    first_served: Mapped[float]
    scored: Mapped[int] = mapped_column(BigInteger)
    flagged: Mapped[int] = mapped_column(BigInteger)
    mean_score: Mapped[float]
    highest_score: Mapped[float]
