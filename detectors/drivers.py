"""Which columns made a row's score high."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from detectors.arrays import Floats, Indices
from detectors.model import Model

MAX_TRIED = 24
MAX_REPORTED = 3


class Driver(BaseModel):
    column: str
    share: float = Field(description="This column's part in the fall of the score, from 0 to 1.")


def find_drivers(model: Model, frame: pd.DataFrame) -> list[list[Driver]]:
    """For each row, the columns whose typical value would lower its score the most.

    Only the columns farthest from typical are tried. Where no single change lowers the score,
    as when it has saturated, that distance decides.
    """
    preprocessing = model.manifest.preprocessing
    rows, typical = preprocessing.apply(frame), preprocessing.typical_row()
    names, spans = zip(*preprocessing.spans().items(), strict=True)
    owner = np.repeat(np.arange(len(spans)), [span.stop - span.start for span in spans])
    distance = np.maximum.reduceat(np.abs(rows - typical), [span.start for span in spans], axis=1)
    tried = np.argsort(-distance, axis=1, kind="stable")[:, :MAX_TRIED]
    scores = model.score_prepared(rows)

    def relief(columns: Indices) -> Floats:
        mended = np.where(owner == columns[:, None], typical, rows)
        drop = scores - model.score_prepared(mended)
        return np.where(drop > 1e-9 * np.abs(scores), drop, 0.0)

    effects = np.column_stack([relief(columns) for columns in tried.T])
    stuck = ~effects.any(axis=1, keepdims=True)
    effects = np.where(stuck, np.take_along_axis(distance, tried, axis=1), effects)
    return [
        [
            Driver(column=names[columns[i]], share=effect[i] / effect.sum())
            for i in np.argsort(-effect, kind="stable")[:MAX_REPORTED]
            if effect[i] > 0
        ]
        for columns, effect in zip(tried, effects, strict=True)
    ]
