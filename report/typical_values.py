"""What a column usually holds: a flagged value says little without that."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.detectors.arrays import Floats
from uoms.table_io.base.schemas import ColumnType

_SAMPLE, _CATEGORIES = 50_000, 50


class TypicalValues(BaseModel):
    levels: list[float] | None = Field(default=None, description="5%, 50% and 95% of a number.")
    shares: list[tuple[str, float]] | None = Field(default=None, description="Commonest first.")


def typical_levels(numbers: Floats) -> Floats:
    return np.quantile(numbers[np.isfinite(numbers)], [0.05, 0.5, 0.95])


def describe_typical_values(column: pd.Series, kind: ColumnType) -> TypicalValues:
    filled = column.dropna() if column.hasnans else column
    if filled.empty:
        return TypicalValues()
    filled = filled.iloc[:: -(-len(filled) // _SAMPLE)]
    if kind == "numeric":
        return TypicalValues(levels=typical_levels(filled.to_numpy(np.float64)).tolist())
    if kind == "boolean":
        filled = filled.astype(bool).map({True: "true", False: "false"})
    return TypicalValues(shares=list(filled.value_counts(normalize=True).head(_CATEGORIES).items()))
