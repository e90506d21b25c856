"""Stores and finds incidents."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from uoms.detectors.model.manifest import Axis
from uoms.serving.streams.state import Episode
from uoms.storage.database import Transaction
from uoms.storage.queries import NotFoundError
from uoms.storage.streams.tables import IncidentRow
from uoms.storage.values import is_id, new_id

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class StreamKey(NamedTuple):
    owner: str
    deployment_id: str
    deployment: str
    id: str
    name: str


def as_date(tick: float | None, axis: Axis | None) -> datetime | None:
    """Give None for what SQL cannot hold as a date."""
    if tick is None or axis != "dates" or not -6e16 < tick < 2.5e17:
        return None
    return _EPOCH + timedelta(microseconds=tick)


def record(
    transaction: Transaction, stream: StreamKey, axis: Axis, episode: Episode, *, is_new: bool
) -> IncidentRow:
    session, is_open = transaction.session, episode.closed is None
    if is_new:
        own = {"deployment_id": stream.deployment_id, "stream_id": stream.id, "stream": stream.name}
        row = IncidentRow(id=new_id(), **own, number=episode.number, opened_at=transaction.now)
    else:
        query = select(IncidentRow).filter_by(stream_id=stream.id, number=episode.number)
        row = session.scalars(query).one()
    row.kind, row.axis, row.episode = episode.kind, axis, episode.model_dump_json()
    row.status, row.closed_at = ("open", None) if is_open else ("closed", transaction.now)
    row.start_time, row.peak_time = as_date(episode.start, axis), as_date(episode.peak, axis)
    row.end_time, row.score = as_date(None if is_open else episode.end, axis), episode.score
    row.drivers = [each.model_dump() for each in episode.drivers]
    session.add(row)
    return row


def episode_of(row: IncidentRow) -> Episode:
    return Episode.model_validate_json(row.episode)


def find(session: Session, deployment_id: str, identifier: str) -> IncidentRow:
    query = select(IncidentRow).filter_by(deployment_id=deployment_id, id=identifier)
    if not is_id(identifier) or (row := session.scalar(query)) is None:
        raise NotFoundError("incident", identifier)
    return row


def newest(
    session: Session, before: str | None = None, count: int | None = None, **having: Any
) -> Sequence[IncidentRow]:
    """List the incidents whose columns have these values. None stands for any."""
    query = select(IncidentRow).filter_by(**{k: v for k, v in having.items() if v is not None})
    query = query if before is None else query.where(IncidentRow.id < before)
    return session.scalars(query.order_by(IncidentRow.id.desc()).limit(count)).all()


def judged(session: Session, deployment_id: str) -> Sequence[IncidentRow]:
    """List a deployment's incidents that have a verdict, and times that a file can share."""
    own = IncidentRow.deployment_id == deployment_id, IncidentRow.is_anomaly.is_not(None)
    usable = IncidentRow.axis != "rows", IncidentRow.kind != "silent"
    return session.scalars(select(IncidentRow).where(*own, *usable)).all()
