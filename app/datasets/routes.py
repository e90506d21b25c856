"""/v1/datasets"""

from fastapi import APIRouter, Response

from app.context import ServiceDep
from app.datasets.creation import DATASET_OPTIONS, new_dataset
from app.datasets.schemas import Dataset
from app.openapi import file_body
from app.paging import Page, PagerDep
from app.uploads import UploadDep
from selection.options import parse_options
from storage.tables import DatasetRow
from table_io.profile import profile_table, require_usable
from table_io.read import read_table

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


@router.post("", status_code=201, openapi_extra=file_body(*DATASET_OPTIONS))
def upload_dataset(upload: UploadDep, service: ServiceDep, response: Response) -> Dataset:
    """Store a file and profile it. Options given here are the defaults of its selections."""
    options = parse_options(upload.fields, *DATASET_OPTIONS)
    profile = profile_table(read_table(upload.require_file(), options), options)
    require_usable(profile)
    row = new_dataset(upload, options, profile)
    with service.store.adding(path := service.store.files.dataset(row.id)) as session:
        upload.keep_as(path)
        session.add(row)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return Dataset.of(row)


@router.get("")
def list_datasets(pager: PagerDep) -> Page[Dataset]:
    return pager.newest(DatasetRow, Dataset.of)


@router.get("/{dataset_id}")
def read_dataset(dataset_id: str, service: ServiceDep) -> Dataset:
    return Dataset.of(service.find(DatasetRow, dataset_id))


@router.delete("/{dataset_id}", status_code=204)
def delete_dataset(dataset_id: str, service: ServiceDep) -> None:
    """Remove the file. Its selections keep their own copy of the rows until they are deleted."""
    service.forget(DatasetRow, dataset_id)
    service.store.files.remove(service.store.files.dataset(dataset_id))
