"""A model, and scoring with one, on the wire."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field

from uoms.detectors.base.reason import Reason, Value
from uoms.detectors.model.descriptions import ModelSummary
from uoms.selection.options.threshold import ThresholdOptions
from uoms.selection.results.explained import EXPLAIN_HELP
from uoms.selection.results.top_rows import TOP_HELP
from uoms.storage.tables import ModelRow

Ids = Annotated[
    dict[str, list[Value]] | None, Field(description="With `id_columns`, a list for each.")
]


class StoredModel(ModelSummary):
    id: str
    sha256: str
    size_bytes: int
    created_at: datetime

    @classmethod
    def of(cls, row: ModelRow) -> Self:
        own = StoredModel.model_fields.keys() - ModelSummary.model_fields.keys()
        return cls.model_validate(row.summary | {name: getattr(row, name) for name in own})


class MovedModel(StoredModel):
    warnings: list[str] = Field(default=[], description="For instance, too few rows for a rate.")


class ThresholdRequest(ThresholdOptions):
    rows: list[dict[str, Any]] | None = Field(default=None, description="Rows to calibrate on.")


class ScoreOptions(BaseModel):
    top: int | None = Field(default=None, ge=1, description=TOP_HELP)
    explain: bool = Field(default=False, description=EXPLAIN_HELP)


class ScoreRequest(ScoreOptions):
    rows: list[dict[str, Any]] = Field(description="Each row's values, by column name.")


class Scored(BaseModel):
    scores: list[float | None]
    is_anomaly: list[bool]
    rows: list[int] | None = Field(default=None, description="With `top`, which rows these are.")
    timestamps: list[str | float | None] | None = Field(default=None, description="For a series.")
    ids: Ids = None
    reasons: list[list[Reason]] | None = Field(
        default=None, description="With `explain`, each row's, strongest first."
    )
    duplicate_of: list[int | None] | None = Field(
        default=None,
        description="With `explain`, for some models: the batch's earlier row that it repeats.",
    )
    warnings: list[str] = Field(description="For instance, unreadable cells, or warm-up rows.")
