"""The counts and ranges of a profile, taken over all the pieces of a file."""

from typing import Any

import numpy as np
import pandas as pd

from uoms.table_io.base.schemas import ColumnProfile


class ColumnSummary:
    """Starts from a sample's profile of the column, whose type and role stay."""

    def __init__(self, column: ColumnProfile) -> None:
        self._column, self._missing, self._filled, self._mean = column, 0, 0, 0.0
        self._ends: list[Any] = []

    def add(self, cells: pd.Series) -> None:
        kind, known = self._column.type, None
        if kind in ("numeric", "datetime"):
            # By NumPy, since pandas takes longer to start on a wide table's short pieces.
            known = (values := cells.to_numpy())[~np.isnan(values)]
        count = int(cells.count()) if known is None else len(known)
        self._missing += len(cells) - count
        self._filled += count
        if known is not None and count:
            self._ends = [min([known.min(), *self._ends]), max([known.max(), *self._ends])]
            if kind == "numeric":
                # Dividing first keeps a sum of huge values finite.
                share = count / self._filled
                self._mean = (1 - share) * self._mean + share * float((known / count).sum())

    def profile(self) -> ColumnProfile:
        found: dict[str, object] = {"missing": self._missing}
        if self._ends and self._column.type == "numeric":
            low, high = map(float, self._ends)
            found |= {"min": low, "max": high, "mean": min(max(self._mean, low), high)}
        elif self._ends:
            low, high = (
                pd.Timestamp(each).isoformat() + "Z" * self._column.zoned for each in self._ends
            )
            found |= {"min": low, "max": high}
        return self._column.model_copy(update=found)
