"""Cluster-based local outlier factor."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Indices, Rows, Scores, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.clustering import k_means
from uoms.detectors.neighbours.search import SearchCache


class CBLOFParams(Params):
    n_clusters: int = Field(
        8, ge=2, le=256, description="With too many, groups of anomalies pass as large clusters."
    )
    alpha: float = Field(0.9, gt=0, lt=1, description="The share of rows in large clusters.")
    beta: float = Field(5, gt=1, description="The drop in size from large clusters to small.")


class CBLOF(Detector[CBLOFParams]):
    """The distance to the nearest centre of a large k-means cluster (He et al., 2003).

    Unweighted, as in PyOD. Departure: where no cut into large and
    small clusters exists, all are large; PyOD fails.
    """

    family = "CBLOF"
    needs = Requirements("low", max_rows=16_384)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        count = fitting.clamp("n_clusters", self.params.n_clusters, max(2, len(rows) // 5))
        clusters = k_means(rows, count, fitting.seed)
        sizes = np.bincount(clusters.labels)
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        return {"centres": clusters.centres[by_size[: self._count_large(sizes[by_size])]]}

    def _count_large(self, sizes: Indices) -> int:
        covers = sizes.cumsum()[:-1] >= self.params.alpha * sizes.sum()
        drops = sizes[:-1] >= self.params.beta * sizes[1:]
        for cuts in (covers & drops, covers, drops):
            if cuts.any():
                return int(cuts.argmax()) + 1
        return len(sizes)

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        centres = self.state["centres"]
        # The product only picks the centre: its rounding would show in a short distance.
        nearest = (rows @ (-2 * centres.T) + squared_norms(centres)).argmin(axis=1)
        return np.asarray(np.sqrt(squared_norms(rows - centres.take(nearest, axis=0))))
