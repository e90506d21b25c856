"""The mean distance to the nearest row of many small samples."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache


class ANNEParams(Params):
    n_estimators: int = Field(50, ge=1, le=500, description="Samples; few make scores noisy.")
    max_samples: int = Field(
        8, ge=2, le=256, description="Rows per sample; many let groups of anomalies hide."
    )


class ANNE(Detector[ANNEParams]):
    """The mean distance to the nearest row of each of many small samples (Pang et al., 2015).

    A small sample seldom holds an anomaly, so a group of them cannot hide itself. PyOD has no
    such detector. Departure from the paper: one exact match in each sample is disregarded.
    """

    family = "ANNE"
    needs = Requirements("low", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        size, rng = fitting.clamp("max_samples", self.params.max_samples, len(rows)), fitting.rng()
        drawn = [rng.choice(len(rows), size, False) for _ in range(self.params.n_estimators)]
        # Every sample's first row, then every second one: a minimum is quick along that axis.
        return ReferencePoints.of(rows[np.transpose(drawn).ravel()]).to_state()

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        reference, scores = self.reference, np.empty(len(rows))
        for block, squared in reference.squared_steps(reference.snap(rows)):
            samples = squared.reshape(len(squared), -1, self.params.n_estimators)
            nearest = samples.min(axis=1)
            if not nearest.all():
                row, sample = np.nonzero(nearest == 0)
                nearest[row, sample] = np.partition(samples[row, :, sample], 1)[:, 1]
            scores[block] = np.sqrt(nearest).mean(axis=1)
        return scores * reference.step
