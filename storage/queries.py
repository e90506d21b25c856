"""Every query. The caller's transaction commits; nothing here does."""

from collections.abc import Sequence
from typing import Any, TypeVar

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from storage.tables import UNFINISHED, Resource, SelectionRow, Status, now

R = TypeVar("R", bound=Resource)


class NotFoundError(LookupError):
    def __init__(self, table: type[Resource], identifier: str) -> None:
        super().__init__(f'There is no {table.__tablename__[:-1]} "{identifier}".')


def find(session: Session, table: type[R], identifier: str) -> R:
    row = session.get(table, identifier)
    if row is None:
        raise NotFoundError(table, identifier)
    return row


def remove(session: Session, table: type[Resource], identifier: str) -> None:
    """One statement, so that of two requests at once only one goes on to remove the files."""
    if not session.scalar(delete(table).where(table.id == identifier).returning(table.id)):
        raise NotFoundError(table, identifier)


def newest(session: Session, table: type[R], before: str | None, count: int) -> Sequence[R]:
    query = select(table).order_by(table.id.desc()).limit(count)
    return session.scalars(query if before is None else query.where(table.id < before)).all()


def selection_with_key(session: Session, key: str) -> SelectionRow | None:
    return session.scalar(select(SelectionRow).where(SelectionRow.idempotency_key == key))


def unfinished_selections(session: Session) -> Sequence[str]:
    query = select(SelectionRow.id).where(SelectionRow.status.in_(UNFINISHED))
    return session.scalars(query.order_by(SelectionRow.id)).all()


def advance(session: Session, selection_id: str, status: Status, **values: Any) -> bool:
    """Change a selection unless it has ended, and say whether it did. An ending is final."""
    if status not in UNFINISHED:
        values["finished_at"] = now()
    query = (
        update(SelectionRow)
        .where(SelectionRow.id == selection_id, SelectionRow.status.in_(UNFINISHED))
        .values(status=status, **values)
    )
    return session.scalar(query.returning(SelectionRow.id)) is not None
