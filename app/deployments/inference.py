"""/v2: the Open Inference Protocol. Its "model" is one of our deployments."""

from importlib.metadata import version as installed
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from uoms.app.access.roles import public, requires
from uoms.app.context.caller import CallerDep, ServiceDep
from uoms.app.deployments.scoring import ServedVersion, find_served_version, score_by_name
from uoms.app.requests.openapi import json_body
from uoms.app.requests.responses import json_response
from uoms.core.errors import InputError
from uoms.detectors.model.descriptions import ModelSummary
from uoms.serving.body_formats import ScoreResponse
from uoms.serving.inference_protocol import InferenceRequest, ModelMetadata, TensorFormat
from uoms.storage.deployments import versions
from uoms.storage.tables import ModelRow

_JSON_LENGTH = "Inference-Header-Content-Length"
_VERSIONS_LISTED = 1000

router = APIRouter(prefix="/v2", tags=["open inference protocol"])


class ServerMetadata(BaseModel):
    name: str = "uoms"
    version: str
    extensions: list[str] = ["binary_tensor_data"]


@router.get("")
@requires("score")
async def read_server_metadata() -> ServerMetadata:
    return ServerMetadata(version=installed("uoms"))


@router.get("/health/live")
@public
async def check_server_live() -> dict[str, bool]:
    return {"live": True}


@router.get("/health/ready")
@public
async def check_server_ready(service: ServiceDep) -> dict[str, bool]:
    await service.readiness.require(without="broker")
    return {"ready": True}


@router.get("/models/{name}")
@router.get("/models/{name}/versions/{version}", name="read_version_metadata")
@requires("score")
async def read_model_metadata(
    name: str, caller: CallerDep, version: str | None = None
) -> ModelMetadata:
    target = await find_served_version(caller, name, version)

    def work() -> ModelMetadata:
        summary = ModelSummary.model_validate(caller.find(ModelRow, target.model_id).summary)
        with caller.deployment(name) as (session, row):
            rows = versions.newest(session, row, None, _VERSIONS_LISTED)
        numbers = [str(each.version) for each in reversed(rows) if each.model_id]
        return ModelMetadata.of(name, numbers, summary)

    return await run_in_threadpool(work)


@router.get("/models/{name}/ready")
@router.get("/models/{name}/versions/{version}/ready", name="check_version_ready")
@requires("score")
async def check_model_ready(
    name: str, caller: CallerDep, version: str | None = None
) -> dict[str, Any]:
    await find_served_version(caller, name, version)
    return {"name": name, "ready": True}


@router.post("/models/{name}/infer", openapi_extra=json_body(InferenceRequest))
@router.post(
    "/models/{name}/versions/{version}/infer",
    name="infer_with_version",
    openapi_extra=json_body(InferenceRequest),
)
@requires("score")
async def infer(name: str, request: Request, version: str | None = None) -> Response:
    """Send a tensor for each column, or one of rows by columns. Get `score` and `is_anomaly`.

    The model's `id_columns` come back too. The `parameters` may have `top` and `explain`.
    """
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "Send the request uncompressed.")
    given = request.headers.get(_JSON_LENGTH)
    if given is not None and not (given.isascii() and given.isdigit() and len(given) < 19):
        raise InputError(f"{_JSON_LENGTH} must be a number of bytes.")

    def make_format(target: ServedVersion, fields: dict[str, Any]) -> TensorFormat:
        return TensorFormat(name, target.version, int(given) if given else None)

    scores = await score_by_name(request, name, version, make_format)
    assert isinstance(scores, ScoreResponse)
    content, json_bytes, _ = scores
    if json_bytes == len(content):
        return json_response(content)
    return Response(content, 200, {_JSON_LENGTH: str(json_bytes)}, "application/octet-stream")
