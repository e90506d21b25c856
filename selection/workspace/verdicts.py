"""Verdicts as users give them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.base.reason import Value
from uoms.table_io.base.cells import cell_text

MAX_QUESTIONS = 100
MAX_AT_ONCE = 10_000

_Row = Annotated[int, Field(ge=0, lt=2**53)]


class Verdict(BaseModel):
    """On a `row`, the row with these `ids`, or the span from `start` to `end`.

    It replaces earlier ones on those rows.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    row: _Row | None = None
    start: _Row | None = None
    end: _Row | None = Field(default=None, description="It belongs to the span.")
    ids: dict[str, Value] | None = Field(
        default=None, description='Such as {"invoice": "A-204"}. It is stored as its `row`.'
    )
    is_anomaly: bool | None = Field(description="Null takes an earlier verdict back.")

    @model_validator(mode="before")
    @classmethod
    def _drop_question_fields(cls, given: Any) -> Any:
        """A question may come back whole, with `is_anomaly` added, and so may a listed verdict."""
        if not isinstance(given, Mapping):
            return given
        if any(isinstance(given.get(name), bool) for name in ("row", "start", "end")):
            raise ValueError("A row is a number")
        fields = {name: value for name, value in given.items() if name not in _QUESTION_FIELDS}
        # Only a service says who gave a verdict.
        fields.pop("judged_by", None)
        ids = fields.pop("ids", None)
        if fields.get("row") is not None or fields.get("start") is not None:
            return fields
        if isinstance(ids, Mapping):
            ids = {name: _id_text(value) for name, value in ids.items()}
        return fields | {"ids": ids}

    @model_validator(mode="after")
    def _require_rows(self) -> Self:
        if (self.start is None) != (self.end is None) or (
            self.row is self.start is None and not self.ids
        ):
            raise ValueError("Give a row, or both start and end")
        return self

    def as_given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True) | {"is_anomaly": self.is_anomaly}

    @property
    def ends(self) -> tuple[int, int]:
        """The first and the last row. A span's `row` is only its peak."""
        if self.start is None or self.end is None:
            assert self.row is not None
            return self.row, self.row
        return self.start, self.end


def _id_text(value: object) -> object:
    """Write an ID as the table holds it, whatever type a data frame has given it."""
    if isinstance(value, list | dict):
        return value
    return value.isoformat() if isinstance(value, datetime) else cell_text(value)


_QUESTION_FIELDS = {"values", "score", "drivers", "steps", "start_time", "end_time", "peak_time"}
_QUESTION_FIELDS |= {
    "kind",
    "sensor",
    "expectations",
    "reasons",
    "file_line",
    "start_line",
    "end_line",
}


class Verdicts(BaseModel):
    verdicts: list[Verdict]


class Feedback(BaseModel):
    model_config = ConfigDict(extra="forbid")

    verdicts: list[Verdict] = Field(min_length=1, max_length=MAX_AT_ONCE)


def parse_verdicts(given: object) -> list[Verdict]:
    """Read a list of dicts, or a mapping of rows to whether each is an anomaly."""
    if isinstance(given, Mapping):
        pairs = [{"row": row, "is_anomaly": verdict} for row, verdict in given.items()]
        given = [given] if "is_anomaly" in given else pairs
    try:
        return Feedback.model_validate({"verdicts": given}).verdicts
    except ValidationError as error:
        problem = first_problem(error)
        raise InputError(
            f"{problem.where}: {problem.message}. Each verdict has "
            '"is_anomaly" and a "row" or its "ids", or "start" and "end" for a span.'
        ) from None
