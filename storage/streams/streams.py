"""Queries on streams. Callers have found the deployment, and so checked its owner."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.orm import Session

from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow, VersionRow
from uoms.storage.queries import ConflictError, NotFoundError
from uoms.storage.streams.tables import MAX_NAME, StreamRow
from uoms.storage.tables import RevisionRow, SelectionRow

FEEDING = (
    select(
        func.now(),
        DeploymentRow.id,
        DeploymentRow.keep_scores,
        DeploymentRow.alarms,
        VersionRow.version,
        VersionRow.model_id,
        StreamRow.id,
        StreamRow.revision,
        StreamRow.state,
        StreamRow.model_id,
        StreamRow.derived_from,
        StreamRow.alarms,
        StreamRow.muted_until,
    )
    .join_from(DeploymentRow, VersionRow)
    .outerjoin(
        StreamRow,
        (StreamRow.deployment_id == DeploymentRow.id) & (StreamRow.name == bindparam("stream")),
    )
    .where(
        DeploymentRow.owner == bindparam("owner"),
        DeploymentRow.name == bindparam("name"),
        VersionRow.version == DeploymentRow.version,
    )
)
"""This query finds all that it takes to feed a stream, which need not exist yet."""

_ADVANCE = update(StreamRow).where(
    StreamRow.id == bindparam("stream_id"), StreamRow.revision == bindparam("read_revision")
)


def is_name(text: str) -> bool:
    tidy = text.isprintable() and text == text.strip() and "/" not in text
    return tidy and len(text) <= MAX_NAME and text.strip(".") != ""


def find(session: Session, deployment_id: str, name: str, *, lock: bool = False) -> StreamRow:
    """With `lock`, a request that is feeding the stream ends first, or starts again."""
    query = select(StreamRow).filter_by(deployment_id=deployment_id, name=name)
    row = session.scalar(query.with_for_update() if lock else query) if is_name(name) else None
    if row is None:
        raise NotFoundError(StreamRow, name)
    return row


def exists(session: Session, deployment_id: str, name: str) -> bool:
    query = select(StreamRow).filter_by(deployment_id=deployment_id, name=name)
    return bool(session.scalar(select(query.exists())))


def following(session: Session, deployment_id: str) -> Sequence[StreamRow]:
    """List the streams that have no model of their own."""
    follows = StreamRow.model_id.is_(None) | StreamRow.derived_from.is_not(None)
    query = select(StreamRow).where(StreamRow.deployment_id == deployment_id, follows)
    return session.scalars(query).all()


def locked(session: Session, *conditions: Any) -> Sequence[StreamRow]:
    query = select(StreamRow).where(*conditions).order_by(StreamRow.id).with_for_update()
    return session.scalars(query).all()


def newest(
    session: Session, deployment_id: str, status: str | None, before: str | None, count: int
) -> Sequence[StreamRow]:
    query = select(StreamRow).where(StreamRow.deployment_id == deployment_id)
    query = query if status is None else query.where(StreamRow.status == status)
    query = query if before is None else query.where(StreamRow.id < before)
    return session.scalars(query.order_by(StreamRow.id.desc()).limit(count)).all()


def require_room(session: Session, owner: str, limit: int) -> None:
    if (session.scalar(select(func.count()).where(StreamRow.owner == owner)) or 0) >= limit:
        raise ConflictError(
            f"You have {limit:,} streams, which is the limit. Delete one, or check this one's name."
        )


def advance(transaction: Transaction, stream_id: str, revision: int, **values: Any) -> bool:
    """Change a stream, unless it has changed since `revision` was read."""
    same = {"stream_id": stream_id, "read_revision": revision, "revision": revision + 1}
    return bool(transaction.run(_ADVANCE, **same, **values).rowcount)


def overdue(session: Session, moment: datetime) -> list[tuple[str, timedelta]]:
    """List the streams whose silence has lasted too long, each with how long it might last."""
    query = select(StreamRow.id, StreamRow.received_at, StreamRow.silent_at)
    found = session.execute(query.where(StreamRow.silent_at <= moment))
    return [(identifier, due - last) for identifier, last, due in found if last and due]


def any_refits_with(session: Session, selection_id: str) -> bool:
    """Say whether this selection is the latest refit of any stream."""
    query = select(StreamRow.id).where(StreamRow.refit_id == selection_id)
    return session.scalar(query.limit(1)) is not None


def model_of_group(session: Session, model_id: str, group: str) -> str | None:
    """Find a group's latest model in the `group_by` selection that made another group's."""
    query = select(SelectionRow.parent_id).join(RevisionRow).where(RevisionRow.model_id == model_id)
    parent_id = session.scalar(query.limit(1))
    children = queries.children(session, parent_id) if parent_id else []
    return next((each.model_id for each in children if each.group_value == group), None)


def require_unused(session: Session, model_id: str) -> None:
    query = select(DeploymentRow.name, StreamRow.name).join(StreamRow)
    if found := session.execute(query.where(StreamRow.model_id == model_id).limit(1)).first():
        raise ConflictError(
            f'The model scores stream "{found[1]}" of deployment "{found[0]}". Give that another '
            "model, or delete it first."
        )
