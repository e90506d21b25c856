"""A typed table, and what a fitted model expects of one."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from uoms.table_io.base.names import known_name
from uoms.table_io.base.schemas import ColumnType, Reading

Offsets = tuple[tuple[float, float], ...]
"""From each Unix time on, local time is so many seconds ahead of UTC."""


@dataclass(frozen=True)
class Table:
    """One row per data row of the source, in the source's order.

    Numeric and boolean columns are float64 (NaN for missing, never infinite), categorical and
    text columns are `str`, and datetime columns are `datetime64[us]` without a zone: times that
    had one are in UTC, and `zoned` names their columns, unless the rows were read for a model.
    `named` is False if the source had no column names.
    """

    frame: pd.DataFrame
    types: dict[str, ColumnType]
    named: bool = True
    warnings: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)
    zoned: frozenset[str] = frozenset()
    offsets: Mapping[str, Offsets] = field(default_factory=dict)
    """What the zoned columns were written with; for a model, only its `local_clock`."""
    watched: frozenset[str] = frozenset()
    """Columns that an earlier model read, which are of use even where they are constant."""
    stride: float = 1
    """If the rows are a sample, how many of the source's each stands for."""

    def column_name(self, given: str, option: str) -> str:
        """Return the column that `option` means by `given`, or raise InputError."""
        return known_name(self.types, given, option)

    def filled(self, name: str) -> pd.Series:
        """A column's filled cells, numbered afresh: `dropna` is slow for its index."""
        column = self.frame[name]
        if not column.hasnans:
            return column.reset_index(drop=True)
        return pd.Series(column.array[column.notna().to_numpy()], copy=False)


@dataclass(frozen=True)
class Expected:
    """The training table, as far as it matters when new rows are read for scoring.

    `types` has every training column in order, and `required` those that the model reads.
    `reading` settles only what the new rows leave ambiguous.
    """

    types: Mapping[str, ColumnType]
    required: tuple[str, ...]
    reading: Reading | None = None
    local_clock: str | None = None
    """The column of times whose offsets from UTC the model reads, if any."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """How large each column's usual training values were, where that is known."""

    def fits_by_position(self, width: int) -> bool:
        """Whether so many unnamed columns can be the required ones, or else all."""
        return width in (len(self.required), len(self.types))


def training_reading(expected: Expected | None) -> Reading:
    """Return how the training file was read, with every field None if that is unknown."""
    return (expected and expected.reading) or Reading()
