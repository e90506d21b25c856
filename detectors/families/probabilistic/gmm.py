"""Gaussian mixtures."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, log_sum_exp, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache


class GMMParams(Params):
    n_components: int = Field(
        1, ge=1, le=64, description="With too many, the anomalies get a component of their own."
    )


class GMM(Detector[GMMParams]):
    """Minus the log likelihood under a mixture of Gaussians with full covariances.

    Fitted by scikit-learn, as in PyOD. Departures: extreme rows are left out of training, or
    they would get a component of their own; tables over 64 columns are projected.
    """

    family = "GMM"
    library = "sklearn.mixture"
    needs = Requirements("medium", max_rows=8192, max_columns=64, memorises=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        from sklearn.mixture import GaussianMixture

        count = fitting.clamp("n_components", self.params.n_components, max(1, len(rows) // 5))
        mixture = GaussianMixture(count, random_state=fitting.seed).fit(rows)
        whitening = mixture.precisions_cholesky_
        log_volume = np.log(np.diagonal(whitening, axis1=1, axis2=2)).sum(axis=1)
        constant = rows.shape[1] * np.log(2 * np.pi) / 2
        return {
            "means": mixture.means_,
            "whitening": whitening,
            "log_peaks": np.log(mixture.weights_) + log_volume - constant,
        }

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        components = zip(self.state["means"], self.state["whitening"], strict=True)
        squared = np.column_stack([squared_norms((rows - mean) @ w) for mean, w in components])
        return -log_sum_exp(self.state["log_peaks"] - squared / 2)
