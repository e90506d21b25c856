"""Kernel principal component analysis."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.kernels import rbf, rbf_gamma, rbf_matrix
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache


class KPCAParams(Params):
    n_components: int = Field(
        16, ge=1, le=512, description="With too many, anomalies are reconstructed too."
    )
    gamma: float = Field(
        0.25,
        ge=1e-3,
        le=1e3,
        description="The RBF kernel's γ, relative to the data's spread. At large values all "
        "distant rows score alike.",
    )


class KPCA(Detector[KPCAParams]):
    """The reconstruction error in the feature space of an RBF kernel (Hoffmann, 2007).

    Departures from PyOD: γ is relative to the data's spread; at most 512 rows are the kernel's
    landmarks, and extreme rows are not among them.
    """

    family = "KPCA"
    needs = Requirements("medium", max_rows=512, holds_rows=True, memorises=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        count = fitting.clamp("n_components", self.params.n_components, max(1, len(rows) // 4))
        reference, gamma = ReferencePoints.of(rows), rbf_gamma(rows, self.params.gamma)
        kernel = rbf_matrix(reference, rows, gamma)
        means = kernel.mean(axis=0)
        variances, axes = np.linalg.eigh(kernel - means - means[:, None] + means.mean())
        kept = np.flatnonzero(variances > 1e-6)[-count:]
        return reference.to_state() | {
            "gamma": gamma,
            "means": means,
            "axes": axes[:, kept] / np.sqrt(variances[kept]),
        }

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        means, scores = self.state["means"], np.empty(len(rows))
        for block, squared in self.reference.squared_distances(rows):
            kernel = rbf(squared, float(self.state["gamma"]))
            own_mean = kernel.mean(axis=1)
            centred = kernel - means - own_mean[:, None] + means.mean()
            from_centre = 1 - 2 * own_mean + means.mean()
            scores[block] = from_centre - squared_norms(centred @ self.state["axes"])
        return scores
