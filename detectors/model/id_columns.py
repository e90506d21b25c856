"""The columns that name a row, as they are repeated beside its score."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uoms.table_io.base.schemas import ColumnType

OWN_NAMES = ("row", "score", "is_anomaly", "timestamp", "reasons", "duplicate_of")
_EXACT = 2**53


def names_in_scores(id_columns: Sequence[str]) -> dict[str, str]:
    """An ID that is called as one of the scores' own columns gets `_id` after its name."""
    names = {}
    for given in id_columns:
        name = given
        while name in OWN_NAMES or (name != given and name in id_columns):
            name += "_id"
        names[given] = name
    return names


def id_values(
    lines: pd.DataFrame, id_columns: Sequence[str], types: Mapping[str, ColumnType]
) -> dict[str, Any]:
    """Give those IDs that the lines have, with whole numbers as integers."""
    found = {}
    for given, name in names_in_scores(id_columns).items():
        if given not in lines:
            continue
        column = lines[given]
        if types[given] == "boolean":
            column = column.astype("boolean")
        elif types[given] == "numeric":
            values = column.dropna().to_numpy()
            whole = ((values == np.floor(values)) & (np.abs(values) <= _EXACT)).all()
            column = column.astype("Int64") if whole else column
        found[name] = column.array
    return found
