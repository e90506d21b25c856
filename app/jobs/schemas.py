"""A job on the wire."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from uoms.serving.answers import JobKind
from uoms.storage.tables import JobRow, Status

PREFIX = "/v1/jobs"


class JobProgress(BaseModel):
    """Counts the candidates that an evaluation must first have score every row, and the answer."""

    done: int
    total: int


class Job(BaseModel):
    id: str
    kind: JobKind
    status: Status
    progress: JobProgress
    error: str | None
    error_status: int | None = Field(description="The HTTP status that goes with the error.")
    result_url: str
    created_at: datetime
    finished_at: datetime | None

    @classmethod
    def of(cls, row: JobRow) -> "Job":
        derived: dict[str, Any] = {
            "progress": JobProgress(done=row.done, total=row.total),
            "result_url": f"{PREFIX}/{row.id}/result",
        }
        stored = {name: getattr(row, name) for name in cls.model_fields.keys() - derived.keys()}
        return cls.model_validate(stored | derived)
