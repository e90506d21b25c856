"""/v1/selections: starting, following and stopping."""

from functools import partial

from fastapi import APIRouter, Depends, Response
from starlette.concurrency import run_in_threadpool

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.requests.openapi import file_body
from uoms.app.requests.paging import Page, PagerDep
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.responses import RETRY_AFTER
from uoms.app.requests.uploads import UploadDep
from uoms.app.selections.admission import IdempotencyKey, refuse_early
from uoms.app.selections.revisions import Revision, find_revision
from uoms.app.selections.schemas import Selection, SelectionRequest
from uoms.app.selections.submission import submit
from uoms.core import logs
from uoms.selection.options.schema import Options
from uoms.storage import queries
from uoms.storage.queries import ConflictError
from uoms.storage.tables import UNFINISHED, SelectionRow
from uoms.workers import lifecycle

router = APIRouter(prefix="/v1/selections", tags=["selections"])


def _describe(caller: Caller, row: SelectionRow) -> Selection:
    if not row.is_parent:
        return Selection.of(row)
    with caller.database.sessions() as session:
        return Selection.of(row, queries.children(session, row.id))


async def accepted(caller: Caller, row: SelectionRow, response: Response) -> Selection:
    logs.bind(selection_id=row.id)
    response.headers.update({"Location": f"{router.prefix}/{row.id}", **RETRY_AFTER})
    return await run_in_threadpool(_describe, caller, row)


@router.post(
    "",
    status_code=202,
    dependencies=[Depends(refuse_early)],
    openapi_extra=file_body(Options, json=SelectionRequest),
)
@requires("write")
async def start_selection(
    upload: UploadDep, caller: CallerDep, response: Response, idempotency_key: IdempotencyKey = None
) -> Selection:
    """Rank detectors on a file or a stored dataset. Poll `Location` until the status is final.

    Repeating a request with the same `Idempotency-Key` returns the first one's selection.
    """
    key = idempotency_key or None
    row = await caller.run_upload(lambda: submit(parse_request(caller, upload), key))
    return await accepted(caller, row, response)


@router.get("")
@requires("read")
def list_selections(pager: PagerDep) -> Page[Selection]:
    return pager.newest(SelectionRow, partial(_describe, pager.caller))


@router.get("/{selection_id}")
@requires("read")
def read_selection(
    selection_id: str, caller: CallerDep, response: Response, revision: Revision = None
) -> Selection:
    row = caller.find(SelectionRow, selection_id)
    if revision is not None:
        model_id = find_revision(caller, row, revision).model_id
        return Selection.of(row).model_copy(update={"revision": revision, "model_id": model_id})
    if row.status in UNFINISHED:
        response.headers.update(RETRY_AFTER)
    return _describe(caller, row)


@router.post("/{selection_id}/cancel")
@requires("write")
def cancel_selection(selection_id: str, caller: CallerDep) -> Selection:
    """Stop the work. 409 if the selection has already succeeded or failed."""
    with caller.for_update(SelectionRow, selection_id) as (transaction, row):
        lifecycle.cancel(transaction, row.id)
        transaction.session.refresh(row)
    if row.status != "cancelled":
        raise ConflictError(
            f"The selection has already {row.status}, so there is nothing to cancel."
        )
    caller.service.runner.wake()
    return _describe(caller, row)


@router.delete("/{selection_id}", status_code=204)
@requires("write")
def delete_selection(selection_id: str, caller: CallerDep) -> None:
    """Stop the work and remove the results, with any children's. The dataset and models stay."""
    caller.delete(SelectionRow, selection_id)
    caller.service.runner.wake()
