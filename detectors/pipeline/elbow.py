"""A threshold from the errors on rows that are known to be normal."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from uoms.detectors.arrays import Scores
from uoms.detectors.base.detector import UnsuitableError


class TrainingScores(BaseModel):
    """Two thresholds that the training rows suggest. The higher is used."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    percentile: float
    elbow: float = Field(description="Where the sorted scores bend most (Kneedle).")

    @classmethod
    def of(cls, scores: Scores, percentile: float) -> Self:
        if not len(ordered := np.sort(scores[~np.isnan(scores)])):
            raise UnsuitableError("gave no training row a score")
        height = (ordered - ordered[0]) / (np.ptp(ordered) or 1)
        elbow = ordered[np.argmax(np.linspace(0, 1, len(ordered)) - height)]
        return cls(percentile=np.percentile(ordered, percentile), elbow=elbow)

    @property
    def threshold(self) -> float:
        higher = max(self.percentile, self.elbow)
        # A hair higher, so that rounding on another machine cannot flag the row at the elbow.
        return higher + 1e-9 * abs(higher)
