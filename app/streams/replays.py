"""Replays a past log through a deployment's model and alarm settings. Nothing is stored."""

from fastapi import APIRouter, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.requests.openapi import file_body
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.responses import json_response
from uoms.app.requests.uploads import Upload, UploadDep
from uoms.app.streams.choosing import ModelChoice, choose_model, require_name
from uoms.app.streams.schemas import ReplayRequest, ReplayTarget
from uoms.serving.streams import calls
from uoms.serving.streams.replay import ReplayResult
from uoms.storage.deployments import versions
from uoms.storage.streams import streams
from uoms.storage.tables import ModelRow
from uoms.table_io.base.options import ReadOptions
from uoms.workers.streams.changes import alarms_in_force

router = APIRouter(prefix="/v1/deployments/{name}", tags=["streams"])


@router.post(
    "/replay",
    response_model=ReplayResult,
    openapi_extra=file_body(ReplayRequest, json=ReplayRequest),
)
@requires("read")
async def replay_log(name: str, upload: UploadDep, caller: CallerDep) -> Response:
    """Find the incidents that a past log would have raised and, given `events`, how early."""
    return json_response(await caller.run_query(_replay, caller, name, upload))


def _replay(caller: Caller, name: str, upload: Upload) -> bytes:
    request = parse_request(caller, upload, lists=["events"])
    target = request.take(ReplayTarget)
    with caller.deployment(name) as (session, row):
        model_id = str(versions.find_version(session, row, target.version or row.version).model_id)
        choice, own_alarms = ModelChoice(), None
        if target.stream is not None:
            require_name(target.stream)
            if streams.exists(session, row.id, target.stream):
                stream = streams.find(session, row.id, target.stream)
                own_alarms = stream.alarms
                choice = (
                    choice if target.version else ModelChoice(stream.model_id, stream.derived_from)
                )
            choice, _ = choose_model(session, target.stream, choice, model_id)
    in_force = alarms_in_force(row.alarms, own_alarms).given()
    given = in_force | request.with_defaults(ReadOptions), caller.service.limits
    with request.file() as file:
        model_id = choice.model_id or model_id
        return caller.call_on_file(ModelRow, model_id, calls.replay_file, file, *given)
