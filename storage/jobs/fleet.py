"""The workers that are alive. Each says so again before its row expires."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import bindparam, delete, select

from uoms.storage.database import Transaction
from uoms.storage.tables import WorkerRow

_ALIVE = select(WorkerRow).where(WorkerRow.expires_at > bindparam("now"))


def extended(turn: Transaction, until: datetime | None, lease_seconds: float) -> datetime:
    """A lease is renewed once a quarter of it is used, so most heartbeats write nothing."""
    if until is not None and until > turn.after(0.75 * lease_seconds):
        return until
    return turn.after(lease_seconds)


def announce(turn: Transaction, worker: WorkerRow, lease_seconds: float) -> None:
    row = turn.session.merge(worker)
    row.expires_at = extended(turn, row.expires_at, lease_seconds)


def withdraw(turn: Transaction, name: str) -> None:
    turn.session.execute(delete(WorkerRow).where(WorkerRow.name == name))


def alive(turn: Transaction) -> Sequence[WorkerRow]:
    return turn.session.scalars(_ALIVE, {"now": turn.now}).all()


def forget_expired(turn: Transaction) -> None:
    turn.session.execute(delete(WorkerRow).where(WorkerRow.expires_at <= turn.now))
