"""A model, and scoring with one, on the wire."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from uoms.detectors.model.descriptions import ModelSummary
from uoms.storage.tables import ModelRow


class StoredModel(ModelSummary):
    id: str
    sha256: str
    size_bytes: int
    created_at: datetime

    @classmethod
    def of(cls, row: ModelRow) -> "StoredModel":
        own = cls.model_fields.keys() - ModelSummary.model_fields.keys()
        return cls.model_validate(row.summary | {name: getattr(row, name) for name in own})


class ScoreRequest(BaseModel):
    rows: list[dict[str, Any]] = Field(description="Each row's values, by column name.")


class Scored(BaseModel):
    scores: list[float | None]
    is_anomaly: list[bool]
    timestamps: list[str | float | None] | None = Field(default=None, description="For a series.")
    warnings: list[str] = Field(description="For instance, unreadable cells, or warm-up rows.")
