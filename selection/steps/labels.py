"""A column of labels, read as anomaly or normal."""

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats

_ANOMALY_WORDS = {"anomaly", "anomalous", "outlier", "abnormal", "fraud", "attack", "fault"}
_NORMAL_WORDS = {"normal", "inlier", "ok", "benign", "nominal"}


def read_labels(cells: pd.Series, *, partial: bool = False) -> tuple[Floats, str]:
    """1 for an anomaly, 0 for normal and NaN for unknown; and the value that means anomaly.

    That value is 1 of 0 and 1, else the one that a word settles, else the rarer one. A
    `partial` column may mark one kind alone.
    """
    counts = cells.value_counts().sort_index().sort_values(kind="stable")
    values = list(counts.index)
    if set(values) <= {0, 1} and values:
        anomaly: float | str = 1.0
    elif partial and len(values) == 1:
        anomaly = "anomaly" if str(values[0]).casefold() in _NORMAL_WORDS else values[0]
    elif len(values) != 2:
        raise InputError(
            f'The label column "{cells.name}" has {len(values):,} different values. It needs two, '
            "such as 1 for an anomaly and 0 for normal."
        )
    else:
        rarer, commoner = (str(value).casefold() for value in values)
        anomaly = values[commoner in _ANOMALY_WORDS or rarer in _NORMAL_WORDS]
    shown = f"{anomaly:g}" if isinstance(anomaly, float) else str(anomaly)
    return np.where(cells.isna(), np.nan, cells == anomaly), shown
