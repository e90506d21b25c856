"""The descriptions of a table that travel as JSON. Importing them needs only pydantic."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

ColumnType = Literal["numeric", "categorical", "boolean", "datetime", "text"]
Role = Literal["feature", "time", "ignored"]
Format = Literal["csv", "excel", "parquet", "arrow", "json", "jsonl", "npy", "memory"]


class Reading(BaseModel):
    """How a source was read. A field that does not apply is None."""

    model_config = ConfigDict(frozen=True)

    format: Format = "memory"
    compression: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = Field(default=None, description="From 1; 0 for no header.")
    units: tuple[str, ...] | None = Field(default=None, description="The row under the header.")
    date_format: str | None = None
    sheet: str | None = None
    clock_columns: dict[str, str] | None = Field(
        default=None, description="For each date column, the time-of-day column added to it."
    )


class ColumnProfile(BaseModel):
    """One column: what it holds and what it is used for."""

    model_config = ConfigDict(frozen=True)

    name: str
    type: ColumnType
    role: Role
    missing: int = Field(description="The number of empty or unreadable cells.")
    reason: str | None = Field(default=None, description="Why the column is ignored.")
    min: float | str | None = None
    max: float | str | None = None
    mean: float | None = None


class Profile(BaseModel):
    """What a table holds, and how a selection would use it."""

    model_config = ConfigDict(frozen=True)

    rows: int
    kind: Literal["table", "series"]
    time_column: str | None
    warnings: list[str]
    columns: list[ColumnProfile]
    reading: Reading

    @property
    def features(self) -> list[str]:
        """Names of the columns that detectors learn from, in the file's order."""
        return [column.name for column in self.columns if column.role == "feature"]
