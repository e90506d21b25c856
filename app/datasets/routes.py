"""/v1/datasets"""

from fastapi import APIRouter, Response

from uoms.analyses.diagnostics import sensors
from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.datasets.creation import DATASET_OPTIONS, create_dataset
from uoms.app.datasets.schemas import Dataset, DatasetRequest, DiagnosticsRequest
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import file_body, json_body
from uoms.app.requests.paging import Page, PagerDep
from uoms.app.requests.uploads import UploadDep
from uoms.selection.options.schema import parse_options
from uoms.storage.tables import DatasetRow

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


@router.post("", status_code=201, openapi_extra=file_body(*DATASET_OPTIONS, json=DatasetRequest))
@requires("write")
async def upload_dataset(upload: UploadDep, caller: CallerDep, response: Response) -> Dataset:
    """Store a file, sent or taken from a source, and profile it.

    Options given here are the defaults of its selections.
    """
    row = await caller.run_upload(create_dataset, caller, upload)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return Dataset.of(row)


@router.get("")
@requires("read")
def list_datasets(pager: PagerDep) -> Page[Dataset]:
    return pager.newest(DatasetRow, Dataset.of)


@router.get("/{dataset_id}")
@requires("read")
def read_dataset(dataset_id: str, caller: CallerDep) -> Dataset:
    return Dataset.of(caller.find(DatasetRow, dataset_id))


@router.post("/{dataset_id}/diagnostics", openapi_extra=json_body(DiagnosticsRequest))
@requires("read")
async def diagnose_dataset(
    dataset_id: str, body: JsonDep, caller: CallerDep
) -> sensors.Diagnostics:
    """Test each sensor for stationarity, and find the ones that repeat another."""
    limits = caller.service.limits

    def work() -> sensors.Diagnostics:
        options = parse_options(
            caller.find(DatasetRow, dataset_id).options | body, *sensors.OPTIONS
        )
        return caller.call_on_file(DatasetRow, dataset_id, sensors.diagnose_file, options, limits)

    return await caller.run_upload(work)


@router.delete("/{dataset_id}", status_code=204)
@requires("write")
def delete_dataset(dataset_id: str, caller: CallerDep) -> None:
    """Remove the file. Its selections keep their own copy of the rows until they are deleted."""
    caller.delete(DatasetRow, dataset_id)
