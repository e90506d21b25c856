"""Keeps work moving. Every process has one, so the loss of any process stops nothing."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from uoms.storage.database import Database, Transaction
from uoms.storage.jobs import heartbeats, unit_queue
from uoms.workers import claims, lifecycle
from uoms.workers.fairness import Message, assign

Send = Callable[[Sequence[Message]], None]
"""A function that sends messages. It returns at once, and may lose them."""


class Dispatcher:
    def __init__(
        self, database: Database, send: Send, lease_seconds: float, only_to: str | None = None
    ) -> None:
        """With `only_to`, messages reach that embedded worker; otherwise, all on the broker."""
        self._database, self._send, self._only_to = database, send, only_to
        self._lease = lease_seconds
        self.tick_seconds = min(1, lease_seconds / 8)
        self._last_tick = self._connected_since = time.monotonic()

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Change job state, then send out whatever can now run."""
        with self._database.exclusive() as transaction:
            yield transaction
            lifecycle.enforce_budgets(transaction)
            alive, only_to = heartbeats.alive(transaction), self._only_to
            reachable = [w for w in alive if (w.name == only_to if only_to else not w.embedded)]
            messages = assign(transaction, reachable, self._lease / 2)
        if messages:
            self._send(messages)

    def tick(self, first: Callable[[Transaction], None] = lambda transaction: None) -> None:
        """Take back what was lost, and send it out again."""
        with self.transaction() as transaction:
            first(transaction)
            # Nobody could renew a claim while the database was away. Give them time to.
            moment, grace = time.monotonic(), self._lease / 2
            if moment - self._last_tick > grace:
                self._connected_since = moment
            self._last_tick = moment
            if moment - self._connected_since > grace:
                claims.reap(transaction)
                heartbeats.remove_expired(transaction)
            unit_queue.recall_unclaimed(transaction)
