"""/v1/patterns"""

from fastapi import APIRouter, Response

from uoms.analyses.patterns.model import read_model
from uoms.analyses.patterns.options import (
    ApplyOptions,
    FindOptions,
    TableOptions,
    parse_pattern_options,
)
from uoms.analyses.patterns.schemas import Findings, ModelAndDistances
from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.jobs.preference import or_job
from uoms.app.jobs.submission import JobDep, JobRequest
from uoms.app.patterns.schemas import (
    ApplyRequest,
    EditRequest,
    FindRequest,
    ModelField,
    OutputOptions,
)
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import file_body, file_response, json_body
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.responses import answer_response
from uoms.app.requests.uploads import Upload, UploadDep
from uoms.core.errors import InputError
from uoms.report import patterns
from uoms.serving.answers import Question

_RESPONSES = file_response("text/csv", "text/html", json=Findings)

router = APIRouter(tags=["patterns"])


@router.post(
    "/v1/patterns",
    response_class=Response,
    responses=_RESPONSES,
    openapi_extra=or_job(file_body(FindOptions, OutputOptions, TableOptions, json=FindRequest)),
)
@requires("read")
async def find_patterns(job: JobDep, upload: UploadDep, caller: CallerDep) -> Response:
    """Find the usual shapes of a sensor's days or weeks, and the frames that are far from them."""
    return await caller.run_upload(_respond, caller, upload, job, applying=False)


@router.post(
    "/v1/patterns/apply",
    response_class=Response,
    responses=_RESPONSES,
    openapi_extra=or_job(
        file_body(ModelField, ApplyOptions, OutputOptions, TableOptions, json=ApplyRequest)
    ),
)
@requires("score")
async def apply_patterns(job: JobDep, upload: UploadDep, caller: CallerDep) -> Response:
    """Judge another period or sensor by a saved pattern model."""
    return await caller.run_upload(_respond, caller, upload, job, applying=True)


@router.post("/v1/patterns/edit", openapi_extra=json_body(EditRequest))
@requires("read")
def edit_patterns(body: JsonDep) -> ModelAndDistances:
    """Merge pattern models, remove or add patterns, or set the threshold."""
    request = EditRequest.parse(body)
    first, *others = map(read_model, request.models)
    model = first.merged(others).edited(request.remove, request.add, request.threshold)
    return ModelAndDistances(model=model, distances=model.distances())


@router.post("/ui/patterns", include_in_schema=False)
@requires("read")
async def show_patterns(job: JobDep, upload: UploadDep, caller: CallerDep) -> Response:
    applying = "model" in upload.fields
    return await caller.run_upload(_respond, caller, upload, job, applying=applying, for_page=True)


@router.post("/ui/patterns/sensors", include_in_schema=False)
@requires("read")
async def list_sensors(upload: UploadDep, caller: CallerDep) -> list[str]:
    options, service = parse_pattern_options(upload.fields, ApplyOptions), caller.service
    given = (upload.require_file(), options, service.limits)
    return await caller.run_upload(lambda: service.subprocesses.run(patterns.list_sensors, *given))


def _respond(
    caller: Caller,
    upload: Upload,
    job: JobRequest | None,
    *,
    applying: bool,
    for_page: bool = False,
) -> Response:
    service, request = caller.service, parse_request(caller, upload)
    output = request.take(OutputOptions)
    if applying and request.fields.get("model") is None:
        raise InputError(
            "Give a pattern model's JSON as \"model\" (curl: -F 'model=<patterns.json')."
        )
    model = request.fields.pop("model") if applying else None
    rendering = "page" if for_page else output.rendering
    fields = request.with_defaults(TableOptions)
    question = Question("patterns", fields, rendering, pattern_model=model)
    given = *question.for_patterns(), rendering, service.limits
    if job is not None:
        return job.submit(question, request.upload, dataset_id=request.dataset_id)
    with request.file() as path:
        body, policy = service.subprocesses.run(patterns.run_and_render, path, *given)
    return answer_response(body, question.kind, question.format, policy)
