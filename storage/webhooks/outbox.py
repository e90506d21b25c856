"""Messages are stored by the commit that they tell of, so no restart can lose one."""

import json
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session, aliased

from uoms.storage.database import Transaction
from uoms.storage.values import new_id
from uoms.storage.webhooks.tables import DeliveryRow, WebhookRow

_LOG_KEPT = timedelta(days=30)
_PER_OWNER = 4


class DeliveryAttempt(NamedTuple):
    delivery_id: str
    number: int
    webhook_id: str
    url: str
    secret: str
    body: str


def message_id(delivery_id: str) -> str:
    """Return a delivery's id as the receiver sees it, in the header webhook-id."""
    return f"msg_{delivery_id}"


def active(session: Session, owner: str) -> Sequence[WebhookRow]:
    """Return an owner's working webhooks, which nobody can then delete until the commit."""
    query = select(WebhookRow).where(WebhookRow.owner == owner, WebhookRow.disabled_at.is_(None))
    return session.scalars(query.with_for_update(read=True, key_share=True)).all()


def enqueue(
    transaction: Transaction,
    webhooks: Sequence[WebhookRow],
    event: str,
    data: dict[str, Any],
    text: str,
) -> None:
    """Store a message for each of the webhooks that names the event, in the format it asks for."""
    message = {"type": event, "timestamp": transaction.now.isoformat(), "data": data}
    bodies = {"json": json.dumps(message), "text": json.dumps({"text": text})}
    same = {"due_at": transaction.now, "created_at": transaction.now}
    transaction.session.add_all(
        DeliveryRow(id=new_id(), webhook_id=each.id, body=bodies[each.format], **same)
        for each in webhooks
        if event in each.events
    )


def first_due(transaction: Transaction, busy: Collection[str]) -> DeliveryRow | None:
    """Return the delivery that has been due longest, passing over the `busy` webhooks.

    An owner with several busy ones is passed over too, so that receivers that hang delay no other.
    """
    hooks = aliased(WebhookRow)
    full = select(hooks.owner).where(hooks.id.in_(busy)).group_by(hooks.owner)
    free = (
        WebhookRow.id.not_in(busy),
        WebhookRow.owner.not_in(full.having(func.count() >= _PER_OWNER)),
    )
    query = select(DeliveryRow).join(WebhookRow).where(DeliveryRow.due_at <= transaction.now, *free)
    query = query.order_by(DeliveryRow.due_at, DeliveryRow.id)
    return transaction.session.scalar(query.limit(1))


def begin(transaction: Transaction, row: DeliveryRow, lease_seconds: float) -> DeliveryAttempt:
    row.attempts, row.due_at = row.attempts + 1, transaction.after(lease_seconds)
    webhook = transaction.session.get_one(WebhookRow, row.webhook_id)
    return DeliveryAttempt(row.id, row.attempts, webhook.id, webhook.url, webhook.secret, row.body)


def postpone(transaction: Transaction, webhook_id: str, seconds: float) -> None:
    """Let all that is waiting for a webhook wait for at least this long."""
    until = transaction.after(seconds)
    sooner = DeliveryRow.webhook_id == webhook_id, DeliveryRow.due_at < until
    transaction.session.execute(update(DeliveryRow).where(*sooner).values(due_at=until))


def disable(transaction: Transaction, webhook_id: str) -> None:
    transaction.session.get_one(WebhookRow, webhook_id).disabled_at = transaction.now
    pending = DeliveryRow.webhook_id == webhook_id, DeliveryRow.status == "pending"
    failed = update(DeliveryRow).where(*pending).values(status="failed", due_at=None)
    transaction.session.execute(failed)


def newest(
    session: Session, webhook_id: str, before: str | None, count: int
) -> Sequence[DeliveryRow]:
    query = select(DeliveryRow).where(DeliveryRow.webhook_id == webhook_id)
    query = query if before is None else query.where(DeliveryRow.id < before)
    return session.scalars(query.order_by(DeliveryRow.id.desc()).limit(count)).all()


def drop_old(transaction: Transaction) -> None:
    old = DeliveryRow.created_at < transaction.now - _LOG_KEPT, DeliveryRow.status != "pending"
    transaction.session.execute(delete(DeliveryRow).where(*old))
