"""The list of files to remove. With it no crash leaves files behind, and nothing else is removed.

New files are listed before they are written, and unlisted by the commit that adds their row.
Old files are listed by the commit that deletes their row.
"""

from collections.abc import Collection, Sequence

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from uoms.storage.database import Transaction
from uoms.storage.tables import RemovalRow
from uoms.storage.values import new_id

_LONGEST_WRITE_SECONDS = 24 * 3600
_LATE_WRITER_SECONDS = 120


def schedule_unless_added(transaction: Transaction, places: Collection[str]) -> None:
    for place in places:
        _list(transaction, place, _LONGEST_WRITE_SECONDS)


def schedule(transaction: Transaction, place: str) -> None:
    """Remove files now and once more later: a worker that has yet to hear may be uploading."""
    _list(transaction, place, 0)
    _list(transaction, place, _LATE_WRITER_SECONDS)


def _list(transaction: Transaction, place: str, seconds: float) -> None:
    transaction.session.add(RemovalRow(id=new_id(), place=place, due_at=transaction.after(seconds)))


def listed(session: Session, places: Collection[str]) -> Sequence[RemovalRow]:
    """Lock the entries of these places, and so wait for a commit that is unlisting them."""
    query = select(RemovalRow).where(RemovalRow.place.in_(places)).order_by(RemovalRow.id)
    return session.scalars(query.with_for_update()).all()


def due(transaction: Transaction, place: str | None = None) -> Sequence[RemovalRow]:
    query = select(RemovalRow).where(RemovalRow.due_at <= transaction.now)
    query = query.where(RemovalRow.place == place) if place else query
    # In any fixed order, a hundred that keep failing would hide all the rest.
    return transaction.session.scalars(query.order_by(func.random()).limit(100)).all()


def unlist(session: Session, rows: Sequence[RemovalRow]) -> None:
    """Pass over entries that others have locked: they are unlisting the same ones."""
    found = select(RemovalRow.id).where(RemovalRow.id.in_([row.id for row in rows]))
    chosen = RemovalRow.id.in_(found.with_for_update(skip_locked=True))
    session.execute(delete(RemovalRow).where(chosen).execution_options(synchronize_session=False))
