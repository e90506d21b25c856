"""Keeps work moving. Every process has one, so the loss of any process stops nothing."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from uoms.storage.database import Database, Transaction
from uoms.storage.jobs import backlog, claims, course, fleet
from uoms.workers.fairness import Message, assign

Send = Callable[[Sequence[Message]], None]
"""Returns at once, and may lose messages."""


class Dispatcher:
    def __init__(
        self, database: Database, send: Send, lease_seconds: float, only_to: str | None = None
    ) -> None:
        """With `only_to`, messages reach that embedded worker; otherwise, all on the broker."""
        self._database, self._send, self._only_to = database, send, only_to
        self._lease = lease_seconds
        self.tick_seconds = min(1, lease_seconds / 8)
        self._last_tick = self._in_touch_since = time.monotonic()

    @contextmanager
    def turn(self) -> Iterator[Transaction]:
        """Change job state, then send out whatever can now run."""
        with self._database.exclusive() as turn:
            yield turn
            course.enforce_budgets(turn)
            reachable = [
                worker
                for worker in fleet.alive(turn)
                if (worker.name == self._only_to if self._only_to else not worker.embedded)
            ]
            messages = assign(turn, reachable, self._lease / 2)
        if messages:
            self._send(messages)

    def tick(self, first: Callable[[Transaction], None] = lambda turn: None) -> None:
        """Take back what was lost, and send it out again."""
        with self.turn() as turn:
            first(turn)
            # Nobody could renew a claim while the database was away. Give them time to.
            moment, grace = time.monotonic(), self._lease / 2
            if moment - self._last_tick > grace:
                self._in_touch_since = moment
            self._last_tick = moment
            if moment - self._in_touch_since > grace:
                claims.reap(turn)
                fleet.forget_expired(turn)
            backlog.recall_unclaimed(turn)
