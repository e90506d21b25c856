"""A deployment's streams: their state and settings, muting, and accepting a change."""

from functools import partial
from urllib.parse import quote

from fastapi import APIRouter, Depends, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.deployments.streaming import require_able_to_stream
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import json_body
from uoms.app.requests.paging import Page, PagerDep, page_of
from uoms.app.selections.admission import refuse_early
from uoms.app.selections.routes import accepted
from uoms.app.selections.schemas import Selection
from uoms.app.streams.acceptance import start_acceptance
from uoms.app.streams.choosing import model_of, require_name
from uoms.app.streams.schemas import Acceptance, Mute, Stream, StreamChange, StreamRequest
from uoms.serving.streams.options import parse_mute
from uoms.serving.streams.state import StreamState, StreamStatus
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import ConflictError
from uoms.storage.streams import streams
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import ModelRow
from uoms.storage.values import new_id
from uoms.workers.streams.changes import changing
from uoms.workers.streams.removal import delete_streams

router = APIRouter(prefix="/v1/deployments/{name}/streams", tags=["streams"])


def _apply(
    transaction: Transaction, deployment: DeploymentRow, row: StreamRow, request: StreamChange
) -> Stream:
    session = transaction.session
    with changing(transaction, row) as change:
        if "model_id" in request.model_fields_set:
            given = request.model_id
            own = None if given is None else queries.find(session, row.owner, ModelRow, given).id
            # A refit that is under way must not undo this.
            row.model_id, row.derived_from, row.refit_id = own, None, None
        if "alarms" in request.model_fields_set:
            row.alarms = request.alarms.given() if request.alarms else None
        model, _ = model_of(session, deployment, row)
        require_able_to_stream(model, change.state.axis, deployment.alarms, row.alarms)
    return Stream.of(session, deployment, row)


def _mute(caller: Caller, name: str, stream: str, seconds: float) -> Stream:
    with caller.deployment_for_update(name) as (transaction, deployment):
        row = streams.find(transaction.session, deployment.id, stream, lock=True)
        if seconds or (row.muted_until and row.muted_until > transaction.now):
            with changing(transaction, row):
                row.muted_until = transaction.after(seconds)
        return Stream.of(transaction.session, deployment, row, transaction.now)


@router.get("")
@requires("read")
def list_streams(name: str, pager: PagerDep, status: StreamStatus | None = None) -> Page[Stream]:
    with pager.caller.deployment(name) as (session, deployment):
        rows = streams.newest(session, deployment.id, status, pager.cursor, pager.limit + 1)
        describe = partial(Stream.of, session, deployment)
        return page_of(rows, pager.limit, describe, lambda last: last.id)


@router.post("", status_code=201, openapi_extra=json_body(StreamRequest))
@requires("write")
def create_stream(name: str, body: JsonDep, caller: CallerDep, response: Response) -> Stream:
    """Make a stream ahead of its first rows, to give it a model or settings of its own."""
    require_name((request := StreamRequest.parse(body)).name)
    with caller.deployment_for_update(name) as (transaction, deployment):
        session = transaction.session
        if streams.exists(session, deployment.id, request.name):
            raise ConflictError(f'There is a stream "{request.name}" already. PATCH it instead.')
        streams.require_room(session, caller.owner, caller.service.settings.max_streams)
        own = {"owner": caller.owner, "deployment_id": deployment.id, "name": request.name}
        session.add(row := StreamRow(id=new_id(), **own, state="{}", status=StreamState().status))
        session.flush()
        response.headers["Location"] = f"/v1/deployments/{name}/streams/{quote(row.name, safe='')}"
        return _apply(transaction, deployment, row, request)


@router.get("/{stream}")
@requires("score")
def read_stream(name: str, stream: str, caller: CallerDep) -> Stream:
    with caller.deployment(name) as (session, deployment):
        return Stream.of(session, deployment, streams.find(session, deployment.id, stream))


@router.patch("/{stream}", openapi_extra=json_body(StreamChange))
@requires("write")
def change_stream(name: str, stream: str, body: JsonDep, caller: CallerDep) -> Stream:
    """Give the stream a `model_id` or `alarms` of its own; null returns to the deployment's."""
    request = StreamChange.parse(body)
    with caller.deployment_for_update(name) as (transaction, deployment):
        row = streams.find(transaction.session, deployment.id, stream, lock=True)
        return _apply(transaction, deployment, row, request)


@router.delete("/{stream}", status_code=204)
@requires("write")
def delete_stream(name: str, stream: str, caller: CallerDep) -> None:
    """Remove the stream, its kept rows and its incidents. Open ones are announced as closed."""
    with caller.deployment(name) as (session, deployment):
        row = streams.find(session, deployment.id, stream)
    delete_streams(caller.database, StreamRow.id == row.id)
    caller.database.erase_deleted()


@router.post("/{stream}/mute", openapi_extra=json_body(Mute))
@requires("write")
def mute_stream(name: str, stream: str, body: JsonDep, caller: CallerDep) -> Stream:
    """Open no incident for a while, as for maintenance. Rows are still scored."""
    return _mute(caller, name, stream, parse_mute(Mute.parse(body).duration))


@router.delete("/{stream}/mute")
@requires("write")
def unmute_stream(name: str, stream: str, caller: CallerDep) -> Stream:
    return _mute(caller, name, stream, 0)


@router.post(
    "/{stream}/accept",
    status_code=202,
    dependencies=[Depends(refuse_early)],
    openapi_extra=json_body(Acceptance),
)
@requires("write")
async def accept_change(
    name: str,
    stream: str,
    body: JsonDep,
    caller: CallerDep,
    response: Response,
) -> Selection:
    """Take a lasting change as normal, by a refit on the kept rows. Poll `Location`.

    If that succeeds, its model is this stream's own, and the open incident closes.
    """
    since = Acceptance.parse(body).since
    row = await caller.run_upload(start_acceptance, caller, name, stream, since)
    return await accepted(caller, row, response)
