"""What waits for a worker and what is on its way, as the dispatcher needs to see it."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, func, select, update

from uoms.storage.database import Transaction
from uoms.storage.jobs.claims import UnitId
from uoms.storage.tables import UNFINISHED, Queue, SelectionRow, UnitRow

_IN_FLIGHT = select(
    SelectionRow.owner,
    UnitRow.selection_id,
    UnitRow.queue,
    UnitRow.attempts,
    UnitRow.worker,
    UnitRow.state,
).where(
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
_CHANGE_UNIT = update(UnitRow).where(
    UnitRow.selection_id == bindparam("of"), UnitRow.position == bindparam("at")
)
_CHANGE_SELECTION = update(SelectionRow).where(SelectionRow.id == bindparam("of"))


class InFlight(NamedTuple):
    owner: str
    selection_id: str
    queue: Queue
    attempts: int
    """With the one that is under way, or about to be."""
    worker: str | None
    """None while the message is still in its queue."""


class Offer(NamedTuple):
    """A selection's next unit for one kind of worker."""

    unit: UnitId
    need: Queue
    owner: str
    owner_served_at: datetime | None
    work_seconds: float


def in_flight(turn: Transaction) -> list[InFlight]:
    return [
        InFlight(owner, selection_id, queue, attempts, worker)
        if state == "running"
        else InFlight(owner, selection_id, queue, attempts + 1, None)
        for owner, selection_id, queue, attempts, worker, state in turn.run(_IN_FLIGHT)
    ]


def offers(turn: Transaction, *, tried_less_than: int) -> Sequence[Offer]:
    if not (found := turn.run(_NEXT_UNITS, now=turn.now, tries=tried_less_than).all()):
        return []
    selections = {row.id: row for row in turn.run(_UNFINISHED)}
    if finished := {selection_id for selection_id, *_ in found} - selections.keys():
        being_judged = _SELECTIONS.where(SelectionRow.id.in_(finished))
        selections |= {row.id: row for row in turn.run(being_judged)}
    served = sorted((row.served_at, row.owner) for row in selections.values() if row.served_at)
    last_served = {owner: moment for moment, owner in served}
    return [
        Offer(
            UnitId(row.id, position), need, row.owner, last_served.get(row.owner), row.work_seconds
        )
        for selection_id, need, position in found
        if (row := selections.get(selection_id))
    ]


def mark_sent(turn: Transaction, unit_id: UnitId, queue: Queue, patience_seconds: float) -> None:
    of, at = unit_id
    turn.run(
        _CHANGE_UNIT, of=of, at=at, state="sent", queue=queue, due_at=turn.after(patience_seconds)
    )
    turn.run(_CHANGE_SELECTION, of=of, served_at=turn.now)


def recall_unclaimed(turn: Transaction, *, all_are_lost: bool = False) -> None:
    """A message goes out only for a free slot, so one that is not soon claimed is likely lost."""
    sent = update(UnitRow).where(UnitRow.state == "sent").values(state="ready", due_at=turn.now)
    turn.session.execute(sent if all_are_lost else sent.where(UnitRow.due_at < turn.now))


def recall(turn: Transaction, unit_id: UnitId) -> None:
    """For a message that reached a worker which will not run it."""
    if (unit := turn.session.get(UnitRow, unit_id)) is not None and unit.state == "sent":
        unit.state, unit.due_at = "ready", turn.now
