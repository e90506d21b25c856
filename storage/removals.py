"""The list of files to remove. With it no crash leaves files behind, and nothing else is removed.

New files are listed before they are written, and struck off by the commit that adds their row.
Old files are listed by the commit that deletes their row.
"""

from collections.abc import Collection, Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from uoms.storage.database import Transaction
from uoms.storage.tables import RemovalRow
from uoms.storage.values import new_id

_LONGEST_WRITE_SECONDS = 24 * 3600
_LATE_WRITER_SECONDS = 120


def unless_added(turn: Transaction, places: Collection[str]) -> None:
    for place in places:
        _list(turn, place, _LONGEST_WRITE_SECONDS)


def discard(turn: Transaction, place: str) -> None:
    """Now, and once more later: a worker that has yet to hear may still be uploading."""
    _list(turn, place, 0)
    _list(turn, place, _LATE_WRITER_SECONDS)


def _list(turn: Transaction, place: str, seconds: float) -> None:
    turn.session.add(RemovalRow(id=new_id(), place=place, due_at=turn.after(seconds)))


def listed(session: Session, places: Collection[str]) -> Sequence[RemovalRow]:
    return session.scalars(select(RemovalRow).where(RemovalRow.place.in_(places))).all()


def due(turn: Transaction, place: str | None = None) -> Sequence[RemovalRow]:
    query = select(RemovalRow).where(RemovalRow.due_at <= turn.now).limit(100)
    return turn.session.scalars(query.where(RemovalRow.place == place) if place else query).all()


def strike_off(session: Session, rows: Sequence[RemovalRow]) -> None:
    session.execute(delete(RemovalRow).where(RemovalRow.id.in_([row.id for row in rows])))
