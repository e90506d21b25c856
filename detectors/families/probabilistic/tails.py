"""ECOD and COPOD: how far out a row lies in each column's empirical distribution."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache

_SORTED_FROM = 400
"""A batch of this many rows is sorted first, which makes its searches several times quicker."""


class _Tails(Detector[Params]):
    role = "extreme values"
    needs = Requirements("low", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        centred = rows - rows.mean(axis=0)
        return {
            "sorted": np.sort(rows.T, axis=1),
            "skew": np.sign((centred * centred * centred).mean(axis=0)),
        }

    @cached_property
    def _surprises(self) -> Floats:
        """Minus the log probability of a tail, by the number of training rows in it."""
        count = self.state["sorted"].shape[1]
        return np.asarray(-np.log((np.arange(count + 1) + 1) / (count + 1)))

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        columns, skews = self.state["sorted"], self.state["skew"]
        if len(rows) < _SORTED_FROM:
            below, at_most = np.empty((2, *rows.shape), np.intp)
            for j, column in enumerate(columns):
                below[:, j] = column.searchsorted(rows[:, j], side="left")
                at_most[:, j] = column.searchsorted(rows[:, j], side="right")
            return np.asarray(self._of_cells(below, at_most, skews).sum(axis=1))
        cells = np.empty(rows.shape)
        for j, values in enumerate(np.ascontiguousarray(rows.T)):
            ordered = values.take(order := values.argsort())
            cells[order, j] = self._of_cells(*_count_below(columns[j], ordered), skews[j])
        return np.asarray(cells.sum(axis=1))

    def _of_cells(self, below: Indices, at_most: Indices, skew: Floats) -> Floats:
        left, right = self._surprises[at_most], self._surprises[::-1][below]
        return np.maximum(self._join(left, right), left * (skew <= 0) + right * (skew >= 0))

    @abstractmethod
    def _join(self, left: Floats, right: Floats) -> Floats:
        """Join the surprises of a cell's two tails."""


def _count_below(column: Floats, ordered: Floats) -> tuple[Indices, Indices]:
    """Count the column's values below each sorted value, and up to it. The fewer are looked up."""
    if len(ordered) < len(column):
        return column.searchsorted(ordered, "left"), column.searchsorted(ordered, "right")
    places = ordered.searchsorted(column, "right"), ordered.searchsorted(column, "left")
    below, at_most = (np.bincount(each, minlength=len(ordered) + 1).cumsum() for each in places)
    return below[:-1], at_most[:-1]


class ECOD(_Tails):
    """Sums, over columns, the surprise of the more extreme tail (Li et al., 2022).

    Departure from PyOD: the distributions and skews come from the training rows, plus the one
    row being scored. PyOD adds the whole batch to them.
    """

    family = "ECOD"

    def _join(self, left: Floats, right: Floats) -> Floats:
        return np.maximum(left, right)


class COPOD(_Tails):
    """Sums tail surprises under an empirical copula, favouring the long tail (Li et al., 2020).

    Departure from PyOD: as for ECOD, the batch never joins the training distributions.
    """

    family = "COPOD"

    def _join(self, left: Floats, right: Floats) -> Floats:
        return (left + right) / 2
