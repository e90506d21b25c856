"""Messages are stored by the commit that ends a selection, so no restart can lose one."""

import json
import random
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow, RefitRow, VersionRow
from uoms.storage.tables import SelectionRow
from uoms.storage.values import new_id
from uoms.storage.webhooks.tables import DeliveryRow, WebhookRow

WAITS = (5, 30, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24)))
"""Seconds before each further attempt: about three days in all."""
GONE = 410
_LOG_KEPT = timedelta(days=30)


class Attempt(NamedTuple):
    delivery_id: str
    number: int
    webhook_id: str
    url: str
    secret: str
    body: str


def message_id(delivery_id: str) -> str:
    """As the receiver sees it, in the header webhook-id."""
    return f"msg_{delivery_id}"


def announce(turn: Transaction, selection_id: str, owner: str) -> None:
    session = turn.session
    own = select(WebhookRow).where(WebhookRow.owner == owner, WebhookRow.disabled_at.is_(None))
    if not (webhooks := session.scalars(own).all()):
        return
    row = session.get_one(SelectionRow, selection_id, populate_existing=True)
    told = ("id", "status", "error", "dataset_id", "model_id", "revision")
    refitted = select(DeploymentRow.name).join(RefitRow).where(RefitRow.selection_id == row.id)
    data = {name: getattr(row, name) for name in told} | {
        "deployment": session.scalar(refitted),
        "version": session.scalar(
            select(VersionRow.version).where(VersionRow.selection_id == row.id)
        ),
    }
    event = f"selection.{row.status}"
    body = json.dumps({"type": event, "timestamp": turn.now.isoformat(), "data": data})
    session.add_all(
        DeliveryRow(
            id=new_id(), webhook_id=each.id, body=body, due_at=turn.now, created_at=turn.now
        )
        for each in webhooks
        if event in each.events
    )


def first_due(turn: Transaction, but_for: Collection[str]) -> DeliveryRow | None:
    """`but_for` these webhooks."""
    query = select(DeliveryRow).where(
        DeliveryRow.due_at <= turn.now, DeliveryRow.webhook_id.not_in(but_for)
    )
    return turn.session.scalar(query.order_by(DeliveryRow.due_at, DeliveryRow.id).limit(1))


def begin(turn: Transaction, row: DeliveryRow, lease_seconds: float) -> Attempt:
    row.attempts, row.due_at = row.attempts + 1, turn.after(lease_seconds)
    webhook = turn.session.get_one(WebhookRow, row.webhook_id)
    return Attempt(row.id, row.attempts, webhook.id, webhook.url, webhook.secret, row.body)


def settle(turn: Transaction, attempt: Attempt, answer: int | str) -> None:
    """`answer` is the receiver's status, or why there was none."""
    row = turn.session.get(DeliveryRow, attempt.delivery_id)
    if row is None or row.status != "pending" or row.attempts != attempt.number:
        return
    row.outcome = f"HTTP {answer}" if isinstance(answer, int) else answer
    if isinstance(answer, int) and 200 <= answer < 300:
        row.status, row.due_at = "delivered", None
    elif answer == GONE:
        turn.session.get_one(WebhookRow, row.webhook_id).disabled_at = turn.now
        pending = DeliveryRow.webhook_id == row.webhook_id, DeliveryRow.status == "pending"
        turn.session.execute(
            update(DeliveryRow).where(*pending).values(status="failed", due_at=None)
        )
    elif row.attempts > len(WAITS):
        row.status, row.due_at = "failed", None
    else:
        row.due_at = turn.after(WAITS[row.attempts - 1] * random.uniform(0.9, 1.1))


def newest(
    session: Session, webhook_id: str, before: str | None, count: int
) -> Sequence[DeliveryRow]:
    query = select(DeliveryRow).where(DeliveryRow.webhook_id == webhook_id)
    query = query if before is None else query.where(DeliveryRow.id < before)
    return session.scalars(query.order_by(DeliveryRow.id.desc()).limit(count)).all()


def drop_old(turn: Transaction) -> None:
    old = DeliveryRow.created_at < turn.now - _LOG_KEPT, DeliveryRow.status != "pending"
    turn.session.execute(delete(DeliveryRow).where(*old))
