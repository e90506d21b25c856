"""Stores and finds incidents."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple, get_args

from sqlalchemy import select, union_all
from sqlalchemy.orm import Session

from uoms.detectors.model.manifest import Axis
from uoms.serving.streams.state import Episode, IncidentKind
from uoms.storage.database import Transaction
from uoms.storage.queries import NotFoundError
from uoms.storage.streams.tables import IncidentRow
from uoms.storage.values import is_id, new_id

IncidentStatus = Literal["open", "closed"]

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
    session: Session,
    deployment_id: str,
    before: str | None,
    count: int,
    *,
    stream_id: str | None = None,
    status: IncidentStatus | None = None,
    kind: IncidentKind | None = None,
) -> Sequence[IncidentRow]:
    """List the incidents that have these values. None stands for any.

    Each status and kind has its own stretch of an index, so a rare one is found without a search.
    """
    own = {"stream_id": stream_id} if stream_id else {"deployment_id": deployment_id}
    ids = select(IncidentRow.id).filter_by(**own).order_by(IncidentRow.id.desc())
    ids = ids if before is None else ids.where(IncidentRow.id < before)
    stretches = (
        ids.filter_by(status=each_status, kind=each_kind).limit(count).subquery().select()
        for each_status in ([status] if status else get_args(IncidentStatus))
        for each_kind in ([kind] if kind else get_args(IncidentKind))
    )
    found = union_all(*stretches).subquery()
    page = select(found.c.id).order_by(found.c.id.desc()).limit(count)
    query = select(IncidentRow).where(IncidentRow.id.in_(page))
    return sorted(session.scalars(query), key=lambda row: row.id, reverse=True)


def of_stream(session: Session, stream_id: str) -> Sequence[IncidentRow]:
    """List all of a stream's incidents, newest first."""
    query = select(IncidentRow).filter_by(stream_id=stream_id)
    return session.scalars(query.order_by(IncidentRow.id.desc())).all()


def judged(session: Session, deployment_id: str) -> Sequence[IncidentRow]:
    """List a deployment's incidents that have a verdict, and times that a file can share."""
    own = IncidentRow.deployment_id == deployment_id, IncidentRow.is_anomaly.is_not(None)
    usable = IncidentRow.axis != "rows", IncidentRow.kind != "silent"
    return session.scalars(select(IncidentRow).where(*own, *usable)).all()
