"""Keeps work moving. Every process has one, so the loss of any process stops nothing."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence

from uoms.storage.database import Database, Transaction
from uoms.storage.jobs import heartbeats, workloads
from uoms.storage.tables import Queue
from uoms.workers.routing import needs_for
from uoms.workers.sweeps import sweep

Send = Callable[[Sequence[Queue]], None]
"""A function that wakes one idle slot for each queue given. It returns at once, and may fail to."""

IdleSlots = Callable[[Transaction], Mapping[Queue, int]]
"""A function that counts the slots that `Send` can wake, for each queue that is served."""


class Dispatcher:
    def __init__(
        self,
        database: Database,
        send: Send,
        lease_seconds: float,
        idle_slots: IdleSlots = heartbeats.idle_slots,
    ) -> None:
        self._database, self._send, self._idle_slots = database, send, idle_slots
        self._grace_seconds = lease_seconds / 2
        self.tick_seconds = min(1, lease_seconds / 8)
        self._last_contact = self._connected_since = time.monotonic()

    def dispatch(self, at_most: int = sys.maxsize) -> None:
        """Wake an idle slot for each ready unit. Busy slots find their next units themselves.

        Call it after the commit that made them ready. A slot looks once more after the commit that
        frees it, so at least one of the two sees the other.
        """
        messages: list[Queue] = []
        with self._database.read_transaction() as transaction:
            idle = self._idle_slots(transaction)
            for queue, slots in idle.items():
                if slots:
                    needs = needs_for([queue], idle)
                    count = workloads.count_ready(transaction, needs, min(slots, at_most))
                    messages += [queue] * count
        if messages:
            self._send(messages)

    def note_contact(self) -> None:
        """Record that the database answers. After a long gap, `tick` reaps nothing for a while."""
        moment = time.monotonic()
        if moment - self._last_contact > self._grace_seconds:
            self._connected_since = moment
        self._last_contact = moment

    def tick(self) -> None:
        """Wake slots for new work, take back what was lost, and wake slots for that."""
        self.dispatch()
        if sweep(self._database, self._may_reap):
            self.dispatch()

    def _may_reap(self) -> bool:
        """Nobody could renew a claim while the database was away, so give them time to."""
        self.note_contact()
        return self._last_contact - self._connected_since > self._grace_seconds
