"""Queries on the units of all selections: those that wait for a worker, and those under way."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, func, select, update

from uoms.storage.database import Transaction
from uoms.storage.tables import UNFINISHED, Queue, SelectionRow, UnitRow

_UNIT = UnitRow.selection_id, UnitRow.queue, UnitRow.attempts, UnitRow.worker, UnitRow.state
_IN_FLIGHT = select(SelectionRow.owner, *_UNIT).where(
    UnitRow.selection_id == SelectionRow.id,
    (UnitRow.state == "sent") | (UnitRow.state == "running"),
)
_NEXT_UNITS = (
    select(UnitRow.selection_id, UnitRow.need, func.min(UnitRow.position))
    .where(
        UnitRow.state == "ready",
        UnitRow.due_at <= bindparam("now"),
        UnitRow.attempts < bindparam("tries"),
    )
    .group_by(UnitRow.selection_id, UnitRow.need)
)
_SELECTIONS = select(
    SelectionRow.id, SelectionRow.owner, SelectionRow.served_at, SelectionRow.work_seconds
)
_UNFINISHED = _SELECTIONS.where(SelectionRow.status.in_(UNFINISHED))
_UPDATE_UNIT = update(UnitRow).where(
    UnitRow.selection_id == bindparam("of"), UnitRow.position == bindparam("at")
)
_UPDATE_SELECTION = update(SelectionRow).where(SelectionRow.id == bindparam("of"))


class UnitId(NamedTuple):
    """Names a unit. A message holds nothing else."""

    selection_id: str
    position: int


class InFlight(NamedTuple):
    owner: str
    selection_id: str
    queue: Queue
    attempts: int
    """The number of tries, with the one that is under way or about to be."""
    worker: str | None
    """The worker's name, or None while the message is still in its queue."""


class ReadyUnit(NamedTuple):
    """A selection's next unit for one kind of worker."""

    id: UnitId
    need: Queue
    owner: str
    owner_served_at: datetime | None
    work_seconds: float


def in_flight(transaction: Transaction) -> list[InFlight]:
    return [
        InFlight(owner, selection_id, queue, attempts, worker)
        if state == "running"
        else InFlight(owner, selection_id, queue, attempts + 1, None)
        for owner, selection_id, queue, attempts, worker, state in transaction.run(_IN_FLIGHT)
    ]


def ready(transaction: Transaction, *, tried_less_than: int) -> Sequence[ReadyUnit]:
    found = transaction.run(_NEXT_UNITS, now=transaction.now, tries=tried_less_than).all()
    if not found:
        return []
    selections = {row.id: row for row in transaction.run(_UNFINISHED)}
    if finished := {selection_id for selection_id, *_ in found} - selections.keys():
        being_evaluated = _SELECTIONS.where(SelectionRow.id.in_(finished))
        selections |= {row.id: row for row in transaction.run(being_evaluated)}
    served = sorted((row.served_at, row.owner) for row in selections.values() if row.served_at)
    last_served = {owner: moment for moment, owner in served}
    return [
        ReadyUnit(UnitId(row.id, at), need, row.owner, last_served.get(row.owner), row.work_seconds)
        for selection_id, need, at in found
        if (row := selections.get(selection_id))
    ]


def running(transaction: Transaction, *, only_expired: bool) -> Sequence[UnitRow]:
    query = select(UnitRow).where(UnitRow.state == "running")
    expired = query.where(UnitRow.due_at < transaction.now)
    return transaction.session.scalars(expired if only_expired else query).all()


def mark_sent(transaction: Transaction, unit_id: UnitId, queue: Queue, due_at: datetime) -> None:
    of, at = unit_id
    transaction.run(_UPDATE_UNIT, of=of, at=at, state="sent", queue=queue, due_at=due_at)
    transaction.run(_UPDATE_SELECTION, of=of, served_at=transaction.now)


def recall_unclaimed(transaction: Transaction, *, all_are_lost: bool = False) -> None:
    """Take back unclaimed units: a message goes out only for a free slot, so it is likely lost."""
    sent = update(UnitRow).where(UnitRow.state == "sent")
    lost = sent if all_are_lost else sent.where(UnitRow.due_at < transaction.now)
    transaction.session.execute(lost.values(state="ready", due_at=transaction.now))


def recall(transaction: Transaction, unit_id: UnitId) -> None:
    """Take back a unit whose message reached a worker that will not run it."""
    if (unit := transaction.session.get(UnitRow, unit_id)) is not None and unit.state == "sent":
        unit.state, unit.due_at = "ready", transaction.now
