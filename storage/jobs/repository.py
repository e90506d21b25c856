"""Queries on the job state of a selection. Change it only under the lock on its workload."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Row, bindparam, func, select, update

from uoms.storage.database import Transaction
from uoms.storage.tables import UNFINISHED, SelectionRow, UnitRow
from uoms.storage.values import UtcTime

_THIS = SelectionRow.id == bindparam("of")
_CHANGE = update(SelectionRow).where(_THIS)
_OWN_UNITS = UnitRow.workload_id == bindparam("of")
_TIMING = SelectionRow.options, SelectionRow.started_at
_UPDATE_PROGRESS = _CHANGE.values(
    done=select(func.sum(UnitRow.settled)).where(_OWN_UNITS).scalar_subquery(),
    work_seconds=select(func.coalesce(func.sum(UnitRow.seconds), 0))
    .where(_OWN_UNITS)
    .scalar_subquery(),
).returning(SelectionRow.fit_until)
_MARK_RUNNING = _CHANGE.values(
    status="running",
    started_at=func.coalesce(SelectionRow.started_at, bindparam("now", type_=UtcTime)),
).returning(*_TIMING, SelectionRow.parent_id)
_PAST_FIT_UNTIL = select(SelectionRow.id).where(
    SelectionRow.status == "running", SelectionRow.fit_until < bindparam("now")
)


def change(transaction: Transaction, selection_id: str, **values: Any) -> None:
    transaction.run(_CHANGE, of=selection_id, **values)


def timing(transaction: Transaction, selection_id: str) -> "Row[*tuple[Any, ...]]":
    """Return a selection's options, and when it started."""
    return transaction.run(select(*_TIMING).where(_THIS), of=selection_id).one()


def mark_running(
    transaction: Transaction, selection_id: str, stage: str
) -> "Row[*tuple[Any, ...]]":
    """Return the selection's `timing`, and its parent."""
    return transaction.run(_MARK_RUNNING, of=selection_id, stage=stage, now=transaction.now).one()


def start_parent(transaction: Transaction, parent_id: str) -> None:
    values = {"status": "running", "stage": "fitting", "started_at": transaction.now}
    transaction.run(_CHANGE.where(SelectionRow.status == "queued").values(values), of=parent_id)


def lock_parent(transaction: Transaction, parent_id: str) -> None:
    """Lock a parent's own row, so that of two children that end at once, one sees the other."""
    query = select(SelectionRow.id).where(_THIS).with_for_update(key_share=True)
    transaction.run(query, of=parent_id)


def update_progress(transaction: Transaction, selection_id: str) -> datetime | None:
    """Sum up what the units have done, and return the selection's `fit_until`."""
    return transaction.run(_UPDATE_PROGRESS, of=selection_id).scalar()


def past_fit_until(transaction: Transaction) -> Sequence[str]:
    return transaction.run(_PAST_FIT_UNTIL, now=transaction.now).scalars().all()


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
