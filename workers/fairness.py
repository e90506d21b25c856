"""Decides which unit goes out next, and to which queue.

No more go out than there are free slots. So the order is decided here, at the last moment, and
never by a long queue in the broker.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from uoms.storage.database import Transaction
from uoms.storage.jobs import unit_queue
from uoms.storage.jobs.unit_queue import InFlight, ReadyUnit, UnitId
from uoms.storage.tables import Queue, WorkerRow
from uoms.workers.claims import MAX_ATTEMPTS

_FALLBACKS: dict[Queue, tuple[Queue, ...]] = {
    "cuda": ("cuda", "gpu", "cpu"),
    "gpu": ("gpu", "cpu"),
    "cpu": ("cpu",),
}


class Message(NamedTuple):
    unit: UnitId
    queue: Queue


def _routes(workers: Sequence[WorkerRow], in_flight: Sequence[InFlight]) -> dict[Queue, Queue]:
    """Map each need to the best queue that anybody serves, if that has a slot free."""
    # Specialists first, which keeps those who serve every queue free for any.
    workers = sorted((w for w in workers if w.slots), key=lambda w: len(w.queues))
    busy = Counter(unit.worker for unit in in_flight)

    def free_for(queue: Queue) -> str | None:
        return next((w.name for w in workers if queue in w.queues and busy[w.name] < w.slots), None)

    for unit in in_flight:
        if unit.worker is None and (name := free_for(unit.queue)):
            busy[name] += 1
    served = {queue for worker in workers for queue in worker.queues}
    best = {need: next((q for q in qs if q in served), None) for need, qs in _FALLBACKS.items()}
    return {need: queue for need, queue in best.items() if queue and free_for(queue)}


def _fairest(ready: Sequence[ReadyUnit], in_flight: Sequence[InFlight]) -> ReadyUnit:
    """Let owners take turns, and prefer among an owner's selections the one that has had least."""
    by_owner = Counter(unit.owner for unit in in_flight)
    by_selection = Counter(unit.selection_id for unit in in_flight)
    return min(
        ready,
        key=lambda unit: (
            by_owner[unit.owner],
            unit.owner_served_at.timestamp() if unit.owner_served_at else 0,
            by_selection[unit.id.selection_id],
            unit.work_seconds,
            unit.id,
        ),
    )


def assign(transaction: Transaction, workers: Sequence[WorkerRow], timeout: float) -> list[Message]:
    """Mark as sent what the free slots can take. The caller sends it, after the commit."""
    messages: list[Message] = []
    while True:
        in_flight = unit_queue.in_flight(transaction)
        if not (routes := _routes(workers, in_flight)):
            return messages
        # Last tries go one at a time: a unit that kills its worker must not condemn a neighbour.
        one_is_out = any(unit.attempts >= MAX_ATTEMPTS for unit in in_flight)
        ready = unit_queue.ready(transaction, tried_less_than=MAX_ATTEMPTS - one_is_out)
        if not (ready := [unit for unit in ready if unit.need in routes]):
            return messages
        unit = _fairest(ready, in_flight)
        messages.append(Message(unit.id, routes[unit.need]))
        unit_queue.mark_sent(transaction, *messages[-1], transaction.after(timeout))
