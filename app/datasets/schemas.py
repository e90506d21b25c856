"""A dataset on the wire."""

from datetime import datetime
from typing import Any

from pydantic import Field

from uoms.analyses.diagnostics.sensors import DiagnosticsOptions
from uoms.storage.tables import DatasetRow
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.schemas import Profile
from uoms.table_io.timeline.options import LayoutOptions


class DiagnosticsRequest(ReadOptions, LayoutOptions, DiagnosticsOptions):
    """An option that is left out keeps the value that the dataset was uploaded with."""


class DatasetRequest(ReadOptions, LayoutOptions):
    """A source's file or query, with any options beside it."""

    source: str = Field(description="A name from GET /v1/sources.")
    path: str | None = Field(
        default=None,
        description="The file inside the source, such as 2026/january.csv. A query has none.",
    )


class Dataset(Profile):
    """An uploaded file, with its profile."""

    id: str
    name: str | None = Field(description="The uploaded file's name.")
    sha256: str
    size_bytes: int
    options: dict[str, Any] = Field(description="Those given with it: its selections' defaults.")
    created_at: datetime

    @classmethod
    def of(cls, row: DatasetRow) -> "Dataset":
        own = cls.model_fields.keys() - Profile.model_fields.keys()
        return cls.model_validate(row.profile | {name: getattr(row, name) for name in own})
