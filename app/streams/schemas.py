"""Streams on the wire."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, StrictBool
from sqlalchemy.orm import Session

from uoms.analyses.events.time_axis import Moment, TimeAxis
from uoms.app.deployments.schemas import VersionNumber
from uoms.app.requests.bodies import Body
from uoms.app.streams.choosing import model_of
from uoms.serving.streams.admission import Rejection
from uoms.serving.streams.options import AlarmOptions, ReplayOptions
from uoms.serving.streams.state import StreamState, StreamStatus
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.streams.tables import StreamRow
from uoms.storage.values import now
from uoms.table_io.base.options import ReadOptions

_LOOK_AHEAD = "How many later rows, or steps of a grid, a score waits for."
_PENDING = "How many rows or steps are waiting for their scores."


class FeedRequest(BaseModel):
    rows: list[dict[str, Any]]


class RejectedRow(BaseModel):
    row: int = Field(description="Its place in the request, from 0.")
    reason: Rejection


class FeedAnswer(BaseModel):
    timestamps: list[Moment] = Field(description="With no time column, the rows' numbers.")
    scores: list[float | None]
    is_anomaly: list[bool]
    status: StreamStatus
    look_ahead: int = Field(description=_LOOK_AHEAD)
    pending: int = Field(description=_PENDING)
    rejected: list[RejectedRow]
    warnings: list[str]
    version: int = Field(description="The deployment's live one.")
    model_id: str = Field(description="The model that scored, which may be the stream's own.")


class StreamChange(Body):
    """A setting that is left out stays as it is, and null returns it to the deployment's."""

    model_id: str | None = None
    alarms: AlarmOptions | None = None


class StreamRequest(StreamChange):
    name: str


class Mute(Body):
    duration: str = Field(max_length=100, description="From now, such as 30min or 2h.")


class Acceptance(Body):
    since: str | float | None = Field(
        default=None, description="When the change began; by default, when the open incident did."
    )


class IncidentVerdict(Body):
    is_anomaly: StrictBool | None = Field(description="Null withdraws the verdict.")


class ReplayTarget(Body):
    version: VersionNumber | None = Field(default=None, description="In place of the live one.")
    stream: str | None = Field(default=None, description="Use this stream's model and settings.")


class ReplayRequest(ReplayTarget, ReplayOptions, ReadOptions):
    """A stored dataset, or a source's file or query. Alarm settings default to those in force."""

    dataset_id: str | None = None
    source: str | None = None
    path: str | None = None
    events: list[Any] | str | None = Field(
        default=None, description="Known failures: a list of times or pairs, or the text of a CSV."
    )


class Stream(BaseModel):
    id: str = Field(description="What SQL and the metrics know it by.")
    name: str
    status: StreamStatus
    model_id: str
    model_source: Literal["deployment", "group", "own"]
    rows: int = Field(description="How many it has taken.")
    last_time: Moment | None = Field(description="Of its newest row.")
    score: float | None = Field(description="The latest.")
    threshold: float
    look_ahead: int = Field(description=_LOOK_AHEAD)
    pending: int = Field(description=_PENDING)
    alarms: AlarmOptions = Field(description="Its own settings, which replace the deployment's.")
    muted_until: datetime | None
    received_at: datetime | None = Field(description="When its latest reading arrived.")
    silent_at: datetime | None = Field(description="When it will be silent, if no other does.")
    refit_id: str | None = Field(description="The selection that its latest `accept` started.")
    created_at: datetime

    @classmethod
    def of(
        cls,
        session: Session,
        deployment: DeploymentRow,
        row: StreamRow,
        moment: datetime | None = None,
    ) -> Self:
        state = StreamState.model_validate_json(row.state)
        model, choice = model_of(session, deployment, row)
        summary, axis = model.summary, TimeAxis(state.axis == "dates")
        muted = row.muted_until is not None and row.muted_until > (moment or now())
        on_a_grid = bool((summary.get("timeline") or {}).get("grid"))
        return cls(
            id=row.id,
            name=row.name,
            status=row.status,
            model_id=model.id,
            model_source="own" if choice.is_own else "group" if choice.model_id else "deployment",
            rows=state.rows,
            last_time=None if state.newest is None else axis.moment(state.newest),
            score=state.latest_score,
            threshold=summary["threshold"],
            look_ahead=summary.get("look_ahead", 0) + on_a_grid,
            pending=state.pending,
            alarms=AlarmOptions(**row.alarms or {}),
            muted_until=row.muted_until if muted else None,
            received_at=row.received_at,
            silent_at=row.silent_at,
            refit_id=row.refit_id,
            created_at=row.created_at,
        )


class KeptReadings(BaseModel):
    timestamps: list[Moment]
    values: dict[str, list[float | None]] = Field(description="For each sensor that holds numbers.")


class KeptRows(BaseModel):
    """The latest lines, oldest first. The readings include those that still wait for a score."""

    timestamps: list[Moment]
    scores: list[float | None]
    is_anomaly: list[bool]
    thresholds: list[float]
    readings: KeptReadings
