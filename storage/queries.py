"""Queries on what users store. Ownership is scoped here, and for deployments in `versions`.

The caller's transaction commits; nothing in `storage`'s query modules does.
"""

from collections.abc import Sequence
from typing import TypeVar

from sqlalchemy import Select, bindparam, delete, func, select
from sqlalchemy.orm import Session, aliased

from uoms.storage.tables import (
    RESOURCES,
    UNFINISHED,
    JobRow,
    ModelRow,
    Owned,
    RevisionRow,
    SelectionRow,
)
from uoms.storage.values import is_id

R = TypeVar("R", bound=Owned)

OWN_MODEL = select(ModelRow.id).where(
    ModelRow.owner == bindparam("owner"), ModelRow.id == bindparam("id")
)


class NotFoundError(LookupError):
    """The resource is missing, or is someone else's: nobody may learn what exists."""

    def __init__(self, kind: type[Owned] | str, identifier: str) -> None:
        word = kind if isinstance(kind, str) else kind.__tablename__[:-1]
        super().__init__(f'There is no {word} "{identifier:.100}".')


class ConflictError(Exception):
    """The request is sound, but the present state does not allow it."""


def _owned(table: type[R], owner: str) -> Select[R]:
    return select(table).where(table.owner == owner)


def find(session: Session, owner: str, table: type[R], identifier: str) -> R:
    query = _owned(table, owner).where(table.id == identifier)
    if not is_id(identifier) or (row := session.scalar(query)) is None:
        raise NotFoundError(table, identifier)
    return row


def newest(
    session: Session, owner: str, table: type[R], before: str | None, count: int, **having: str
) -> Sequence[R]:
    query = _owned(table, owner).filter_by(**having).order_by(table.id.desc()).limit(count)
    return session.scalars(query if before is None else query.where(table.id < before)).all()


def selection_with_key(session: Session, owner: str, key: str) -> SelectionRow | None:
    return session.scalar(_owned(SelectionRow, owner).where(SelectionRow.idempotency_key == key))


def job_with_key(session: Session, owner: str, key: str) -> JobRow | None:
    return session.scalar(_owned(JobRow, owner).where(JobRow.idempotency_key == key))


def count_unfinished_jobs(session: Session, owner: str) -> int:
    query = _owned(JobRow, owner).where(JobRow.status.in_(UNFINISHED))
    return session.scalar(query.with_only_columns(func.count())) or 0


def count_unfinished(session: Session, owner: str) -> int:
    """Count an owner's unfinished selections. Children count, and their parents do not."""
    child = aliased(SelectionRow)
    is_parent = select(child).where(child.parent_id == SelectionRow.id).exists()
    query = _owned(SelectionRow, owner).where(SelectionRow.status.in_(UNFINISHED), ~is_parent)
    return session.scalar(query.with_only_columns(func.count())) or 0


def children(session: Session, parent_id: str) -> list[SelectionRow]:
    """Return the children of a parent that the caller has found, in the order of their groups."""
    query = select(SelectionRow).where(SelectionRow.parent_id == parent_id)
    rows = session.scalars(query.execution_options(populate_existing=True))
    return sorted(rows, key=lambda row: row.group_value or "")


def revision(session: Session, row: SelectionRow, number: int | None) -> RevisionRow | None:
    """Return a revision of a selection, by default the latest."""
    return session.get(RevisionRow, (row.id, number or row.revision))


def has_resources(session: Session, owner: str | None = None) -> bool:
    """Say whether this owner, or with None anyone, has stored anything."""
    queries = (select(table) if owner is None else _owned(table, owner) for table in RESOURCES)
    return any(session.scalar(select(query.exists())) for query in queries)


def remove(session: Session, table: type[Owned], identifier: str) -> None:
    session.execute(delete(table).where(table.id == identifier))
