"""The linear method for deviation detection."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Rows, Scores, blocks
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache

_SUBSET_SIZE = 16


class LMDDParams(Params):
    dis_measure: Literal["aad", "var"] = Field(
        "aad", description="A set's dissimilarity: average absolute deviation, or variance."
    )
    n_iter: int = Field(20, ge=1, le=500, description="Random subsets; few make scores noisy.")


class LMDD(Detector[LMDDParams]):
    """How much a row adds to the dissimilarity of a set of rows (Arning et al., 1996).

    Departures from PyOD, which walks through shuffles of the batch: the sets are fixed random
    subsets of the training rows, and the smoothing factor is averaged over them, so every row
    gets a graded score where PyOD gives most rows 0; dissimilarity is taken per column, not
    over all cells pooled; there is no IQR measure, which one added row barely moves.
    """

    family = "LMDD"
    role = "extreme values"
    needs = Requirements("medium", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        picks = fitting.rng().integers(len(rows), size=(_SUBSET_SIZE, self.params.n_iter))
        return {"subsets": rows[picks]}

    def _deviation(self, offsets: Floats) -> Floats:
        return np.abs(offsets) if self.params.dis_measure == "aad" else offsets * offsets

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        subsets = self.state["subsets"]
        size, means = len(subsets), subsets.mean(axis=0)
        offsets = subsets - means
        before = self._deviation(offsets).mean(axis=0).mean()
        after = np.empty(len(rows))
        for block in blocks(len(rows), means.size, 1 << 15):
            shift = (rows[block, None, :] - means) / (size + 1)
            total = self._deviation(shift * size)
            for member in offsets:
                total += self._deviation(member - shift)
            after[block] = total.mean(axis=(1, 2)) / (size + 1)
        return np.asarray(size * (after - before))
