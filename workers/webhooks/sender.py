"""Takes what is due from the outbox and posts it. Every API process has one."""

import logging
import random
import threading
from contextlib import ExitStack, suppress
from http import HTTPStatus
from typing import Self

from uoms.storage.database import UNAVAILABLE, Database, Transaction
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.outbox import DeliveryAttempt
from uoms.storage.webhooks.tables import DeliveryRow
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.webhooks import posting
from uoms.workers.webhooks.targets import Targets

_MAX_PARALLEL = 16
_LEASE_SECONDS = 2 * posting.SECONDS
_RETRY_SECONDS = (5, 30, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24)))
"""The pauses before further attempts come to about three days."""

_log = logging.getLogger(__name__)


class WebhookSender(ExitStack):
    """Makes one attempt per webhook at a time, so that a slow receiver holds up only its own.

    An attempt that is under way at exit is cut off, and made again once its lease is over.
    """

    def __init__(self, database: Database, targets: Targets) -> None:
        super().__init__()
        self._database, self._targets = database, targets
        self._busy: set[str] = set()
        self._task = PeriodicTask("webhook sender", self._start_what_is_due, 0.5)

    def __enter__(self) -> Self:
        self.enter_context(self._task)
        self.enter_context(PeriodicTask("log of deliveries", self._drop_old, 3600))
        return self

    def _start_what_is_due(self) -> None:
        while len(self._busy) < _MAX_PARALLEL and (attempt := self._take()):
            self._busy.add(attempt.webhook_id)
            threading.Thread(target=self._deliver, args=[attempt], daemon=True).start()

    def _take(self) -> DeliveryAttempt | None:
        busy = self._busy.copy()
        with self._database.read_transaction() as transaction:
            if outbox.first_due(transaction, busy) is None:
                return None
        with self._database.exclusive() as transaction:
            row = outbox.first_due(transaction, busy)
            return None if row is None else outbox.begin(transaction, row, _LEASE_SECONDS)

    def _deliver(self, attempt: DeliveryAttempt) -> None:
        try:
            answer = posting.post(attempt, self._targets)
            # Not the URL, which often holds a token.
            about = {"webhook_id": attempt.webhook_id, "attempt": attempt.number, "answer": answer}
            _log.info("Webhook", extra=about)
            with suppress(*UNAVAILABLE), self._database.exclusive() as transaction:
                record_answer(transaction, attempt, answer)
        finally:
            self._busy.discard(attempt.webhook_id)
            self._task.wake()

    def _drop_old(self) -> None:
        with self._database.exclusive() as transaction:
            outbox.drop_old(transaction)


def record_answer(transaction: Transaction, attempt: DeliveryAttempt, answer: int | str) -> None:
    """End a delivery or plan its retry. `answer` is the receiver's status, or why there is none."""
    row = transaction.session.get(DeliveryRow, attempt.delivery_id)
    if row is None or row.status != "pending" or row.attempts != attempt.number:
        return
    row.outcome = f"HTTP {answer}" if isinstance(answer, int) else answer
    if isinstance(answer, int) and 200 <= answer < 300:
        row.status, row.due_at = "delivered", None
    elif answer == HTTPStatus.GONE:
        outbox.disable(transaction, row.webhook_id)
    elif row.attempts > len(_RETRY_SECONDS):
        row.status, row.due_at = "failed", None
    else:
        row.due_at = transaction.after(_RETRY_SECONDS[row.attempts - 1] * random.uniform(0.9, 1.1))
