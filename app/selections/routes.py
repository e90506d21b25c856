"""/v1/selections: starting, following and stopping."""

from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Response

from app.context import ServiceDep
from app.openapi import file_body
from app.paging import Page, PagerDep
from app.selections.schemas import Selection, SelectionRequest
from app.selections.submission import submit
from app.uploads import UploadDep
from selection.options import Options
from storage import queries
from storage.tables import UNFINISHED, SelectionRow

RETRY_AFTER = {"Retry-After": "1"}

router = APIRouter(prefix="/v1/selections", tags=["selections"])


@router.post("", status_code=202, openapi_extra=file_body(Options, json=SelectionRequest))
def start_selection(
    upload: UploadDep,
    service: ServiceDep,
    response: Response,
    idempotency_key: Annotated[str | None, Header(max_length=255)] = None,
) -> Selection:
    """Rank detectors on a file or a stored dataset. Poll `Location` until the status is final.

    Repeating a request with the same `Idempotency-Key` returns the first one's selection.
    """
    row = submit(service, upload, idempotency_key or None)
    response.headers.update({"Location": f"{router.prefix}/{row.id}", **RETRY_AFTER})
    return Selection.of(row)


@router.get("")
def list_selections(pager: PagerDep) -> Page[Selection]:
    return pager.newest(SelectionRow, Selection.of)


@router.get("/{selection_id}")
def read_selection(selection_id: str, service: ServiceDep, response: Response) -> Selection:
    row = service.find(SelectionRow, selection_id)
    if row.status in UNFINISHED:
        response.headers.update(RETRY_AFTER)
    return Selection.of(row)


@router.post("/{selection_id}/cancel")
def cancel_selection(selection_id: str, service: ServiceDep) -> Selection:
    """Stop the work. 409 if the selection has already succeeded or failed."""
    with service.store.sessions.begin() as session:
        queries.advance(session, selection_id, "cancelled")
    row = service.find(SelectionRow, selection_id)
    if row.status != "cancelled":
        raise HTTPException(409, f"The selection has already {row.status}.")
    service.runner.stop(selection_id)
    return Selection.of(row)


@router.delete("/{selection_id}", status_code=204)
def delete_selection(selection_id: str, service: ServiceDep) -> None:
    """Stop the work and remove the results. The dataset and the recommended model stay."""
    service.forget(SelectionRow, selection_id)
    service.runner.stop(selection_id)
    service.store.files.remove(service.store.files.workspace(selection_id).root)
