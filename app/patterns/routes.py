"""/v1/patterns"""

from functools import partial

from fastapi import APIRouter, Response

from uoms.analyses.patterns.model import read_model
from uoms.analyses.patterns.options import (
    ApplyOptions,
    FindOptions,
    TableOptions,
    parse_pattern_options,
)
from uoms.analyses.patterns.schemas import Findings, ModelAndDistances
from uoms.app.bodies import JsonDep
from uoms.app.context import Caller, CallerDep
from uoms.app.openapi import file_body, file_response, json_body
from uoms.app.patterns.schemas import ApplyRequest, EditRequest, FindRequest, ModelField, Wanted
from uoms.app.responses import download, json_response, page_response
from uoms.app.uploads.receiving import Upload, UploadDep
from uoms.app.uploads.understanding import understand
from uoms.core.errors import InputError
from uoms.report import patterns
from uoms.storage.tables import DatasetRow

_ANSWERS = file_response("text/csv", "text/html", json=Findings)

router = APIRouter(tags=["patterns"])


@router.post(
    "/v1/patterns",
    response_class=Response,
    responses=_ANSWERS,
    openapi_extra=file_body(FindOptions, Wanted, TableOptions, json=FindRequest),
)
async def find_patterns(upload: UploadDep, caller: CallerDep) -> Response:
    """Find the usual shapes of a sensor's days or weeks, and the frames that are far from them."""
    return await caller.take_in(partial(_answer, caller, upload, applying=False))


@router.post(
    "/v1/patterns/apply",
    response_class=Response,
    responses=_ANSWERS,
    openapi_extra=file_body(ModelField, ApplyOptions, Wanted, TableOptions, json=ApplyRequest),
)
async def apply_patterns(upload: UploadDep, caller: CallerDep) -> Response:
    """Judge another period or sensor by a saved pattern model."""
    return await caller.take_in(partial(_answer, caller, upload, applying=True))


@router.post("/v1/patterns/edit", openapi_extra=json_body(EditRequest))
def edit_patterns(body: JsonDep) -> ModelAndDistances:
    """Merge pattern models, remove or add patterns, or set the threshold."""
    asked = EditRequest.read(body)
    first, *others = map(read_model, asked.models)
    model = first.merged(others).edited(asked.remove, asked.add, asked.threshold)
    return ModelAndDistances(model=model, distances=model.distances())


@router.post("/ui/patterns", include_in_schema=False)
async def show_patterns(upload: UploadDep, caller: CallerDep) -> Response:
    applying = "model" in upload.fields
    return await caller.take_in(partial(_answer, caller, upload, applying=applying, for_page=True))


def _answer(caller: Caller, upload: Upload, *, applying: bool, for_page: bool = False) -> Response:
    service = caller.service
    asked = understand(service, upload, may_name_dataset=True)
    fields = dict(asked.fields)
    wanted = Wanted.read({name: fields.pop(name) for name in Wanted.model_fields if name in fields})
    if applying and "model" not in fields:
        raise InputError(
            "Give a pattern model's JSON as \"model\" (curl: -F 'model=<patterns.json')."
        )
    model = read_model(fields.pop("model")) if applying else None
    if isinstance(asked.data, str):
        stored = caller.find(DatasetRow, asked.data).options
        fields = {k: v for k, v in stored.items() if k in TableOptions.model_fields} | fields
    options = parse_pattern_options(fields, ApplyOptions if applying else FindOptions)
    shape = "page" if for_page else wanted.shape
    with asked.file(caller) as path:
        body, policy = service.errands.run(
            patterns.answer, path, options, model, shape, service.ceilings
        )
    if shape == "html":
        return page_response(body, policy)
    if shape == "csv":
        return download(body, "text/csv", "frames.csv")
    return json_response(body)
