"""/v1/webhooks"""

from fastapi import APIRouter, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import json_body
from uoms.app.requests.paging import Page, PagerDep, page_of
from uoms.app.webhooks.schemas import Delivery, NewWebhook, Webhook, WebhookRequest
from uoms.storage import queries
from uoms.storage.queries import ConflictError
from uoms.storage.values import new_id
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import WebhookRow
from uoms.workers.webhooks.posting import new_secret
from uoms.workers.webhooks.targets import parse_url

MAX_WEBHOOKS = 20

router = APIRouter(prefix="/v1/webhooks", tags=["webhooks"])


@router.post("", status_code=201, openapi_extra=json_body(WebhookRequest))
@requires("write")
async def add_webhook(body: JsonDep, caller: CallerDep, response: Response) -> NewWebhook:
    """Have a signed message posted to `url` when a selection ends, or for the `events` named."""
    secret = new_secret()
    row = await caller.run_query(_store, caller, WebhookRequest.parse(body), secret)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return NewWebhook(**dict(Webhook.model_validate(row)), secret=secret)


@router.get("")
@requires("write")
def list_webhooks(pager: PagerDep) -> Page[Webhook]:
    return pager.newest(WebhookRow, Webhook.model_validate)


@router.get("/{webhook_id}")
@requires("write")
def read_webhook(webhook_id: str, caller: CallerDep) -> Webhook:
    return Webhook.model_validate(caller.find(WebhookRow, webhook_id))


@router.get("/{webhook_id}/deliveries")
@requires("write")
def list_deliveries(webhook_id: str, pager: PagerDep) -> Page[Delivery]:
    """List the messages of the last 30 days, newest first, and what became of each."""
    row = pager.caller.find(WebhookRow, webhook_id)
    with pager.caller.database.sessions() as session:
        rows = outbox.newest(session, row.id, pager.cursor, pager.limit + 1)
    return page_of(rows, pager.limit, Delivery.of, lambda last: last.id)


@router.delete("/{webhook_id}", status_code=204)
@requires("write")
def delete_webhook(webhook_id: str, caller: CallerDep) -> None:
    """Nothing more is sent, not even what is waiting."""
    with caller.for_update(WebhookRow, webhook_id) as (transaction, row):
        queries.remove(transaction.session, WebhookRow, row.id)
    caller.database.erase_deleted()


def _store(caller: Caller, request: WebhookRequest, secret: str) -> WebhookRow:
    # Only for its refusal: each delivery looks the host up again.
    caller.service.targets.addresses(parse_url(request.url))
    stored = caller.service.cipher.encrypt(secret)
    row = WebhookRow(id=new_id(), owner=caller.owner, secret=stored, url=request.url)
    row.events, row.format = list(dict.fromkeys(request.events)), request.format
    with caller.database.exclusive() as transaction:
        own = queries.newest(transaction.session, caller.owner, WebhookRow, None, MAX_WEBHOOKS)
        if len(own) == MAX_WEBHOOKS:
            raise ConflictError(f"You have {MAX_WEBHOOKS} webhooks, the most. Delete one.")
        transaction.session.add(row)
    return row
