"""/v1/deployments: names, versions, promotion and refits."""

from functools import partial

from fastapi import APIRouter, Depends, Response

from uoms.app.bodies import JsonDep
from uoms.app.context import Caller, CallerDep
from uoms.app.deployments.refits import start_refit
from uoms.app.deployments.schemas import (
    Deployment,
    DeploymentChange,
    DeploymentRequest,
    Promotion,
    RefitRequest,
    RefitWishes,
    Rollback,
    Version,
    VersionRequest,
)
from uoms.app.openapi import file_body, json_body
from uoms.app.paging import Limit, NumberCursor, Page, PagerDep, page_of
from uoms.app.selections.admission import IdempotencyKey, refuse_early
from uoms.app.selections.routes import accepted
from uoms.app.selections.schemas import Selection
from uoms.app.uploads.receiving import UploadDep
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments import schedule, served, versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import ConflictError
from uoms.table_io.base.options import ReadOptions

router = APIRouter(prefix="/v1/deployments", tags=["deployments"])


def _check_source(caller: Caller, asked: DeploymentChange) -> None:
    """The file itself may come later."""
    if asked.schedule is not None:
        caller.service.sources.check(asked.schedule.source, asked.schedule.path)


def _apply(turn: Transaction, row: DeploymentRow, asked: DeploymentChange) -> Deployment:
    if "keep_scores" in asked.model_fields_set:
        row.keep_scores = asked.keep_scores
    if "schedule" in asked.model_fields_set:
        row.schedule = asked.schedule.model_dump() if asked.schedule else None
        schedule.plan(turn, row)
    return Deployment.of(turn.session, row)


@router.post("", status_code=201, openapi_extra=json_body(DeploymentRequest))
def create_deployment(body: JsonDep, caller: CallerDep, response: Response) -> Deployment:
    """Give a model a name that callers can keep using. It is version 1, and live."""
    _check_source(caller, asked := DeploymentRequest.read(body))
    response.headers["Location"] = f"{router.prefix}/{asked.name}"
    with caller.service.store.database.exclusive() as turn:
        row = versions.create(turn.session, caller.owner, asked.name, asked.model_id)
        return _apply(turn, row, asked)


@router.get("")
def list_deployments(pager: PagerDep) -> Page[Deployment]:
    with pager.caller.service.store.database.sessions() as session:
        rows = queries.newest(
            session, pager.caller.owner, DeploymentRow, pager.cursor, pager.limit + 1
        )
        return page_of(rows, pager.limit, partial(Deployment.of, session), lambda last: last.id)


@router.get("/{name}")
def read_deployment(name: str, caller: CallerDep) -> Deployment:
    with caller.deployment(name) as (session, row):
        return Deployment.of(session, row)


@router.patch("/{name}", openapi_extra=json_body(DeploymentChange))
def change_deployment(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Set `keep_scores` or the `schedule`; null ends the schedule."""
    _check_source(caller, asked := DeploymentChange.read(body))
    with caller.changing_deployment(name) as (turn, row):
        return _apply(turn, row, asked)


@router.delete("/{name}", status_code=204)
def delete_deployment(name: str, caller: CallerDep) -> None:
    """Remove the name and its kept scores. The models stay."""
    database = caller.service.store.database
    with caller.deployment(name) as (_, row):
        identifier = row.id
    # Ahead of the lock, since there may be millions.
    served.forget(database, identifier)
    with database.exclusive() as turn:
        queries.remove(turn.session, DeploymentRow, identifier)


@router.get("/{name}/versions")
def list_versions(
    name: str, caller: CallerDep, cursor: NumberCursor = None, limit: Limit = 100
) -> Page[Version]:
    with caller.deployment(name) as (session, row):
        before = min(int(cursor), 2**31 - 1) if cursor else None
        rows = versions.newest(session, row, before, limit + 1)
    return page_of(rows, limit, Version.model_validate, lambda last: last.version)


@router.post("/{name}/versions", status_code=201, openapi_extra=json_body(VersionRequest))
def add_version(name: str, body: JsonDep, caller: CallerDep) -> Version:
    """Add a model without making it live. `?version=` scores with it."""
    asked = VersionRequest.read(body)
    with caller.changing_deployment(name) as (turn, row):
        return Version.model_validate(versions.add(turn.session, row, asked.model_id))


@router.post("/{name}/promote", openapi_extra=json_body(Promotion))
def promote_version(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Make a version, or a model, live. The next request is scored by it."""
    asked = Promotion.read(body)
    with caller.changing_deployment(name) as (turn, row):
        number = asked.version or versions.add(turn.session, row, str(asked.model_id)).version
        versions.promote(turn.session, row, number)
        return Deployment.of(turn.session, row)


@router.post("/{name}/rollback", openapi_extra=json_body(Rollback))
def roll_back(name: str, body: JsonDep, caller: CallerDep) -> Deployment:
    """Undo the last promotion; again for the one before."""
    asked = Rollback.read(body)
    with caller.changing_deployment(name) as (turn, row):
        if asked.from_version not in (None, row.version):
            raise ConflictError(
                f"Version {row.version} is live, not {asked.from_version}. "
                f'To roll it back all the same, give "from_version": {row.version}.'
            )
        versions.roll_back(turn.session, row)
        return Deployment.of(turn.session, row)


@router.post(
    "/{name}/refit",
    status_code=202,
    dependencies=[Depends(refuse_early)],
    openapi_extra=file_body(RefitWishes, ReadOptions, json=RefitRequest),
)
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
    work = partial(start_refit, caller, name, upload, idempotency_key or None)
    return await accepted(caller, await caller.take_in(work), response)
