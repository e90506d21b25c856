"""Keeps the list of workers that are alive. Each renews its row before that expires."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import bindparam, delete, select

from uoms.storage.database import Transaction
from uoms.storage.tables import WorkerRow

_ALIVE = select(WorkerRow).where(WorkerRow.expires_at > bindparam("now"))


def renewed_lease(transaction: Transaction, until: datetime | None, seconds: float) -> datetime:
    """Return a lease's end. It moves once a quarter is used, so most heartbeats write nothing."""
    if until is not None and until > transaction.after(0.75 * seconds):
        return until
    return transaction.after(seconds)


def register(transaction: Transaction, worker: WorkerRow, lease_seconds: float) -> None:
    row = transaction.session.merge(worker)
    row.expires_at = renewed_lease(transaction, row.expires_at, lease_seconds)


def deregister(transaction: Transaction, name: str) -> None:
    transaction.session.execute(delete(WorkerRow).where(WorkerRow.name == name))


def alive(transaction: Transaction) -> Sequence[WorkerRow]:
    return transaction.session.scalars(_ALIVE, {"now": transaction.now}).all()


def remove_expired(transaction: Transaction) -> None:
    transaction.session.execute(delete(WorkerRow).where(WorkerRow.expires_at <= transaction.now))
