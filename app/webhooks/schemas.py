"""A webhook and its deliveries on the wire."""

import json
from datetime import datetime
from typing import Any, get_args

from pydantic import BaseModel, Field

from uoms.app.requests.bodies import Body
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import (
    DeliveryRow,
    DeliveryStatus,
    Event,
    MessageFormat,
    SelectionEvent,
)


class WebhookRequest(Body):
    url: str = Field(max_length=2000)
    events: list[Event] = Field(
        default=list(get_args(SelectionEvent)),
        min_length=1,
        description="Name incidents to get them.",
    )
    format: MessageFormat = Field(
        default="json", description='`text` posts {"text": "…"}, as Slack and Mattermost take.'
    )


class Webhook(BaseModel, from_attributes=True):
    id: str
    url: str
    events: list[Event]
    format: MessageFormat
    created_at: datetime
    disabled_at: datetime | None = Field(description="When its receiver answered 410.")


class NewWebhook(Webhook):
    secret: str = Field(description="For checking signatures. It is shown only now.")


class Delivery(BaseModel):
    id: str = Field(description="The header webhook-id.")
    message: dict[str, Any]
    status: DeliveryStatus
    attempts: int
    outcome: str | None = Field(description="Of the last attempt.")
    next_attempt_at: datetime | None

    @classmethod
    def of(cls, row: DeliveryRow) -> "Delivery":
        return cls(
            id=outbox.message_id(row.id),
            message=json.loads(row.body),
            status=row.status,
            attempts=row.attempts,
            outcome=row.outcome,
            next_attempt_at=row.due_at,
        )
