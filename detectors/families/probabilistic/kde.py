"""Kernel density estimation."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, log_sum_exp
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.kernels import typical_variance
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache, without_one_match


class KDEParams(Params):
    bandwidth: float = Field(
        1.0,
        ge=1e-3,
        le=1e3,
        description="A multiple of Scott's rule. Small values act as the nearest neighbour's "
        "distance, large ones as the distance to the mean.",
    )


class KDE(Detector[KDEParams]):
    """Minus the log density under a Gaussian kernel on every training row (Parzen, 1962).

    Departures from PyOD: the bandwidth is relative to the data's spread, not absolute; one
    exact match is disregarded; the kernel's constant factor is left out.
    """

    family = "KDE"
    role = "neighbours"
    needs = Requirements("medium", max_rows=2048, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        count, width = rows.shape
        scott = np.sqrt(typical_variance(rows)) * count ** (-1 / (width + 4))
        return ReferencePoints.of(rows).to_state() | {"bandwidth": self.params.bandwidth * scott}

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        reference = self.reference
        scores = np.empty(len(rows))
        sharpness = -0.5 * (reference.step / self.state["bandwidth"]) ** 2
        for block, squared in reference.squared_steps(reference.snap(rows)):
            peak = sharpness * without_one_match(squared)
            squared *= sharpness
            scores[block] = np.log(len(reference)) - log_sum_exp(squared, peak)
        return scores
