"""/v1/deployments: names, versions, promotion and refits."""

from functools import partial

from fastapi import APIRouter, Depends, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.deployments.refits import start_refit
from uoms.app.deployments.schemas import (
    Deployment,
    DeploymentChange,
    DeploymentRequest,
    HistoryEntry,
    Promotion,
    RefitOptions,
    RefitRequest,
    Rollback,
    Version,
    VersionRequest,
)
from uoms.app.deployments.streaming import require_streams_go_on, set_alarms
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import file_body, json_body
from uoms.app.requests.paging import Limit, NumberCursor, Page, PagerDep, page_of
from uoms.app.requests.uploads import UploadDep
from uoms.app.selections.admission import IdempotencyKey, refuse_early
from uoms.app.selections.routes import accepted
from uoms.app.selections.schemas import Selection
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments import schedule, served, versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import ConflictError
from uoms.storage.streams.tables import StreamRow
from uoms.table_io.base.options import ReadOptions
from uoms.workers.streams import removal

router = APIRouter(prefix="/v1/deployments", tags=["deployments"])


def _before(cursor: str | None) -> int | None:
    return min(int(cursor), 2**31 - 1) if cursor else None


def _check_source(caller: Caller, request: DeploymentChange) -> None:
    """Check the schedule's source and path. The file itself need not exist yet."""
    if request.schedule is not None:
        caller.sources().check(request.schedule.source, request.schedule.path)


def _apply(
    caller: Caller, transaction: Transaction, row: DeploymentRow, request: DeploymentChange
) -> Deployment:
    if "keep_scores" in request.model_fields_set:
        row.keep_scores = request.keep_scores
    if "schedule" in request.model_fields_set:
        row.schedule = request.schedule.model_dump() if request.schedule else None
        row.schedule_key_id = caller.key_id if request.schedule else None
        schedule.plan(transaction, row)
    if "alarms" in request.model_fields_set:
        set_alarms(transaction, row, request.alarms.given() if request.alarms else None)
    return Deployment.of(transaction.session, row)


@router.post("", status_code=201, openapi_extra=json_body(DeploymentRequest))
@requires("write")
def create_deployment(body: JsonDep, caller: CallerDep, response: Response) -> Deployment:
    """Give a model a name that callers can keep using. It is version 1, and live."""
    _check_source(caller, request := DeploymentRequest.parse(body))
    response.headers["Location"] = f"{router.prefix}/{request.name}"
    with caller.database.exclusive() as transaction:
        row = versions.create(
            transaction.session, caller.owner, request.name, request.model_id, caller.key_id
        )
        return _apply(caller, transaction, row, request)


@router.get("")
@requires("read")
def list_deployments(pager: PagerDep) -> Page[Deployment]:
    caller = pager.caller
    with caller.database.sessions() as session:
        rows = queries.newest(session, caller.owner, DeploymentRow, pager.cursor, pager.limit + 1)
        return page_of(rows, pager.limit, partial(Deployment.of, session), lambda last: last.id)


@router.get("/{name}")
@requires("read")
def read_deployment(name: str, caller: CallerDep) -> Deployment:
    with caller.deployment(name) as (session, row):
        return Deployment.of(session, row)


@router.patch("/{name}", openapi_extra=json_body(DeploymentChange))
@requires("write")
def change_deployment(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Set `keep_scores`, the `alarms` or the `schedule`; null ends the schedule."""
    _check_source(caller, request := DeploymentChange.parse(body))
    with caller.deployment_for_update(name) as (transaction, row):
        return _apply(caller, transaction, row, request)


@router.delete("/{name}", status_code=204)
@requires("write")
def delete_deployment(name: str, caller: CallerDep) -> None:
    """Remove the name, its streams and its kept scores. The models stay."""
    with caller.deployment(name) as (_, row):
        identifier = row.id
    # Ahead of the lock, since there may be millions.
    served.delete_scores(caller.database, identifier)
    removal.delete_streams(caller.database, StreamRow.deployment_id == identifier)
    with caller.database.exclusive() as transaction:
        queries.remove(transaction.session, DeploymentRow, identifier)
    caller.database.erase_deleted()


@router.get("/{name}/versions")
@requires("read")
def list_versions(
    name: str, caller: CallerDep, cursor: NumberCursor = None, limit: Limit = 100
) -> Page[Version]:
    with caller.deployment(name) as (session, row):
        rows = versions.newest(session, row, _before(cursor), limit + 1)
    return page_of(rows, limit, Version.model_validate, lambda last: last.version)


@router.get("/{name}/history")
@requires("read")
def list_history(
    name: str, caller: CallerDep, cursor: NumberCursor = None, limit: Limit = 100
) -> Page[HistoryEntry]:
    """List the promotions and rollbacks, newest first, each with the key that made it."""
    with caller.deployment(name) as (session, row):
        rows = versions.history(session, row, _before(cursor), limit + 1)
    return page_of(rows, limit, HistoryEntry.model_validate, lambda last: last.number)


@router.post("/{name}/versions", status_code=201, openapi_extra=json_body(VersionRequest))
@requires("write")
def add_version(name: str, body: JsonDep, caller: CallerDep) -> Version:
    """Add a model without making it live. `?version=` scores with it."""
    request = VersionRequest.parse(body)
    with caller.deployment_for_update(name) as (transaction, row):
        return Version.model_validate(versions.add(transaction.session, row, request.model_id))


@router.post("/{name}/promote", openapi_extra=json_body(Promotion))
@requires("write")
def promote_version(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Make a version, or a model, live. The next request is scored by it."""
    request = Promotion.parse(body)
    with caller.deployment_for_update(name) as (transaction, row):
        session, model_id = transaction.session, str(request.model_id)
        number = request.version or versions.add(session, row, model_id).version
        versions.promote(session, row, number, caller.key_id)
        require_streams_go_on(transaction, row)
        return Deployment.of(session, row)


@router.post("/{name}/rollback", openapi_extra=json_body(Rollback))
@requires("write")
def roll_back(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Undo the last promotion; again for the one before."""
    request = Rollback.parse(body)
    with caller.deployment_for_update(name) as (transaction, row):
        if request.from_version not in (None, row.version):
            raise ConflictError(
                f"Version {row.version} is live, not {request.from_version}. "
                f'To roll it back all the same, give "from_version": {row.version}.'
            )
        versions.roll_back(transaction.session, row, caller.key_id)
        require_streams_go_on(transaction, row)
        return Deployment.of(transaction.session, row)


@router.post(
    "/{name}/refit",
    status_code=202,
    dependencies=[Depends(refuse_early)],
    openapi_extra=file_body(RefitOptions, ReadOptions, json=RefitRequest),
)
@requires("write")
async def refit_deployment(
    name: str,
    upload: UploadDep,
    caller: CallerDep,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Selection:
    """Train the live model's candidates on new data. It runs as a selection: poll `Location`.

    If that succeeds, its model is the next version.
    """
    row = await caller.run_upload(start_refit, caller, name, upload, idempotency_key or None)
    return await accepted(caller, row, response)
