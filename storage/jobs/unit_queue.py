"""Queries on units. Change one only under its workload's lock, and recount the workload after."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Row,
    Update,
    bindparam,
    func,
    insert,
    literal_column,
    select,
    update,
)
from sqlalchemy.orm import aliased

from uoms.storage.database import Transaction
from uoms.storage.jobs import workloads
from uoms.storage.tables import OPEN, Queue, UnitRow, in_state

IS_PENDING = in_state("blocked", *OPEN)

_OWN = UnitRow.workload_id == bindparam("of")
_THIS = _OWN, UnitRow.position == bindparam("at")
_CLAIMED = *_THIS, UnitRow.claim == bindparam("token")
_RAISE_PROGRESS = update(UnitRow).where(*_THIS, UnitRow.settled < bindparam("count"))
# The subquery locks the workload before the unit, and the token is checked again after any wait.
_CHANGE_CLAIMED = update(UnitRow).where(
    UnitRow.workload_id == workloads.LOCK.scalar_subquery(), *_CLAIMED[1:]
)
_SETTLED = select(UnitRow.settled).where(*_CLAIMED)
_A_FITTED_UNIT = select(UnitRow.position).where(_OWN, UnitRow.fitted > 0).limit(1)
_PENDING = select(UnitRow.position, UnitRow.step, UnitRow.state).where(_OWN, IS_PENDING)
_PENDING_IN_ORDER = _PENDING.order_by(UnitRow.position)
_NARROWING = select(UnitRow.position).where(_OWN, in_state("blocked"), UnitRow.step == "narrow")
_UNBLOCK = (
    update(UnitRow)
    .where(_OWN, in_state("blocked"), UnitRow.position <= bindparam("through"))
    .values(state="ready")
)
_SKIPPED = select(UnitRow.candidates, UnitRow.reason).where(_OWN, in_state("skipped"))
_OVERDUE = select(UnitRow.workload_id, UnitRow.position, UnitRow.state, UnitRow.attempts).where(
    in_state("delayed", "running"), UnitRow.due_at <= bindparam("until")
)


class UnitId(NamedTuple):
    workload_id: str
    position: int


def add(transaction: Transaction, units: Sequence[dict[str, Any]]) -> None:
    transaction.session.execute(insert(UnitRow), units)


def units(
    transaction: Transaction, workload_id: str, *conditions: ColumnElement[bool]
) -> Sequence[UnitRow]:
    query = select(UnitRow).where(UnitRow.workload_id == workload_id, *conditions)
    return transaction.session.scalars(query.execution_options(populate_existing=True)).all()


def take_next(
    transaction: Transaction, needs: Collection[Queue], **values: Any
) -> "Row[*tuple[Any, ...]] | None":
    """Lock the first workload in the fair order that is not locked, and `take_from` it.

    Rarely it takes nothing, because another took the same unit between its snapshot and its lock.
    """
    return transaction.run(_take(frozenset(needs), choosing=True), **values).first()


def take_from(
    transaction: Transaction, workload_id: str, needs: Collection[Queue], **values: Any
) -> "Row[*tuple[Any, ...]] | None":
    """Mark the first ready unit with one of these needs as running, and count the try."""
    statement = _take(frozenset(needs), choosing=False)
    return transaction.run(statement, of=workload_id, **values).first()


@cache
def _take(needs: frozenset[Queue], *, choosing: bool) -> Update:
    workload_id: ColumnElement[str] = bindparam("of")
    if choosing:
        free = workloads.fair_order(needs, locking=True)
        workload_id = select(free.cte("chosen").c.id).scalar_subquery()
    other = aliased(UnitRow)
    first = select(func.min(other.position)).where(
        other.workload_id == workload_id,
        in_state("ready", of=other),
        other.need.in_([literal_column(f"'{need}'") for need in sorted(needs)]),
    )
    which = UnitRow.workload_id == workload_id, UnitRow.position == first.scalar_subquery()
    described = UnitRow.step, UnitRow.name, UnitRow.candidates, UnitRow.revision, UnitRow.need
    tries = UnitRow.attempts, UnitRow.fitted
    return (
        update(UnitRow)
        .where(*which, in_state("ready"))
        .values(state="running", attempts=UnitRow.attempts + 1)
        .returning(UnitRow.workload_id, UnitRow.position, *tries, *described)
    )


def change_claimed(transaction: Transaction, unit: UnitId, token: str, **values: Any) -> bool:
    """Lock a unit's workload, and change the unit if this token is its claim. Say whether it is."""
    of, at = unit
    return transaction.run(_CHANGE_CLAIMED, of=of, at=at, token=token, **values).rowcount == 1


def raise_progress(transaction: Transaction, unit: UnitId, settled: int, fitted: int) -> bool:
    """Record a unit's counts of candidates if more are settled than before, and say whether."""
    of, at = unit
    counts = {"count": settled, "settled": settled, "fitted": fitted}
    return settled > 0 and transaction.run(_RAISE_PROGRESS, of=of, at=at, **counts).rowcount == 1


def settled(transaction: Transaction, unit: UnitId, token: str) -> int | None:
    """Return a unit's number of settled candidates, or None if this token is not its claim."""
    return transaction.run(_SETTLED, of=unit.workload_id, at=unit.position, token=token).scalar()


def pending(transaction: Transaction, workload_id: str) -> Sequence["Row[int, str, str]"]:
    """Return the position, the step and the state of each unit that is not over, in order."""
    return transaction.run(_PENDING_IN_ORDER, of=workload_id).all()


def unblock(transaction: Transaction, workload_id: str, through: int) -> int:
    return transaction.run(_UNBLOCK, of=workload_id, through=through).rowcount


def skip_pending(transaction: Transaction, workload_id: str, reason: str) -> None:
    query = update(UnitRow).where(_OWN, IS_PENDING)
    transaction.run(query, of=workload_id, state="skipped", claim=None, reason=reason)


def skipped_candidates(transaction: Transaction, workload_id: str) -> dict[str, str]:
    """Return the candidates of skipped units, with the reasons."""
    found = transaction.run(_SKIPPED, of=workload_id)
    return {name: reason for candidates, reason in found for name in candidates}


def any_fitted(transaction: Transaction, workload_id: str) -> bool:
    return transaction.run(_A_FITTED_UNIT, of=workload_id).first() is not None


def first_stage_end(transaction: Transaction, workload_id: str) -> int | None:
    """Return the position of the step that follows a grid's first stage, while that stage lasts."""
    return transaction.run(_NARROWING, of=workload_id).scalar()


def overdue(transaction: Transaction, until: datetime) -> Sequence["Row[str, int, str, int]"]:
    """Return the delayed and the running units, of all workloads, that are due by then."""
    return transaction.run(_OVERDUE, until=until).all()


def any_on_try(transaction: Transaction, number: int) -> bool:
    """Say whether any unit has begun this try, or is ready to."""
    begun = in_state("running") & (UnitRow.attempts >= number)
    about_to = in_state("ready") & (UnitRow.attempts >= number - 1)
    return bool(transaction.run(select(select(UnitRow).where(begun | about_to).exists())).scalar())
