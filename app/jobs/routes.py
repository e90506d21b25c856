"""/v1/jobs: following a job, getting its result, and stopping it."""

from fastapi import APIRouter, HTTPException, Response

from uoms.app.access.roles import ROLES_WITH, check_role, requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.jobs.schemas import PREFIX, Job
from uoms.app.requests.openapi import file_response
from uoms.app.requests.paging import Page, PagerDep
from uoms.app.requests.responses import RETRY_AFTER, answer_response, file_content
from uoms.storage.queries import ConflictError, NotFoundError
from uoms.storage.tables import UNFINISHED, JobRow
from uoms.workers import jobs

router = APIRouter(prefix=PREFIX, tags=["jobs"])


def _sees_all(caller: Caller) -> bool:
    """A result holds cells of its data, so a key that may not read sees only the jobs it made."""
    return caller.role in ROLES_WITH["read"]


def _find(caller: Caller, job_id: str, *, to_change: bool = False) -> JobRow:
    if (row := caller.find(JobRow, job_id)).key_id != caller.key_id:
        if not _sees_all(caller):
            raise NotFoundError(JobRow, job_id)
        if to_change:
            check_role(caller.role, "write", "Cancelling or deleting another key's job")
    return row


@router.get("")
@requires("score")
def list_jobs(pager: PagerDep) -> Page[Job]:
    """List the jobs, newest first. A key with the role `score` sees only those that it made."""
    own = {} if _sees_all(pager.caller) else {"key_id": str(pager.caller.key_id)}
    return pager.newest(JobRow, Job.of, **own)


@router.get("/{job_id}")
@requires("score")
def read_job(job_id: str, caller: CallerDep, response: Response) -> Job:
    if (row := _find(caller, job_id)).status in UNFINISHED:
        response.headers.update(RETRY_AFTER)
    return Job.of(row)


@router.get(
    "/{job_id}/result",
    response_class=Response,
    responses=file_response("application/json", "text/csv", "text/html"),
)
@requires("score")
async def read_result(job_id: str, caller: CallerDep) -> Response:
    """Give what the request would have answered had it waited, be that an error. 409 until then."""
    return await caller.run_query(_result, caller, job_id)


@router.post("/{job_id}/cancel")
@requires("score")
def cancel_job(job_id: str, caller: CallerDep) -> Job:
    """Stop the work. 409 if the job has succeeded or failed, or has begun to keep its scores."""
    _find(caller, job_id, to_change=True)
    with caller.database.transaction() as transaction:
        jobs.cancel(transaction, job_id)
    caller.service.runner.wake()
    if (row := caller.find(JobRow, job_id)).status == "running":
        raise ConflictError("The job's scores are being kept, so it is too late to cancel it.")
    if row.status != "cancelled":
        raise ConflictError(f"The job has already {row.status}, so there is nothing to cancel.")
    return Job.of(row)


@router.delete("/{job_id}", status_code=204)
@requires("score")
def delete_job(job_id: str, caller: CallerDep) -> None:
    """Stop the work, and remove the job with its data and its result."""
    _find(caller, job_id, to_change=True)
    caller.delete(JobRow, job_id)
    caller.service.runner.wake()


def _result(caller: Caller, job_id: str) -> Response:
    if (row := _find(caller, job_id)).status in UNFINISHED:
        raise HTTPException(409, f"The job is still {row.status}.", RETRY_AFTER)
    if row.status == "cancelled":
        raise ConflictError("The job was cancelled, so it has no result.")
    if row.error_status is not None:
        raise HTTPException(row.error_status, row.error)
    place = f"{JobRow.place(row.id)}/{row.answer_file}"
    with caller.reading(JobRow, row.id), caller.service.store.files.local(place) as path:
        file = path.open("rb")
    empty = answer_response(b"", row.kind, row.answer_format, row.answer_policy)
    del empty.headers["Content-Length"]
    response = file_content(file, str(empty.media_type))
    response.headers.update(empty.headers)
    return response
