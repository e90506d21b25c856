"""/v1/webhooks"""

import json
from datetime import datetime
from typing import Any, get_args

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from app.bodies import Body, JsonDep
from app.context import CallerDep
from app.openapi import json_body
from app.paging import Page, PagerDep, page_of
from storage import queries
from storage.queries import ConflictError
from storage.values import new_id
from storage.webhooks import outbox
from storage.webhooks.tables import DeliveryRow, DeliveryStatus, Event, WebhookRow
from workers.webhooks.posting import new_secret
from workers.webhooks.targets import parse_url

MAX_WEBHOOKS = 20

router = APIRouter(prefix="/v1/webhooks", tags=["webhooks"])


class WebhookRequest(Body):
    url: str = Field(max_length=2000)
    events: list[Event] = Field(default=list(get_args(Event)), min_length=1)


class Webhook(BaseModel, from_attributes=True):
    id: str
    url: str
    events: list[Event]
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
            id=f"msg_{row.id}",
            message=json.loads(row.body),
            status=row.status,
            attempts=row.attempts,
            outcome=row.outcome,
            next_attempt_at=row.due_at,
        )


@router.post("", status_code=201, openapi_extra=json_body(WebhookRequest))
async def add_webhook(body: JsonDep, caller: CallerDep, response: Response) -> NewWebhook:
    """Have a signed message posted to `url` whenever one of your selections ends."""
    asked = WebhookRequest.read(body)

    def store() -> WebhookRow:
        caller.service.targets.addresses(parse_url(asked.url))
        row = WebhookRow(id=new_id(), owner=caller.owner, secret=new_secret(), url=asked.url)
        row.events = list(dict.fromkeys(asked.events))
        with caller.service.store.database.exclusive() as turn:
            own = queries.newest(turn.session, caller.owner, WebhookRow, None, MAX_WEBHOOKS)
            if len(own) == MAX_WEBHOOKS:
                raise ConflictError(f"You have {MAX_WEBHOOKS} webhooks, the most. Delete one.")
            turn.session.add(row)
        return row

    row = await caller.give_out(store)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return NewWebhook.model_validate(row)


@router.get("")
def list_webhooks(pager: PagerDep) -> Page[Webhook]:
    return pager.newest(WebhookRow, Webhook.model_validate)


@router.get("/{webhook_id}")
def read_webhook(webhook_id: str, caller: CallerDep) -> Webhook:
    return Webhook.model_validate(caller.find(WebhookRow, webhook_id))


@router.get("/{webhook_id}/deliveries")
def list_deliveries(webhook_id: str, pager: PagerDep) -> Page[Delivery]:
    """The messages of the last 30 days, newest first, and what became of each."""
    row = pager.caller.find(WebhookRow, webhook_id)
    with pager.caller.service.store.database.sessions() as session:
        rows = outbox.newest(session, row.id, pager.cursor, pager.limit + 1)
    return page_of(rows, pager.limit, Delivery.of, lambda last: last.id)


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(webhook_id: str, caller: CallerDep) -> None:
    """Nothing more is sent, not even what is waiting."""
    with caller.changing(WebhookRow, webhook_id) as (turn, row):
        queries.remove(turn.session, WebhookRow, row.id)
