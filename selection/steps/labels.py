"""Reads a column of labels, and finds the labelled rows that train a regression or rank a grid."""

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.detector import LabelledRows
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.series import Series
from uoms.selection.workspace.split import Split

MAX_LABELLED = 8192

_ANOMALY_WORDS = {"anomaly", "anomalous", "outlier", "abnormal", "fraud", "attack", "fault"}
_NORMAL_WORDS = {"normal", "inlier", "ok", "benign", "nominal"}


def read_labels(cells: pd.Series, *, partial: bool = False) -> tuple[Floats, str]:
    """Return 1 for an anomaly, 0 for normal and NaN for unknown; and the value for an anomaly.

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


def find_labelled(labels: Floats, prepared: PreparedRows, split: Split) -> State:
    """Find the rows after the training part that have `training_labels`, which are by line."""
    known, first = np.where(prepared.scored, labels[prepared.lines], np.nan), split.training_rows
    positions = first + np.flatnonzero(~np.isnan(known[first:]))
    found = {"positions": positions, "truth": known[positions] == 1}
    # A table's split holds only a sample of its later rows.
    return found | ({"rows": prepared.series.rows[positions]} if split.series.starts.all() else {})


def sample_labelled(labelled: State, split: Split) -> LabelledRows:
    truth, step = labelled["truth"], len(labelled["truth"]) // MAX_LABELLED + 1
    # Each kind is thinned on its own, so that a rare one cannot vanish.
    kept = np.sort(np.concatenate([np.flatnonzero(kind)[::step] for kind in (truth, ~truth)]))
    if "rows" in labelled:
        return LabelledRows(Series.unordered(labelled["rows"]), kept, truth[kept], len(truth))
    return LabelledRows(split.series, labelled["positions"][kept], truth[kept], len(truth))
