"""ECOD and COPOD: how far out a row lies in each column's empirical distribution."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache


class _Tails(Detector[Params]):
    role = "extreme values"
    needs = Requirements("low", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        centred = rows - rows.mean(axis=0)
        return {
            "sorted": np.sort(rows.T, axis=1),
            "skew": np.sign((centred * centred * centred).mean(axis=0)),
        }

    def _surprise(self, rows: Rows) -> tuple[Floats, Floats, Floats]:
        """Minus the log probability of the left, right and skewed tail, per cell."""
        columns, skew = self.state["sorted"], self.state["skew"]
        count = columns.shape[1]
        at_most, at_least = np.empty(rows.shape), np.empty(rows.shape)
        for j, column in enumerate(columns):
            at_most[:, j] = column.searchsorted(rows[:, j], side="right")
            at_least[:, j] = count - column.searchsorted(rows[:, j], side="left")
        left = -np.log((at_most + 1) / (count + 1))
        right = -np.log((at_least + 1) / (count + 1))
        return left, right, left * (skew <= 0) + right * (skew >= 0)


class ECOD(_Tails):
    """Sums, over columns, the surprise of the more extreme tail (Li et al., 2022).

    Departure from PyOD: the distributions and skews come from the training rows, plus the one
    row being scored. PyOD adds the whole batch to them.
    """

    family = "ECOD"

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        left, right, skewed = self._surprise(rows)
        return np.asarray(np.sum(np.maximum(np.maximum(left, right), skewed), axis=1))


class COPOD(_Tails):
    """Sums tail surprises under an empirical copula, favouring the long tail (Li et al., 2020).

    Departure from PyOD: as for ECOD, the batch never joins the training distributions.
    """

    family = "COPOD"

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        left, right, skewed = self._surprise(rows)
        return np.asarray(np.sum(np.maximum((left + right) / 2, skewed), axis=1))
