"""Starts a refit: a selection that trains the live model's candidates on new data."""

import json

from uoms.app.context.caller import Caller
from uoms.app.deployments.schemas import RefitOptions
from uoms.app.deployments.streaming import verdicts_of
from uoms.app.requests.parsing import DataRequest, parse_request
from uoms.app.requests.uploads import Upload
from uoms.app.selections.submission import Refit, submit
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments import versions
from uoms.storage.deployments.tables import DeploymentRow, RefitRow
from uoms.storage.tables import SelectionRow


def start_refit(caller: Caller, name: str, upload: Upload, key: str | None) -> SelectionRow:
    with caller.deployment(name) as (_, row):
        scheduled = (row.schedule["source"], row.schedule["path"]) if row.schedule else None
    request = parse_request(caller, upload, fallback=scheduled)
    return submit_refit(request, name, request.take(RefitOptions).promote, key)


def submit_refit(
    request: DataRequest, name: str, promote: bool, key: str | None, *, scheduled: bool = False
) -> SelectionRow:
    with request.caller.deployment(name) as (session, row):
        live, verdicts = versions.live(session, row), verdicts_of(session, row)

    def link(transaction: Transaction, selection_id: str) -> None:
        queries.find(transaction.session, row.owner, DeploymentRow, row.id)
        marked = RefitRow(selection_id=selection_id, deployment_id=row.id)
        marked.key_id = request.caller.key_id
        marked.promote_over = row.promotions if promote else None
        marked.scheduled_sha256 = request.upload.sha256 if scheduled else None
        transaction.session.add(marked)

    asked = request.fields | ({"promote": True} if promote else {})
    fingerprint = row.id + (json.dumps(asked, sort_keys=True) if asked else "")
    return submit(request, key, Refit(str(live.model_id), verdicts, fingerprint, link))
