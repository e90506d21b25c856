"""Distances between a window and the training part's windows."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Scores, standardised
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.fingerprints import recognise, remember
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import count_parts, floored_spread, summarise
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.preprocessing.series import Series

_STORED = 2048
_FLAT = 0.05
"""A window that varies by less, in its column's standard deviations, has no shape to compare."""


class SubsequenceParams(WindowParams):
    n_neighbors: int = Field(
        1, ge=1, le=200, description="An anomaly that the training part repeats more often hides."
    )


class WindowKNN(SeriesDetector[SubsequenceParams]):
    """The distance from a window to its k-th nearest training window (Ramaswamy et al., 2000).

    A training window would find itself shifted by a row. So it is recognised by its values, and
    the windows that overlap it are disregarded: it scores as a new window would. Windows are
    compared by the means of their parts, against a sample of 2,048.
    """

    family = "WindowKNN"
    needs = Requirements(
        "medium", max_rows=1 << 18, max_columns=80, min_rows=8, holds_rows=True, series_only=True
    )
    _normalises: ClassVar[bool] = False

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        rows = series.rows
        self.state |= {"mean": rows.mean(axis=0), "scale": floored_spread(rows)}
        self.state |= {"parts": np.array(count_parts(self.span, rows.shape[1]))}
        if len(ends) > _STORED:
            fitting.note_reduction(f"a sample of {_STORED:,} windows")
        stored, fitting.training_rows = ends[:_STORED], min(len(ends), _STORED)
        apart = np.sort(np.abs(stored - int(np.median(stored)))) >= self.span
        k = fitting.clamp("n_neighbors", self.params.n_neighbors, max(1, int(apart.sum()) // 2))
        known = remember(series, self.span, ends) | {"ends": stored, "k": k}
        return ReferencePoints.of(self._features(series, stored)).to_state() | known

    def _score(self, series: Series, ends: Indices) -> Scores:
        state, scores = self.state, np.empty(len(ends))
        reference, k = self.reference, int(state["k"])
        trained_on, place = recognise(series, self.span, ends, state)
        for block, squared in reference.squared_steps(reference.snap(self._features(series, ends))):
            if trained_on[block].any():
                overlaps = np.abs(place[block, None] - state["ends"]) < self.span
                farthest = squared.max(axis=1, keepdims=True)
                squared = np.where(overlaps & trained_on[block, None], farthest, squared)
            nearest = squared.min(axis=1) if k == 1 else np.partition(squared, k - 1)[:, k - 1]
            scores[block] = np.sqrt(np.maximum(nearest, 0)) * reference.step
        return scores

    def _features(self, series: Series, ends: Indices) -> Floats:
        rows = standardised(series.rows, self.state)
        parts = summarise(rows, self.span, int(self.state["parts"]), ends)
        if self._normalises:
            parts -= parts.mean(axis=1, keepdims=True)
            parts /= np.sqrt((parts * parts).mean(axis=1, keepdims=True) + _FLAT**2)
        return parts.reshape(len(ends), -1)


class MatrixProfile(WindowKNN):
    """The distance from a window's shape to the nearest in the training part (Yeh et al., 2016).

    As WindowKNN, but each column of a window is first z-normalised, so level and size do not
    count. Departures from the paper: it compares the means of a window's parts, against a sample
    of 2,048 windows; the noise in a flat window is not blown up into a shape.
    """

    family = "MatrixProfile"
    _normalises = True
