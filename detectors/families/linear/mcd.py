"""Minimum covariance determinant."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, spread, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements, UnsuitableError
from uoms.detectors.families.linear.fast_mcd import robust_moments
from uoms.detectors.neighbours.search import SearchCache


class MCDParams(Params):
    support_fraction: float | None = Field(
        None,
        ge=0.5,
        le=1,
        description="The share of rows taken as clean; just over half if unset. Large values "
        "let anomalies into the estimate.",
    )


class MCD(Detector[MCDParams]):
    """Squared Mahalanobis distance under a robust covariance (Rousseeuw and Van Driessen, 1999).

    Departures from PyOD: a little noise is added before fitting, so that duplicates and collinear
    columns leave the covariance invertible (PyOD fails, or goes blind in those directions); tables
    over 40 columns are projected.
    """

    family = "MCD"
    library = "scipy.special"
    needs = Requirements("high", max_rows=1024, max_columns=40)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        count, width = rows.shape
        if width >= count:
            raise UnsuitableError("more columns than rows")
        scale, share = spread(rows), self.params.support_fraction
        jittered = rows / scale + fitting.rng().normal(0, 1e-2, rows.shape)
        size = (count + width + 2) // 2 if share is None else max(int(share * count), width + 1)
        mean, covariance = robust_moments(jittered, size, fitting.seed)
        variances, axes = np.linalg.eigh(covariance)
        return {
            "mean": mean * scale,
            "whitening": axes / np.sqrt(np.maximum(variances, 1e-6)) / scale[:, None],
        }

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return squared_norms((rows - self.state["mean"]) @ self.state["whitening"])
