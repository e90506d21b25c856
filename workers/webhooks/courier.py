"""Takes what is due from the outbox and posts it. Every API process has one."""

import logging
import threading
from contextlib import ExitStack, suppress
from typing import Self

from uoms.storage.database import UNAVAILABLE, Database
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.outbox import Attempt
from uoms.workers.ticker import Ticker
from uoms.workers.webhooks import posting
from uoms.workers.webhooks.targets import Targets

_AT_ONCE = 16
_LEASE_SECONDS = 2 * posting.SECONDS

_log = logging.getLogger(__name__)


class Courier:
    """One attempt per webhook at a time, so that a slow receiver holds up only its own."""

    def __init__(self, database: Database, targets: Targets) -> None:
        self._database, self._targets = database, targets
        self._busy: set[str] = set()
        self._ticker = Ticker("courier", self._start_what_is_due, 0.5)

    def __enter__(self) -> Self:
        self._stack = ExitStack()
        self._stack.enter_context(self._ticker)
        self._stack.enter_context(Ticker("log of deliveries", self._drop_old, 3600))
        return self

    def __exit__(self, *exception: object) -> None:
        """An attempt that is under way is cut off, and made again once its lease is over."""
        self._stack.close()

    def _start_what_is_due(self) -> None:
        while len(self._busy) < _AT_ONCE and (attempt := self._take()):
            self._busy.add(attempt.webhook_id)
            threading.Thread(target=self._deliver, args=[attempt], daemon=True).start()

    def _take(self) -> Attempt | None:
        busy = self._busy.copy()
        with self._database.read_transaction() as turn:
            if outbox.first_due(turn, busy) is None:
                return None
        with self._database.exclusive() as turn:
            row = outbox.first_due(turn, busy)
            return None if row is None else outbox.begin(turn, row, _LEASE_SECONDS)

    def _deliver(self, attempt: Attempt) -> None:
        try:
            answer = posting.post(attempt, self._targets)
            # Not the URL, which often holds a token.
            about = {"webhook_id": attempt.webhook_id, "attempt": attempt.number, "answer": answer}
            _log.info("Webhook", extra=about)
            with suppress(*UNAVAILABLE), self._database.exclusive() as turn:
                outbox.settle(turn, attempt, answer)
        finally:
            self._busy.discard(attempt.webhook_id)
            self._ticker.wake()

    def _drop_old(self) -> None:
        with self._database.exclusive() as turn:
            outbox.drop_old(turn)
