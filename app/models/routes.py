"""/v1/models"""

from fastapi import APIRouter, Response

from app.context import ServiceDep
from app.downloads import MODEL_MEDIA_TYPE, ModelFormat, download
from app.models.schemas import Scored, ScoreRequest, StoredModel
from app.openapi import file_body, file_response
from app.paging import Page, PagerDep
from app.uploads import Upload, UploadDep
from selection.options import parse_options
from selection.score_formats import to_lists
from storage.tables import ModelRow
from table_io.errors import InputError
from table_io.options import ReadOptions
from table_io.read import read_table

router = APIRouter(prefix="/v1/models", tags=["models"])


@router.post("", status_code=201, openapi_extra=file_body())
def import_model(upload: UploadDep, service: ServiceDep, response: Response) -> StoredModel:
    """Store a model file, so that it can score here."""
    with service.store.adding_model(upload.require_file().read_bytes()) as (_, row):
        response.headers["Location"] = f"{router.prefix}/{row.id}"
    return StoredModel.of(row)


@router.get("")
def list_models(pager: PagerDep) -> Page[StoredModel]:
    return pager.newest(ModelRow, StoredModel.of)


@router.get("/{model_id}")
def read_model(model_id: str, service: ServiceDep) -> StoredModel:
    return StoredModel.of(service.find(ModelRow, model_id))


@router.get(
    "/{model_id}/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE)
)
def download_model(model_id: str, service: ServiceDep, format: ModelFormat = "uoms") -> Response:
    with service.reading(ModelRow, model_id) as row:
        content = service.store.files.model(row.id).read_bytes()
    return download(content, MODEL_MEDIA_TYPE, f"model.{format}")


@router.post("/{model_id}/score", openapi_extra=file_body(ReadOptions, json=ScoreRequest))
def score_rows(model_id: str, upload: UploadDep, service: ServiceDep) -> Scored:
    """Score a file, or rows given as JSON. A row scores the same alone as in any batch."""
    with service.reading(ModelRow, model_id) as row:
        model = service.load_model(row.id)
    table = read_table(_rows(upload), parse_options(upload.fields, ReadOptions), model.expected)
    return Scored(**to_lists(model.score(table)), warnings=list(table.warnings))


@router.delete("/{model_id}", status_code=204)
def delete_model(model_id: str, service: ServiceDep) -> None:
    service.forget(ModelRow, model_id)
    service.store.files.remove(service.store.files.model(model_id))


def _rows(upload: Upload) -> object:
    body = upload.json_object()
    if body is None or body.keys() != {"rows"}:
        return upload.require_file()
    if not isinstance(body["rows"], list):
        raise InputError('"rows" must be a list, such as [{"flow": 1.5, "pressure": 3}].')
    return body["rows"]
