"""An accepted upload as a dataset."""

from uoms.app.context import Caller
from uoms.app.uploads.receiving import Upload
from uoms.app.uploads.understanding import understand
from uoms.selection.options.schema import Options, parse_options
from uoms.serving import calls
from uoms.storage.tables import DatasetRow
from uoms.storage.values import new_id
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.profile.profiler import Profile
from uoms.table_io.timeline.options import LayoutOptions

DATASET_OPTIONS = (ReadOptions, LayoutOptions)


def create_dataset(caller: Caller, upload: Upload) -> DatasetRow:
    service = caller.service
    asked = understand(service, upload, may_name_dataset=False)
    file = asked.data
    assert isinstance(file, Upload)
    options = parse_options(asked.fields, *DATASET_OPTIONS)
    profile = service.errands.run(calls.profile_file, file.path, options, service.ceilings)
    row = new_dataset(caller.owner, file, options, profile)
    with service.store.adding({DatasetRow.place(row.id): file.path}) as turn:
        turn.session.add(row)
    return row


def new_dataset(owner: str, upload: Upload, options: Options, profile: Profile) -> DatasetRow:
    """The options that describe the file are kept, as defaults for its selections."""
    own = {name for shape in DATASET_OPTIONS for name in shape.model_fields}
    return DatasetRow(
        id=new_id(),
        owner=owner,
        name=upload.name,
        sha256=upload.sha256,
        size_bytes=upload.size_bytes,
        options=options.model_dump(mode="json", include=own, exclude_defaults=True),
        profile=profile.model_dump(mode="json"),
    )
