"""The scores that a deployment has served, where it keeps them."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Connection,
    Integer,
    cast,
    delete,
    extract,
    func,
    insert,
    select,
    tuple_,
)
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from uoms.storage.database import Database
from uoms.storage.deployments.tables import DeploymentRow, ServedRow
from uoms.storage.values import now

_BATCH_ROWS = 5000
"""A transaction writes no more rows than this: SQLite has one writer, and workers wait for it."""

_ADD = insert(ServedRow)
_IN_ORDER = (ServedRow.served_at, ServedRow.id)
_NEWEST_FIRST = [column.desc() for column in _IN_ORDER]
_FLAGGED = func.sum(cast(ServedRow.is_anomaly, Integer))

ScoredRow = tuple[float, bool, datetime | None]


class PeriodStats(NamedTuple):
    start: int
    """When the period starts, in Unix time."""
    version: int
    scored: int
    flagged: int
    mean_score: float
    highest_score: float


def add(connection: Connection, lines: Sequence[ScoredRow], **same: object) -> None:
    """`same` holds the columns that all the lines share."""
    if rows := [same | {"score": s, "is_anomaly": flag, "timestamp": t} for s, flag, t in lines]:
        connection.execute(_ADD, rows)


def keep(database: Database, deployment_id: str, version: int, lines: Sequence[ScoredRow]) -> None:
    same = {"deployment_id": deployment_id, "version": version, "served_at": now()}
    for start in range(0, len(lines), _BATCH_ROWS):
        try:
            with database.engine.begin() as connection:
                add(connection, lines[start : start + _BATCH_ROWS], **same)
        except IntegrityError:
            return  # The deployment was deleted meanwhile.


def newest(
    session: Session, deployment_id: str, before: int | None, count: int
) -> Sequence[ServedRow]:
    query = select(ServedRow).where(own := ServedRow.deployment_id == deployment_id)
    if before is not None:
        last = select(ServedRow.served_at).where(own, ServedRow.id == before).scalar_subquery()
        query = query.where(tuple_(*_IN_ORDER) < tuple_(last, before))
    return session.scalars(query.order_by(*_NEWEST_FIRST).limit(count)).all()


def first_time(session: Session, deployment_id: str, since: datetime) -> datetime | None:
    own = ServedRow.deployment_id == deployment_id, ServedRow.served_at >= since
    return session.scalar(select(func.min(ServedRow.served_at)).where(*own))


def periods(
    session: Session, deployment_id: str, since: datetime, seconds: int
) -> list[PeriodStats]:
    unix_time = extract("epoch", ServedRow.served_at)
    # PostgreSQL would round the fraction of a second, which SQLite does not give.
    whole = unix_time if session.get_bind().dialect.name == "sqlite" else func.floor(unix_time)
    start = (cast(whole, BigInteger) // seconds * seconds).label("start")
    figures = func.count(), _FLAGGED, func.avg(ServedRow.score), func.max(ServedRow.score)
    query = select(start, ServedRow.version, *figures).where(
        ServedRow.deployment_id == deployment_id, ServedRow.served_at >= since
    )
    query = query.group_by("start", ServedRow.version).order_by("start", func.min(ServedRow.id))
    return [PeriodStats(*found) for found in session.execute(query)]


def latest_flags(session: Session, deployment_id: str, version: int, count: int) -> Sequence[bool]:
    query = select(ServedRow.is_anomaly).where(
        ServedRow.deployment_id == deployment_id, ServedRow.version == version
    )
    return session.scalars(query.order_by(*_NEWEST_FIRST).limit(count)).all()


def delete_scores(database: Database, deployment_id: str, before: datetime | None = None) -> None:
    """Delete all of a deployment's scores, or those served before a time."""
    batch = select(ServedRow.id).where(ServedRow.deployment_id == deployment_id).limit(_BATCH_ROWS)
    batch = batch if before is None else batch.where(ServedRow.served_at < before)
    while True:
        with database.engine.begin() as connection:
            if not connection.execute(delete(ServedRow).where(ServedRow.id.in_(batch))).rowcount:
                return


def expire(database: Database, before: datetime) -> None:
    old = (ServedRow.deployment_id == DeploymentRow.id) & (ServedRow.served_at < before)
    with database.sessions() as session:
        found = session.scalars(select(DeploymentRow.id).where(select(1).where(old).exists())).all()
    for deployment_id in found:
        delete_scores(database, deployment_id, before)
