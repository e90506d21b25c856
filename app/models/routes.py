"""/v1/models"""

from functools import partial

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from app.context import Caller, CallerDep
from app.downloads import MODEL_MEDIA_TYPE, ModelFormat, download
from app.models.schemas import Scored, ScoreRequest, StoredModel
from app.openapi import file_body, file_response
from app.paging import Page, PagerDep
from app.uploads.receiving import Upload, UploadDep
from selection import served
from selection.options import parse_options
from storage.tables import ModelRow
from storage.values import new_id
from table_io.options import ReadOptions

_SCORED_HERE_BYTES = 1 << 16

router = APIRouter(prefix="/v1/models", tags=["models"])


@router.post("", status_code=201, openapi_extra=file_body())
async def import_model(upload: UploadDep, caller: CallerDep, response: Response) -> StoredModel:
    """Store a model file, so that it can score here."""
    row = await caller.take_in(partial(_store, caller, upload))
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return StoredModel.of(row)


@router.get("")
def list_models(pager: PagerDep) -> Page[StoredModel]:
    return pager.newest(ModelRow, StoredModel.of)


@router.get("/{model_id}")
def read_model(model_id: str, caller: CallerDep) -> StoredModel:
    return StoredModel.of(caller.find(ModelRow, model_id))


@router.get(
    "/{model_id}/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE)
)
def download_model(model_id: str, caller: CallerDep, format: ModelFormat = "uoms") -> Response:
    files = caller.service.store.files
    with caller.reading(ModelRow, model_id) as row, files.local(ModelRow.place(row.id)) as path:
        return download(path.read_bytes(), MODEL_MEDIA_TYPE, f"model.{format}")


@router.post(
    "/{model_id}/score",
    response_model=Scored,
    openapi_extra=file_body(ReadOptions, json=ScoreRequest),
)
async def score_rows(model_id: str, upload: UploadDep, caller: CallerDep) -> Response:
    """Score a file, or rows given as JSON. A table's row scores the same alone as in any batch.

    A series' row needs the model's `look_back` rows before it, and `look_ahead` after.
    """
    # A little JSON cannot unpack to anything large, and should not wait behind files.
    here = upload.size_bytes <= _SCORED_HERE_BYTES and upload.path.read_bytes().lstrip()[:1] == b"{"
    work = partial(_score, caller, model_id, upload, here=here)
    content = await (run_in_threadpool(work) if here else caller.give_out(work))
    return Response(content, media_type="application/json")


@router.delete("/{model_id}", status_code=204)
def delete_model(model_id: str, caller: CallerDep) -> None:
    caller.delete(ModelRow, model_id)


def _store(caller: Caller, upload: Upload) -> ModelRow:
    service = caller.service
    summary = service.errands.run(served.summarise_file, upload.require_file(), service.ceilings)
    row = ModelRow(
        id=new_id(),
        owner=caller.owner,
        sha256=upload.sha256,
        size_bytes=upload.size_bytes,
        summary=summary.model_dump(mode="json"),
    )
    with service.store.adding({ModelRow.place(row.id): upload.path}) as turn:
        turn.session.add(row)
    return row


def _score(caller: Caller, model_id: str, upload: Upload, *, here: bool) -> bytes:
    service = caller.service
    with caller.reading(ModelRow, model_id) as row:
        file, options = upload.require_file(), parse_options(upload.fields, ReadOptions)
        if here:
            model = service.load_model(row.id)
            return served.score_body(model, file.read_bytes(), options, service.ceilings)
        with service.store.files.local(ModelRow.place(row.id)) as path:
            return service.errands.run(served.score_file, path, file, options, service.ceilings)
