"""The counts and ranges of a profile, taken over all the pieces of a file."""

from typing import Any

import pandas as pd

from uoms.table_io.base.schemas import ColumnProfile


class ColumnSummary:
    """Starts from a sample's profile of the column, whose type and role stay."""

    def __init__(self, column: ColumnProfile) -> None:
        self._column, self._missing, self._filled, self._mean = column, 0, 0, 0.0
        self._ends: list[Any] = []

    def add(self, cells: pd.Series) -> None:
        count = int(cells.count())
        self._missing += len(cells) - count
        self._filled += count
        if count and self._column.type in ("numeric", "datetime"):
            self._ends = [min([cells.min(), *self._ends]), max([cells.max(), *self._ends])]
        if count and self._column.type == "numeric":
            # Dividing first keeps a sum of huge values finite.
            share = count / self._filled
            self._mean = (1 - share) * self._mean + share * float((cells / count).sum())

    def profile(self) -> ColumnProfile:
        found: dict[str, object] = {"missing": self._missing}
        if self._ends and self._column.type == "numeric":
            low, high = map(float, self._ends)
            found |= {"min": low, "max": high, "mean": min(max(self._mean, low), high)}
        elif self._ends:
            low, high = (each.isoformat() + "Z" * self._column.zoned for each in self._ends)
            found |= {"min": low, "max": high}
        return self._column.model_copy(update=found)
