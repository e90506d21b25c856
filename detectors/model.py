"""A fitted model: raw rows in, scores and flags out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from detectors.arrays import Rows, Scores
from detectors.contract import Detector
from detectors.manifest import Manifest
from table_io.table import Expected, Table


@dataclass(frozen=True)
class Model:
    manifest: Manifest
    detectors: tuple[Detector[Any], ...]

    @cached_property
    def expected(self) -> Expected:
        """How to read new rows, so that they are typed as the training rows were."""
        manifest, used = self.manifest, self.manifest.preprocessing.spans()
        required = tuple(name for name in manifest.columns if name in used)
        return Expected(manifest.columns, required, manifest.reading)

    def score_prepared(self, rows: Rows) -> Scores:
        scores = np.zeros(len(rows))
        for member, detector in zip(self.manifest.members, self.detectors, strict=True):
            scores += member.weight * detector.score(rows)
        return scores

    def score(self, table: Table) -> pd.DataFrame:
        scores = self.score_prepared(self.manifest.preprocessing.apply(table.frame))
        return self.tabulate(scores, table.frame)

    def tabulate(self, scores: Scores, frame: pd.DataFrame) -> pd.DataFrame:
        """`row`, `score` and `is_anomaly`, then `timestamp` if the rows have the time axis."""
        columns = {
            "row": np.arange(len(scores)),
            "score": np.where(np.isfinite(scores), scores, np.nan),
            "is_anomaly": scores > self.manifest.threshold,
        }
        time_column = self.manifest.time_column
        if time_column is not None and time_column in frame:
            columns["timestamp"] = frame[time_column].to_numpy()
        return pd.DataFrame(columns)
