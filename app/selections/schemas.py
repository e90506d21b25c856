"""A selection on the wire."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from uoms.app.models.schemas import Ids
from uoms.selection.execution.local_runner import Progress
from uoms.selection.options.schema import Options
from uoms.storage.tables import SelectionRow, Status


class SelectionRequest(Options):
    """A stored dataset or a source's file, with any options beside it."""

    model_config = Options.model_config | {
        "json_schema_extra": {"examples": [{"dataset_id": "…", "preset": "fast"}]}
    }

    dataset_id: str | None = None
    source: str | None = Field(default=None, description="With path, in place of dataset_id.")
    path: str | None = None


class Selection(BaseModel):
    id: str
    status: Status
    progress: Progress
    error: str | None
    dataset_id: str | None = Field(description="Null once the dataset is deleted.")
    model_id: str | None = Field(description="The recommended model, while it exists.")
    revision: int = Field(
        description="0 until there is a result, then 1, and one more for each feedback."
    )
    options: dict[str, Any]
    created_at: datetime
    finished_at: datetime | None
    parent_id: str | None = Field(description="Of a group's selection.")
    group: str | None = Field(description="Its value in the `group_by` column.")
    children: list["Selection"] | None = Field(description="With `group_by`, one for each group.")

    @classmethod
    def of(cls, row: SelectionRow, children: Sequence[SelectionRow] | None = None) -> "Selection":
        progress = Progress.model_validate(row, from_attributes=True)
        if children is not None:
            progress.done = sum(child.done for child in children)
            progress.total = sum(child.total for child in children)
        derived = {
            "progress": progress,
            "group": row.group_value,
            "children": None if children is None else [cls.of(child) for child in children],
        }
        stored = {name: getattr(row, name) for name in cls.model_fields.keys() - derived.keys()}
        return cls.model_validate(stored | derived)


class RowScores(BaseModel):
    """One entry per uploaded row, in the file's order, or per step of a grid."""

    scores: list[float | None]
    is_anomaly: list[bool]
    timestamps: list[str | float | None] | None = Field(default=None, description="For a series.")
    rows: list[int] | None = Field(default=None, description="For a group: its rows in the file.")
    ids: Ids = None
