"""/v1/models"""

import hashlib
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep, caller_of
from uoms.app.jobs.preference import or_job
from uoms.app.jobs.submission import JobDep, job_request
from uoms.app.models.schemas import (
    MovedModel,
    Scored,
    ScoreOptions,
    ScoreRequest,
    StoredModel,
    ThresholdRequest,
)
from uoms.app.models.scoring import Scorer, score, score_as_job, scores_response
from uoms.app.requests.openapi import file_body, file_response
from uoms.app.requests.paging import Page, PagerDep
from uoms.app.requests.responses import download, file_content
from uoms.app.requests.uploads import Upload, UploadDep
from uoms.detectors.model.ensemble_members import Ensemble
from uoms.selection.options.threshold import ThresholdOptions
from uoms.serving import calls, members
from uoms.serving.answers import Question
from uoms.serving.body_formats import native_format
from uoms.serving.moved_threshold import move_file_threshold
from uoms.storage.queries import OWN_MODEL, NotFoundError
from uoms.storage.tables import ModelRow
from uoms.storage.values import is_id, new_id
from uoms.table_io.base.options import ReadOptions

MODEL_MEDIA_TYPE = "application/zip"
ModelFormat = Annotated[
    Literal["uoms", "mlflow"], Query(description="mlflow is a zip with MLmodel at its root.")
]

router = APIRouter(prefix="/v1/models", tags=["models"])


@router.post("", status_code=201, openapi_extra=file_body())
@requires("write")
async def import_model(upload: UploadDep, caller: CallerDep, response: Response) -> StoredModel:
    """Store a model file, so that it can score here."""
    row = await caller.run_upload(_store, caller, upload)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return StoredModel.of(row)


@router.get("")
@requires("read")
def list_models(pager: PagerDep) -> Page[StoredModel]:
    return pager.newest(ModelRow, StoredModel.of)


@router.get("/{model_id}")
@requires("read")
def read_model(model_id: str, caller: CallerDep) -> StoredModel:
    return StoredModel.of(caller.find(ModelRow, model_id))


@router.get(
    "/{model_id}/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE)
)
@requires("read")
async def download_model(
    model_id: str, caller: CallerDep, format: ModelFormat = "uoms"
) -> Response:
    def work() -> Response:
        with caller.file_of(ModelRow, model_id) as path:
            return model_download(caller, path.read_bytes(), format)

    return await caller.run_query(work)


@router.post(
    "/{model_id}/score",
    response_model=Scored,
    openapi_extra=or_job(file_body(ScoreOptions, ReadOptions, json=ScoreRequest)),
)
@requires("score")
async def score_rows(model_id: str, request: Request) -> Response:
    """Score a file, or rows given as JSON. A table's row scores the same alone as in any batch.

    A series' row needs the model's `look_back` rows before it, and `look_ahead` after.
    """
    caller = await caller_of(request)
    own = partial(caller.service.lookups.first, OWN_MODEL, owner=caller.owner, id=model_id)
    if not (is_id(model_id) and await own()):
        raise NotFoundError(ModelRow, model_id)
    if job := await job_request(request, caller):
        return await score_as_job(
            request, job, lambda given: (model_id, Question("scoring", given))
        )
    return scores_response(await score(request, caller, Scorer(model_id, native_format)))


@router.post(
    "/{model_id}/threshold",
    status_code=201,
    openapi_extra=file_body(ThresholdOptions, ReadOptions, json=ThresholdRequest),
)
@requires("write")
async def move_threshold(
    model_id: str, upload: UploadDep, caller: CallerDep, response: Response
) -> MovedModel:
    """Store a new model with the same scores and another threshold. Nothing is trained.

    The threshold is set on the model's own rows, or on a file or `rows` that come with the request.
    """

    def work() -> MovedModel:
        given = upload.path, upload.fields, caller.service.limits
        content, warnings = caller.call_on_file(ModelRow, model_id, move_file_threshold, *given)
        upload.path.write_bytes(content)
        made = replace(upload, sha256=hashlib.sha256(content).hexdigest(), size_bytes=len(content))
        return MovedModel.of(_store(caller, made)).model_copy(update={"warnings": warnings})

    moved = await caller.run_upload(work)
    response.headers["Location"] = f"{router.prefix}/{moved.id}"
    return moved


@router.get("/{model_id}/ensembles")
@requires("read")
async def list_ensembles(model_id: str, caller: CallerDep) -> Page[Ensemble]:
    """List the model's voting, bagging and stacking ensembles, and what each member reads."""
    found = await caller.run_query(caller.call_on_file, ModelRow, model_id, members.describe_file)
    return Page(items=found)


@router.post(
    "/{model_id}/ensembles/score",
    response_class=Response,
    responses=file_response("text/csv"),
    openapi_extra=or_job(file_body(ScoreOptions, ReadOptions, json=ScoreRequest)),
)
@requires("score")
async def score_by_members(
    model_id: str, job: JobDep, upload: UploadDep, caller: CallerDep
) -> Response:
    """Score rows as CSV, with the score and the flag of each member of the model's ensembles."""

    def work() -> Response:
        with caller.file_of(ModelRow, model_id) as path:
            question = Question("scoring", upload.fields, "csv")
            given = (upload.require_file(), question.for_scoring(), caller.service.limits)
            if job is not None:
                return job.submit(question, upload, model_id=model_id)
            out = upload.path.with_name("response")
            caller.service.subprocesses.run(members.score_file, path, *given, out)
        return file_content(out.open("rb"), "text/csv")

    return await caller.run_query(work)


@router.delete("/{model_id}", status_code=204)
@requires("write")
def delete_model(model_id: str, caller: CallerDep) -> None:
    """Remove the model. 409 while it is the live version of a deployment."""
    caller.delete(ModelRow, model_id)
    caller.service.models.drop(model_id)


def model_download(caller: Caller, content: bytes, format: ModelFormat) -> Response:
    if format == "uoms":
        return download(content, MODEL_MEDIA_TYPE, "model.uoms")
    packed = caller.service.subprocesses.run(calls.pack_for_mlflow, content)
    return download(packed, MODEL_MEDIA_TYPE, "model-mlflow.zip")


def _store(caller: Caller, upload: Upload) -> ModelRow:
    service = caller.service
    summary = service.subprocesses.run(calls.summarise_file, upload.require_file(), service.limits)
    row = ModelRow(
        id=new_id(),
        owner=caller.owner,
        sha256=upload.sha256,
        size_bytes=upload.size_bytes,
        summary=summary.model_dump(mode="json"),
    )
    with service.store.adding({ModelRow.place(row.id): upload.path}) as transaction:
        transaction.session.add(row)
    return row
