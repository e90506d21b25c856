"""k-means on windows."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Scores, standardised
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import count_parts, floored_spread, summarise
from uoms.detectors.families.clustering import k_means
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.preprocessing.series import Series


class WindowKMeansParams(WindowParams):
    n_clusters: int = Field(
        16, ge=1, le=512, description="With too many, a training anomaly gets a centre of its own."
    )


class WindowKMeans(SeriesDetector[WindowKMeansParams]):
    """The distance from a window to the nearest centre of the training windows' clusters.

    After Yairi et al. (2001). Ours: windows are compared by the means
    of their parts, and a cluster that one brief event could fill is no centre.
    """

    family = "WindowKMeans"
    needs = Requirements("low", max_rows=4096, max_columns=80, series_only=True)

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        rows = series.rows
        self.state |= {"mean": rows.mean(axis=0), "scale": floored_spread(rows)}
        self.state |= {"parts": np.array(count_parts(self.span, rows.shape[1]))}
        count = fitting.clamp("n_clusters", self.params.n_clusters, max(1, len(ends) // 5))
        centres, labels = k_means(self._features(series, ends), count, fitting.seed, rounds=30)
        members = (ends[labels == cluster] for cluster in range(count))
        lasting = np.array([np.ptp(own) if own.size else 0 for own in members])
        kept = lasting >= min(2 * self.span, np.median(lasting))
        return ReferencePoints.of(centres[kept]).to_state()

    def _score(self, series: Series, ends: Indices) -> Scores:
        found = self.reference.squared_distances(self._features(series, ends))
        nearest: Floats = np.concatenate([squared.min(axis=1) for _, squared in found])
        return np.sqrt(np.maximum(nearest, 0))

    def _features(self, series: Series, ends: Indices) -> Floats:
        rows = standardised(series.rows, self.state)
        return summarise(rows, self.span, int(self.state["parts"]), ends).reshape(len(ends), -1)
