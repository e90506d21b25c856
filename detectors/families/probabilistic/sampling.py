"""Distance to one small random sample."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache, without_one_match


class SamplingParams(Params):
    subset_size: int = Field(
        20, ge=2, le=4096, description="A large sample is likelier to hold anomalies itself."
    )


class Sampling(Detector[SamplingParams]):
    """The distance to the nearest row of one random sample (Sugiyama and Borgwardt, 2013).

    Departure from PyOD: one exact match is disregarded, so a sampled row does not score 0.
    """

    family = "Sampling"
    needs = Requirements("low", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        size = fitting.clamp("subset_size", self.params.subset_size, len(rows))
        return ReferencePoints.of(fitting.rng().choice(rows, size, replace=False)).to_state()

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        reference, scores = self.reference, np.empty(len(rows))
        for block, squared in reference.squared_steps(reference.snap(rows)):
            scores[block] = without_one_match(squared)
        return np.sqrt(scores) * reference.step
