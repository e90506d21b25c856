"""Stores an upload as a dataset."""

from uoms.app.context.caller import Caller
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.uploads import Upload
from uoms.selection.options.schema import Options, parse_options
from uoms.serving import calls
from uoms.storage.tables import DatasetRow
from uoms.storage.values import new_id
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.schemas import Profile
from uoms.table_io.timeline.options import LayoutOptions

DATASET_OPTIONS = (ReadOptions, LayoutOptions)


def create_dataset(caller: Caller, upload: Upload) -> DatasetRow:
    service, request = caller.service, parse_request(caller, upload, "source")
    path, options = request.upload.path, parse_options(request.fields, *DATASET_OPTIONS)
    profile = service.subprocesses.run(calls.profile_file, path, options, service.limits)
    row = new_dataset(caller.owner, request.upload, options, profile)
    with service.store.adding({DatasetRow.place(row.id): path}) as transaction:
        transaction.session.add(row)
    return row


def new_dataset(owner: str, upload: Upload, options: Options, profile: Profile) -> DatasetRow:
    """Build the row. It keeps the options that describe the file, as its selections' defaults."""
    own = {name for model in DATASET_OPTIONS for name in model.model_fields}
    return DatasetRow(
        id=new_id(),
        owner=owner,
        name=upload.name,
        sha256=upload.sha256,
        size_bytes=upload.size_bytes,
        options=options.model_dump(mode="json", include=own, exclude_defaults=True),
        profile=profile.model_dump(mode="json"),
    )
