"""Principal component analysis."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import TINY, Rows, Scores, spread, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache


class PCAParams(Params):
    components: Literal["all", "major", "minor", "residual"] = Field(
        "all",
        description="Major components catch extreme rows, minor ones rows that break a "
        "correlation. `residual` is the mean squared error of a row rebuilt from the major ones.",
    )
    variance: float = Field(
        0.8, gt=0, lt=1, description="The share of variance that the major components explain."
    )


class PCA(Detector[PCAParams]):
    """Sums squared principal components, each divided by its variance (Shyu et al., 2003).

    Departures from PyOD, whose components are the same: PyOD sums the distances from a row to
    the eigenvectors themselves, which is not the paper's score; variances are floored, so that
    collinear columns are kept; tables over 512 columns are projected.
    """

    family = "PCA"
    needs = Requirements("low", max_rows=50_000, max_columns=512)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        mean, scale = rows.mean(axis=0), spread(rows)
        standard = (rows - mean) / scale
        variances, axes = np.linalg.eigh(standard.T @ standard / len(rows))
        variances, axes = variances[::-1], axes[:, ::-1]
        variances = np.maximum(variances, max(variances[0] * 1e-6, TINY))
        major = 1 + int(np.searchsorted(variances.cumsum() / variances.sum(), self.params.variance))
        minor = slice(min(major, len(variances) - 1), None)
        kept = {"all": slice(None), "major": slice(major)}.get(self.params.components, minor)
        if self.params.components == "residual":
            variances = np.full_like(variances, len(variances))
        return {"mean": mean, "whitening": (axes / np.sqrt(variances) / scale[:, None])[:, kept]}

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return squared_norms((rows - self.state["mean"]) @ self.state["whitening"])
