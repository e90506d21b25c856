"""Gaussian mixtures."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, log_sum_exp, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.clustering import gaussian_mixture
from uoms.detectors.neighbours.search import SearchCache


class GMMParams(Params):
    n_components: int = Field(
        1, ge=1, le=64, description="With too many, the anomalies get a component of their own."
    )


class GMM(Detector[GMMParams]):
    """Minus the log likelihood under a mixture of Gaussians with full covariances.

    Departures from PyOD: extreme rows are left out of training, or
    they would get a component of their own; tables over 64 columns are projected.
    """

    family = "GMM"
    needs = Requirements("medium", max_rows=8192, max_columns=64, memorises=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        count = fitting.clamp("n_components", self.params.n_components, max(1, len(rows) // 5))
        return gaussian_mixture(rows, count, fitting.seed)._asdict()

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        components = zip(self.state["means"], self.state["whitening"], strict=True)
        squared = np.column_stack([squared_norms((rows - mean) @ w) for mean, w in components])
        return -log_sum_exp(self.state["log_peaks"] - squared / 2)
