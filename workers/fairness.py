"""Which unit goes out next, and to which queue.

No more go out than there are free slots. So the order is decided here, at the last moment, and
never by a long queue in the broker.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from uoms.storage.database import Transaction
from uoms.storage.jobs import backlog
from uoms.storage.jobs.backlog import InFlight, Offer
from uoms.storage.jobs.claims import MAX_ATTEMPTS, UnitId
from uoms.storage.tables import Queue, WorkerRow

_WILL_DO: dict[Queue, tuple[Queue, ...]] = {
    "cuda": ("cuda", "gpu", "cpu"),
    "gpu": ("gpu", "cpu"),
    "cpu": ("cpu",),
}


class Message(NamedTuple):
    unit: UnitId
    queue: Queue


class _Slots:
    def __init__(self, workers: Sequence[WorkerRow], in_flight: Sequence[InFlight]) -> None:
        # Specialists first, which keeps those who serve every queue free for any.
        self._workers = sorted((w for w in workers if w.slots), key=lambda w: len(w.queues))
        busy = Counter(unit.worker for unit in in_flight)
        self._free = {worker.name: worker.slots - busy[worker.name] for worker in self._workers}
        for unit in in_flight:
            if unit.worker is None and (name := self._free_for(unit.queue)):
                self._free[name] -= 1

    def _free_for(self, queue: Queue) -> str | None:
        free = (w.name for w in self._workers if queue in w.queues and self._free[w.name] > 0)
        return next(free, None)

    def routes(self) -> dict[Queue, Queue]:
        """By need, the best queue that anybody serves, if it has a slot free."""
        served = {queue for worker in self._workers for queue in worker.queues}
        best = {need: next((q for q in qs if q in served), None) for need, qs in _WILL_DO.items()}
        return {need: queue for need, queue in best.items() if queue and self._free_for(queue)}


def _most_deserving(offers: Sequence[Offer], in_flight: Sequence[InFlight]) -> Offer:
    """Owners take turns. Among an owner's selections, the one that has had least comes first."""
    by_owner = Counter(unit.owner for unit in in_flight)
    by_selection = Counter(unit.selection_id for unit in in_flight)
    return min(
        offers,
        key=lambda offer: (
            by_owner[offer.owner],
            offer.owner_served_at.timestamp() if offer.owner_served_at else 0,
            by_selection[offer.unit.selection_id],
            offer.work_seconds,
            offer.unit,
        ),
    )


def assign(
    turn: Transaction, workers: Sequence[WorkerRow], patience_seconds: float
) -> list[Message]:
    """Mark as sent what the free slots can take. The caller sends it, after the commit."""
    messages: list[Message] = []
    while True:
        in_flight = backlog.in_flight(turn)
        if not (routes := _Slots(workers, in_flight).routes()):
            return messages
        # Last tries go one at a time: a unit that kills its worker must not condemn a neighbour.
        one_is_out = any(unit.attempts >= MAX_ATTEMPTS for unit in in_flight)
        offers = backlog.offers(turn, tried_less_than=MAX_ATTEMPTS - one_is_out)
        if not (offers := [offer for offer in offers if offer.need in routes]):
            return messages
        offer = _most_deserving(offers, in_flight)
        messages.append(Message(offer.unit, routes[offer.need]))
        backlog.mark_sent(turn, *messages[-1], patience_seconds)
