"""Run one method on one file, with the split of Iliopoulos (2023)."""

import time

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from uoms.detectors.base.detector import FitContext, LabelledRows
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.table import Table

TRAINING_ROWS, LABELLED_UNTIL = 400, 600


def can_teach(frame: pd.DataFrame) -> bool:
    return bool(frame["label"].iloc[TRAINING_ROWS:LABELLED_UNTIL].nunique() == 2)


def run(frame: pd.DataFrame, name: str) -> Result:
    """Fit and score, taking the rows as even steps whatever their times, as Iliopoulos does."""
    sensors = list(frame.columns.drop(["timestamp", "label"]))
    table = Table(frame, dict.fromkeys(sensors, "numeric"))
    series = Series.unbroken(Preprocessing.learn(table, sensors).apply(frame))
    candidate, started = CATALOGUE[name], time.process_time()
    detector, fitting = candidate.detector(), FitContext(candidate.seed(0))
    if candidate.needs.labels:
        taught = np.arange(TRAINING_ROWS, LABELLED_UNTIL)
        fitting.labelled = LabelledRows(series, taught, frame["label"].to_numpy()[taught] == 1)
    detector.fit(series.head(TRAINING_ROWS), fitting)
    return {
        "scores": np.nan_to_num(detector.score(series)).tolist(),
        "threshold": float(detector.state["own_threshold"]),
        "seconds": time.process_time() - started,
        "notes": fitting.notes,
    }
