"""A deployment on the wire."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, field_validator, model_validator
from sqlalchemy.orm import Session

from uoms.app.models.schemas import Scored
from uoms.app.requests.bodies import Body
from uoms.serving.streams.options import AlarmOptions
from uoms.storage.deployments import schedule, versions
from uoms.storage.deployments.tables import NAME_PATTERN, Action, DeploymentRow, VersionRow
from uoms.storage.keys import Author
from uoms.storage.tables import ModelRow, SelectionRow, Status
from uoms.storage.values import now
from uoms.table_io.base.names import listing
from uoms.table_io.base.options import ReadOptions

VersionNumber = Annotated[int, Field(ge=1, lt=2**31)]


class Schedule(Body):
    """Refit on a source's file or query, whenever the time comes and the data has changed."""

    cron: str = Field(max_length=200, description='In UTC: "0 3 * * *" is 03:00 each day.')
    source: str
    path: str | None = Field(default=None, description="The file; a query has none.")
    promote: bool = Field(default=False, description="Whether each new version goes live.")

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, value: str) -> str:
        schedule.next_time(value, now())
        return value


class DeploymentChange(Body):
    """A setting of the deployment that is left out stays as it is."""

    keep_scores: bool = Field(default=False, description="Store each score that is served.")
    schedule: Schedule | None = None
    alarms: AlarmOptions | None = Field(default=None, description="For its streams.")


class DeploymentRequest(DeploymentChange):
    name: str = Field(pattern=f"^{NAME_PATTERN}$")
    model_id: str


class VersionRequest(Body):
    model_id: str


class Promotion(Body):
    version: VersionNumber | None = None
    model_id: str | None = Field(default=None, description="It becomes a version, if it is none.")

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.version is None) == (self.model_id is None):
            raise ValueError('Give either "version" or "model_id"')
        return self


class Rollback(Body):
    from_version: VersionNumber | None = Field(
        default=None, description="409 unless this is live, so that a repeat undoes nothing more."
    )


class RefitOptions(Body):
    promote: bool = Field(default=False, description="Whether the new version goes live.")


class RefitRequest(ReadOptions, RefitOptions):
    """A stored dataset or a source's file or query. With neither, that of the schedule."""

    dataset_id: str | None = None
    source: str | None = None
    path: str | None = None


class ScheduledRefit(BaseModel):
    at: datetime
    selection_id: str | None = None
    status: Status | None = Field(default=None, description="Of that selection, as it is now.")
    skipped: str | None = Field(default=None, description="Why there was no need.")
    error: str | None = Field(default=None, description="Why it could not start, or failed.")


class Version(BaseModel, from_attributes=True):
    version: int
    model_id: str | None = Field(description="Null once the model is deleted.")
    selection_id: str | None = Field(description="The refit that made it.")
    contamination: float | None = Field(description="The share of its own rows that it flags.")
    note: str | None = Field(description="Why a refit that was to go live did not.")
    created_at: datetime


class HistoryEntry(BaseModel, from_attributes=True):
    """One change of the live version."""

    action: Action
    version: int = Field(description="The version that went live.")
    from_version: int | None = Field(description="The version that was live until then.")
    made_by: Author | None = Field(description="For `schedule`, the key that set the schedule.")
    created_at: datetime


class Deployment(BaseModel):
    name: str
    version: int = Field(description="The live one.")
    model_id: str
    previous_version: int | None = Field(description="Where a rollback leads.")
    made_live: HistoryEntry | None = Field(description="The newest entry of its history.")
    keep_scores: bool
    alarms: AlarmOptions
    schedule: Schedule | None
    next_refit_at: datetime | None
    last_scheduled_refit: ScheduledRefit | None
    warnings: list[str] = Field(description="How the live model differs for callers from the last.")
    created_at: datetime

    @classmethod
    def of(cls, session: Session, row: DeploymentRow) -> "Deployment":
        live, targets = versions.live(session, row), versions.rollback_targets(session, row)
        last = ScheduledRefit(**row.last_refit) if row.last_refit else None
        if last and last.selection_id and (run := session.get(SelectionRow, last.selection_id)):
            last.status, last.error = run.status, run.error
        earlier = session.get_one(VersionRow, (row.id, targets[-1])) if targets else live
        latest = versions.history(session, row, None, 1)
        return cls(
            name=row.name,
            version=row.version,
            model_id=str(live.model_id),
            previous_version=targets[-1] if targets else None,
            made_live=HistoryEntry.model_validate(latest[0]) if latest else None,
            keep_scores=row.keep_scores,
            alarms=AlarmOptions(**row.alarms or {}),
            schedule=row.schedule and Schedule.model_construct(**row.schedule),
            next_refit_at=row.refit_at,
            last_scheduled_refit=last,
            warnings=_column_warnings(session, earlier, live),
            created_at=row.created_at,
        )


def _column_warnings(session: Session, earlier: VersionRow, live: VersionRow) -> list[str]:
    was, needed = (
        session.get_one(ModelRow, v.model_id).summary["columns"] for v in (earlier, live)
    )
    found = []
    if added := [name for name in needed if name not in was]:
        found.append(
            f"Version {live.version} needs columns that version {earlier.version} did not: "
            f"{listing(added)}. Requests without them are refused."
        )
    if dropped := [name for name in was if name not in needed]:
        found.append(f"Version {live.version} no longer reads: {listing(dropped)}.")
    return found


class ScoredByVersion(Scored):
    version: int
    model_id: str


class ServedScore(BaseModel, from_attributes=True):
    served_at: datetime
    version: int
    timestamp: datetime | None = Field(description="The row's own, in a series with dates.")
    score: float
    is_anomaly: bool
    stream: str | None = Field(description="The stream that it was fed to, if any.")
