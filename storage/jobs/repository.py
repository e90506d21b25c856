"""Queries on the job state of one selection and its units."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, func, select, update

from uoms.storage.database import Transaction
from uoms.storage.tables import OPEN, UNFINISHED, SelectionRow, UnitRow

IS_PENDING = UnitRow.state.in_(("blocked", *OPEN))

_OWN = UnitRow.selection_id == bindparam("of")
_UPDATE_PROGRESS = (
    update(SelectionRow)
    .where(SelectionRow.id == bindparam("of"))
    .values(
        done=select(func.sum(UnitRow.settled)).where(_OWN).scalar_subquery(),
        work_seconds=select(func.coalesce(func.sum(UnitRow.seconds), 0))
        .where(_OWN)
        .scalar_subquery(),
    )
)
_AN_OPEN_UNIT = select(UnitRow.position).where(_OWN, UnitRow.state.in_(OPEN)).limit(1)
_A_FITTED_UNIT = select(UnitRow.position).where(_OWN, UnitRow.fitted > 0).limit(1)
_BLOCKED = select(UnitRow.position, UnitRow.step).where(_OWN, UnitRow.state == "blocked")
_BLOCKED_IN_ORDER = _BLOCKED.order_by(UnitRow.position)
_BLOCKED_NARROWING = _BLOCKED.where(UnitRow.step == "narrow")
_PAST_FIT_UNTIL = select(
    SelectionRow,
    select(UnitRow).where(UnitRow.selection_id == SelectionRow.id, UnitRow.fitted > 0).exists(),
).where(SelectionRow.status == "running", SelectionRow.fit_until < bindparam("now"))


def units(
    transaction: Transaction, selection_id: str, *conditions: ColumnElement[bool]
) -> Sequence[UnitRow]:
    query = select(UnitRow).where(UnitRow.selection_id == selection_id, *conditions)
    return transaction.session.scalars(query).all()


def unblock(transaction: Transaction, selection_id: str, through: int) -> None:
    chosen = UnitRow.state == "blocked", UnitRow.position <= through
    query = update(UnitRow).where(UnitRow.selection_id == selection_id, *chosen)
    transaction.session.execute(query.values(state="ready", due_at=transaction.now))


def skip_pending(transaction: Transaction, selection_id: str, reason: str) -> None:
    query = update(UnitRow).where(UnitRow.selection_id == selection_id, IS_PENDING)
    transaction.session.execute(query.values(state="skipped", claim=None, reason=reason))


def update_progress(transaction: Transaction, selection_id: str) -> None:
    transaction.run(_UPDATE_PROGRESS, of=selection_id)


def any_open(transaction: Transaction, selection_id: str) -> bool:
    return transaction.run(_AN_OPEN_UNIT, of=selection_id).first() is not None


def any_fitted(transaction: Transaction, selection_id: str) -> bool:
    return transaction.run(_A_FITTED_UNIT, of=selection_id).first() is not None


def blocked(transaction: Transaction, selection_id: str) -> Sequence["Row[int, str]"]:
    """Return the position and the step of each blocked unit, in order."""
    return transaction.run(_BLOCKED_IN_ORDER, of=selection_id).all()


def first_stage_end(transaction: Transaction, selection_id: str) -> int | None:
    """Return the position of the step that follows a grid's first stage, while that stage lasts."""
    return transaction.run(_BLOCKED_NARROWING, of=selection_id).scalar()


def past_fit_until(transaction: Transaction) -> Sequence["Row[SelectionRow, bool]"]:
    """Return each running selection past its `fit_until`, and whether it has fitted anything."""
    return transaction.session.execute(_PAST_FIT_UNTIL, {"now": transaction.now}).all()


def mark_ended(
    transaction: Transaction, selection_id: str, **values: Any
) -> "Row[str | None, str] | None":
    """Return the selection's parent and owner, or None if it had ended already."""
    query = (
        update(SelectionRow)
        .where(SelectionRow.id == selection_id, SelectionRow.status.in_(UNFINISHED))
        .values(finished_at=transaction.now, fit_until=None, **values)
        .returning(SelectionRow.parent_id, SelectionRow.owner)
    )
    return transaction.session.execute(query).first()
