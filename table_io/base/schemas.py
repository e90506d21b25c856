"""The descriptions of a table that travel as JSON. Importing them needs only pydantic."""

from bisect import bisect_right
from typing import Literal

from pydantic import BaseModel, Field

from uoms.table_io.base.timeline_schemas import QualityCodes, SeriesProfile

ColumnType = Literal["numeric", "categorical", "boolean", "datetime", "text"]
IdType = Literal["integer", "float", "boolean", "datetime", "text"]
Role = Literal["feature", "time", "ignored"]
Format = Literal["csv", "excel", "parquet", "arrow", "json", "jsonl", "npy", "memory"]


class QualityColumn(BaseModel, frozen=True):
    """A column that marks some readings of one sensor as bad."""

    name: str
    codes: QualityCodes


class Reading(BaseModel, frozen=True):
    """How a source was read. A field that does not apply is None."""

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
    percent_columns: tuple[str, ...] | None = Field(
        default=None, description="Those written with a sign, in which 50% is read as 50."
    )
    column_units: dict[str, str] | None = Field(
        default=None, description="For each column whose cells have units, the one it is read in."
    )
    quality_columns: dict[str, QualityColumn] | None = Field(
        default=None, description="For each sensor of a wide log, its own column of quality."
    )
    id_types: dict[str, IdType] | None = Field(
        default=None, description="For each of the id_columns, its type in the scores."
    )
    lines: tuple[tuple[int, int], ...] | None = Field(
        default=None,
        description="The first row of each run of adjacent lines, from 0, and its line, from 1.",
    )

    @property
    def qualities(self) -> list[str]:
        """Name the columns that hold a sensor's quality."""
        return [each.name for each in (self.quality_columns or {}).values()]

    def line_of(self, row: int) -> int | None:
        """Give the line of the text file or sheet on which a data row starts, if that is known."""
        if not self.lines:
            return None
        first_row, line = self.lines[bisect_right(self.lines, row, key=lambda run: run[0]) - 1]
        return line + row - first_row


class ColumnProfile(BaseModel, frozen=True):
    """One column: what it holds and what it is used for."""

    name: str
    type: ColumnType
    role: Role
    missing: int = Field(description="The number of empty or unreadable cells.")
    reason: str | None = Field(default=None, description="Why the column is ignored.")
    min: float | str | None = None
    max: float | str | None = None
    mean: float | None = None

    @property
    def zoned(self) -> bool:
        """Whether it holds times that had a zone. Its range is then written with a Z, for UTC."""
        return isinstance(self.min, str) and self.min.endswith("Z")


class Group(BaseModel, frozen=True):
    """The rows that have one value in the `group_by` column."""

    column: str
    value: str


class GroupProfile(BaseModel, frozen=True):
    value: str
    rows: int
    series: SeriesProfile | None
    error: str | None = Field(description="Why no selection can run on this group.")


class Profile(BaseModel, frozen=True):
    """What a table holds, and how a selection would use it."""

    rows: int
    kind: Literal["table", "series"]
    time_column: str | None
    warnings: list[str]
    columns: list[ColumnProfile]
    reading: Reading
    series: SeriesProfile | None = Field(default=None, description="With groups, each has its own.")
    groups: list[GroupProfile] | None = Field(default=None, description="With `group_by`.")

    @property
    def features(self) -> list[str]:
        """Names of the columns that detectors learn from, in the file's order."""
        return [column.name for column in self.columns if column.role == "feature"]
