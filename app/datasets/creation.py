"""An accepted upload as a dataset."""

from app.uploads import Upload
from selection.options import Options
from storage.tables import DatasetRow, new_id
from table_io.options import ReadOptions, RoleOptions
from table_io.profile import Profile

DATASET_OPTIONS = (ReadOptions, RoleOptions)


def new_dataset(upload: Upload, options: Options, profile: Profile) -> DatasetRow:
    """The options that describe the file are kept, as defaults for its selections."""
    own = {name for shape in DATASET_OPTIONS for name in shape.model_fields}
    return DatasetRow(
        id=new_id(),
        name=upload.name,
        sha256=upload.sha256,
        size_bytes=upload.size_bytes,
        options=options.model_dump(mode="json", include=own, exclude_defaults=True),
        profile=profile.model_dump(mode="json"),
    )
