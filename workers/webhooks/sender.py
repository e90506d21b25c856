"""Takes what is due from the outbox and posts it. Every API process has one."""

import logging
import random
import threading
from contextlib import ExitStack, suppress
from http import HTTPStatus
from typing import Self

from uoms.storage.database import UNAVAILABLE, Database, Transaction
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.encryption import SecretCipher
from uoms.storage.webhooks.outbox import DeliveryAttempt
from uoms.storage.webhooks.tables import DeliveryRow
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.webhooks import posting
from uoms.workers.webhooks.posting import Answer
from uoms.workers.webhooks.targets import Targets

_MAX_PARALLEL = 16
_LEASE_SECONDS = 2 * posting.SECONDS
_RETRY_SECONDS = (5, 30, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24)))
"""The pauses before further attempts come to about three days."""
_NO_KEY = "The service lacks the key that decrypts this webhook's secret. Tell its operator."

_log = logging.getLogger(__name__)


class WebhookSender(ExitStack):
    """Makes one attempt per webhook at a time, so that a slow receiver holds up only its own.

    An attempt that is under way at exit is cut off, and made again once its lease is over.
    """

    def __init__(self, database: Database, targets: Targets, cipher: SecretCipher) -> None:
        super().__init__()
        self._database, self._targets, self._cipher = database, targets, cipher
        self._busy: set[str] = set()
        self._task = PeriodicTask("webhook sender", self._start_what_is_due, 0.5)

    def __enter__(self) -> Self:
        self._encrypt_secrets()
        self.enter_context(self._task)
        self.enter_context(PeriodicTask("log of deliveries", self._drop_old, 3600))
        return self

    def _encrypt_secrets(self) -> None:
        """A missing key stops only the webhooks that need it, and leaves their rows as they are."""
        with self._database.exclusive() as transaction:
            unreadable = self._cipher.encrypt_stored(transaction.session)
        self._database.erase_deleted()
        if unreadable:
            _log.error(
                "No key in UOMS_ENCRYPTION_KEYS decrypts the secrets of these webhooks, so nothing "
                "is sent to them. Add the earlier key, or have them deleted and made again: %s",
                ", ".join(unreadable),
            )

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
            answer = Answer(_NO_KEY)
            if (secret := self._cipher.decrypt(attempt.secret)) is not None:
                answer = posting.post(attempt._replace(secret=secret), self._targets)
            # Not the URL, which often holds a token.
            about = {"webhook_id": attempt.webhook_id, "attempt": attempt.number}
            _log.info("Webhook", extra=about | {"answer": answer.outcome})
            with suppress(*UNAVAILABLE), self._database.exclusive() as transaction:
                record_answer(transaction, attempt, answer)
        finally:
            self._busy.discard(attempt.webhook_id)
            self._task.wake()

    def _drop_old(self) -> None:
        with self._database.exclusive() as transaction:
            outbox.drop_old(transaction)


def record_answer(transaction: Transaction, attempt: DeliveryAttempt, answer: Answer) -> None:
    """End a delivery or plan its retry."""
    row, outcome = transaction.session.get(DeliveryRow, attempt.delivery_id), answer.outcome
    if row is None or row.status != "pending" or row.attempts != attempt.number:
        return
    row.outcome = f"HTTP {outcome}" if isinstance(outcome, int) else outcome
    if isinstance(outcome, int) and 200 <= outcome < 300:
        row.status, row.due_at = "delivered", None
    elif outcome == HTTPStatus.GONE:
        outbox.disable(transaction, row.webhook_id)
    elif row.attempts > len(_RETRY_SECONDS):
        row.status, row.due_at = "failed", None
    else:
        row.due_at = transaction.after(_RETRY_SECONDS[row.attempts - 1] * random.uniform(0.9, 1.1))
        if asked := min(answer.retry_after, _RETRY_SECONDS[-1]):
            outbox.postpone(transaction, row.webhook_id, asked)
