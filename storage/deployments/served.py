"""The scores that a deployment has served, where it keeps them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from sqlalchemy import Connection, delete, func, insert, select, tuple_
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from uoms.serving.body_formats import ScoredRow
from uoms.storage.database import Database, Transaction
from uoms.storage.deployments import rollups
from uoms.storage.deployments.tables import DeploymentRow, RollupRow, ServedRow
from uoms.storage.values import now

BATCH_ROWS = 5000
"""A transaction writes no more rows than this: SQLite has one writer, and workers wait for it."""

_ADD = insert(ServedRow)
_IN_ORDER = (ServedRow.served_at, ServedRow.id)
_NEWEST_FIRST = [column.desc() for column in _IN_ORDER]


def add(
    connection: Connection,
    lines: Sequence[ScoredRow],
    *,
    deployment_id: str,
    version: int,
    served_at: datetime,
    stream: str | None = None,
) -> None:
    if not lines:
        return
    same = {
        "deployment_id": deployment_id,
        "version": version,
        "served_at": served_at,
        "stream": stream,
    }
    rows = [same | {"score": s, "is_anomaly": flag, "timestamp": t} for s, flag, t in lines]
    connection.execute(_ADD, rows)
    scores, flags, _ = zip(*lines, strict=True)
    rollups.add(connection, deployment_id, version, served_at, scores, sum(flags))


def keep(database: Database, deployment_id: str, version: int, lines: Sequence[ScoredRow]) -> None:
    add_batch = partial(add, deployment_id=deployment_id, version=version, served_at=now())
    for start in range(0, len(lines), BATCH_ROWS):
        try:
            with database.engine.begin() as connection:
                add_batch(connection, lines[start : start + BATCH_ROWS])
        except IntegrityError:
            return  # The deployment was deleted meanwhile.


def add_unless_deleted(
    transaction: Transaction, deployment_id: str, version: int, lines: Sequence[ScoredRow]
) -> None:
    own = select(DeploymentRow.id).where(DeploymentRow.id == deployment_id)
    if transaction.run(own.with_for_update(read=True, key_share=True)).first():
        connection, moment = transaction.session.connection(), transaction.now
        add(connection, lines, deployment_id=deployment_id, version=version, served_at=moment)


def newest(
    session: Session, deployment_id: str, before: int | None, count: int
) -> Sequence[ServedRow]:
    query = select(ServedRow).where(own := ServedRow.deployment_id == deployment_id)
    if before is not None:
        last = select(ServedRow.served_at).where(own, ServedRow.id == before).scalar_subquery()
        query = query.where(tuple_(*_IN_ORDER) < tuple_(last, before))
    return session.scalars(query.order_by(*_NEWEST_FIRST).limit(count)).all()


def first_second(session: Session, deployment_id: str, since: datetime) -> int | None:
    """Find the first whole second from `since` on in which a score was kept, in Unix time.

    Totals are read from there, since retention has broken the periods that began earlier.
    """
    start = datetime.fromtimestamp(math.ceil(since.timestamp()), UTC)
    own = ServedRow.deployment_id == deployment_id, ServedRow.served_at >= start
    first = session.scalar(select(func.min(ServedRow.served_at)).where(*own))
    return None if first is None else int(first.timestamp())


def latest_flags(session: Session, deployment_id: str, version: int, count: int) -> Sequence[bool]:
    query = select(ServedRow.is_anomaly).where(
        ServedRow.deployment_id == deployment_id, ServedRow.version == version
    )
    return session.scalars(query.order_by(*_NEWEST_FIRST).limit(count)).all()


def delete_scores(database: Database, deployment_id: str, before: datetime | None = None) -> None:
    """Delete all of a deployment's scores and their totals, or those before a whole second."""
    scores = select(ServedRow.id).where(ServedRow.deployment_id == deployment_id)
    scores = scores if before is None else scores.where(ServedRow.served_at < before)
    second = None if before is None else int(before.timestamp())
    totals = select(RollupRow.id).where(*rollups.chosen(deployment_id, second))
    # The totals go first, since only scores that are left bring `expire` back after a crash.
    for statement in (
        delete(RollupRow).where(RollupRow.id.in_(totals.limit(BATCH_ROWS))),
        delete(ServedRow).where(ServedRow.id.in_(scores.limit(BATCH_ROWS))),
    ):
        while True:
            with database.engine.begin() as connection:
                if not connection.execute(statement).rowcount:
                    break


def expire(database: Database, before: datetime) -> None:
    before = before.replace(microsecond=0)
    old = (ServedRow.deployment_id == DeploymentRow.id) & (ServedRow.served_at < before)
    with database.sessions() as session:
        found = session.scalars(select(DeploymentRow.id).where(select(1).where(old).exists())).all()
    for deployment_id in found:
        delete_scores(database, deployment_id, before)
