"""Queries on workloads: their locks, their counts of units, and which one is served next.

Locks are taken in this order: the global one, workloads by id, their selections, a parent. Whoever
holds a workload takes a further one only by `unit_queue.take_next`, which never waits.
"""

from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple, get_args

from sqlalchemy import (
    ColumnElement,
    Select,
    bindparam,
    case,
    func,
    literal_column,
    or_,
    select,
    update,
)
from sqlalchemy.orm import aliased

from uoms.storage.database import Transaction
from uoms.storage.tables import Queue, SelectionRow, UnitRow, WorkloadRow, in_state

_NEEDS: tuple[Queue, ...] = get_args(Queue)
# A partial index serves a prepared statement only if its condition has no parameter.
_ZERO: ColumnElement[int] = literal_column("0")
_OWNERS_TRIED: ColumnElement[int] = literal_column("64")

_THIS = WorkloadRow.id == bindparam("of")
# FOR NO KEY UPDATE, so that foreign keys can still be checked against the row.
LOCK = select(WorkloadRow.id).where(_THIS).with_for_update(key_share=True)
_COUNTS = (
    select(
        UnitRow.workload_id,
        func.count().filter(in_state("running")).label("running"),
        *(
            func.count()
            .filter(in_state("ready"), UnitRow.need == literal_column(f"'{need}'"))
            .label(f"ready_{need}")
            for need in _NEEDS
        ),
        func.coalesce(func.sum(UnitRow.seconds), _ZERO).label("work_seconds"),
    )
    .where(UnitRow.workload_id == bindparam("of"))
    .group_by(UnitRow.workload_id)
    .subquery()
)
_READY = WorkloadRow.ready_cpu + WorkloadRow.ready_gpu + WorkloadRow.ready_cuda
_RECOUNT = (
    update(WorkloadRow)
    .where(_THIS, WorkloadRow.id == _COUNTS.c.workload_id)
    .values({column.name: column for column in _COUNTS.c[1:]})
    .returning(WorkloadRow.owner, WorkloadRow.has_budget, _READY + WorkloadRow.running)
)


class Workload(NamedTuple):
    owner: str
    has_budget: bool
    active: int
    """How many of its units are ready or running."""


_WITHOUT_UNITS = Workload("", has_budget=False, active=0)


def lock(transaction: Transaction, workload_id: str) -> None:
    transaction.run(LOCK, of=workload_id)


def lock_selections(transaction: Transaction, which: ColumnElement[bool]) -> None:
    """Lock the workloads of these selections. No worker then changes them, or their units."""
    query = select(WorkloadRow.id).join(SelectionRow).where(which).order_by(WorkloadRow.id)
    transaction.run(query.with_for_update(key_share=True, of=WorkloadRow))


def try_lock(transaction: Transaction, workload_id: str) -> bool:
    query = LOCK.with_for_update(key_share=True, skip_locked=True)
    return transaction.run(query, of=workload_id).first() is not None


def recount(transaction: Transaction, workload_id: str, **values: Any) -> Workload:
    """Bring the counts up to date after any change to units."""
    found = transaction.run(_RECOUNT, of=workload_id, **values).first()
    return Workload(*found) if found else _WITHOUT_UNITS


def peek_next(transaction: Transaction, needs: Collection[Queue]) -> str | None:
    """Return the first workload in the fair order, locked or not."""
    return transaction.run(fair_order(frozenset(needs))).scalar()


def count_ready(transaction: Transaction, needs: Collection[Queue], at_most: int) -> int:
    """Count the ready units with these needs, without reading on once there are enough."""
    return min(at_most, transaction.run(_ready(frozenset(needs)), most=at_most).scalar() or 0)


def _has_ready(table: type[WorkloadRow], needs: frozenset[Queue]) -> ColumnElement[bool]:
    return or_(*(getattr(table, f"ready_{need}") > _ZERO for need in _NEEDS if need in needs))


@cache
def _ready(needs: frozenset[Queue]) -> Select[Any]:
    first, *rest = (getattr(WorkloadRow, f"ready_{need}") for need in sorted(needs))
    found = select(sum(rest, first).label("units")).where(_has_ready(WorkloadRow, needs))
    return select(
        func.sum(found.order_by(WorkloadRow.owner).limit(bindparam("most")).subquery().c.units)
    )


@cache
def fair_order(needs: frozenset[Queue], *, locking: bool = False) -> Select[str]:
    """Let owners take turns, and prefer among an owner's workloads the one that has had least.

    Each step reads an index, so the cost follows the owners and the running units, not the queue.
    With `locking`, it locks the first that is not locked, which may be a later owner's.
    """
    other = aliased(WorkloadRow)
    first = select(func.min(other.owner).label("name")).where(_has_ready(other, needs))
    owners = first.cte("owners", recursive=True)
    following = first.where(other.owner > owners.c.name).scalar_subquery()
    owners = owners.union_all(select(following).where(owners.c.name.is_not(None)))
    own = other.owner == owners.c.name
    running = select(func.coalesce(func.sum(other.running), _ZERO)).where(
        own, other.running > _ZERO
    )
    served_at = select(func.max(other.served_at)).where(own, other.served_at.is_not(None))
    one: ColumnElement[int] = literal_column("1")
    # The list of owners ends in a null. A lone owner's running units need no counting.
    are_several = select(func.count()).select_from(owners.alias()).scalar_subquery() > one + one
    load = case((are_several, running.scalar_subquery()))
    turns = (
        select(owners.c.name)
        .where(owners.c.name.is_not(None))
        .order_by(load, served_at.scalar_subquery().nulls_first())
        .limit(_OWNERS_TRIED)
        .subquery()
    )
    head = (
        select(WorkloadRow.id)
        .where(WorkloadRow.owner == turns.c.name, _has_ready(WorkloadRow, needs))
        .order_by(WorkloadRow.running, WorkloadRow.work_seconds, WorkloadRow.id)
        .limit(one)
        .correlate(turns)
    )
    if locking:
        head = head.with_for_update(key_share=True, skip_locked=True)
    # The limits keep the subqueries apart, so that owners are tried in turn until one has a head.
    heads = select(head.label("id")).select_from(turns).limit(_OWNERS_TRIED).subquery()
    return select(heads.c.id).where(heads.c.id.is_not(None)).limit(one)
