"""Minimum covariance determinant."""

from typing import Any

import numpy as np
from pydantic import Field

from detectors.arrays import Rows, Scores, spread, squared_norms
from detectors.contract import Detector, Fitting, Needs, Params, UnsuitableError
from detectors.neighbours import Searches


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

    Fitted by scikit-learn, as in PyOD. Departures: a little noise is added before fitting, so
    that duplicates and collinear columns leave the covariance invertible (PyOD fails, or goes
    blind in those directions); tables over 40 columns are projected.
    """

    family = "MCD"
    params_type = MCDParams
    needs = Needs("high", max_rows=1024, max_columns=40)

    def _fit(self, rows: Rows, fitting: Fitting) -> dict[str, Any]:
        from sklearn.covariance import MinCovDet

        if rows.shape[1] >= len(rows):
            raise UnsuitableError("more columns than rows")
        scale = spread(rows)
        jittered = rows / scale + fitting.rng().normal(0, 1e-2, rows.shape)
        robust = MinCovDet(
            support_fraction=self.params.support_fraction, random_state=fitting.seed
        ).fit(jittered)
        variances, axes = np.linalg.eigh(robust.covariance_)
        return {
            "mean": robust.location_ * scale,
            "whitening": axes / np.sqrt(np.maximum(variances, 1e-6)) / scale[:, None],
        }

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        return squared_norms((rows - self.state["mean"]) @ self.state["whitening"])
