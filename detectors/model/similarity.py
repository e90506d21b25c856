"""The member of a reviewed model that scores a row by its similarity to rows with verdicts."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Indices, Rows, Scores, State
from uoms.detectors.base.detector import FitContext, Requirements, UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import summarise
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.preprocessing.scaling import learn_scaling, rescale
from uoms.detectors.preprocessing.series import Series

_SAMPLE = 200
_WIDTH = 0.4
"""The kernel's width, as a share of the usual squared distance between two suspect rows."""


def learn_measure(rows: Rows, suspects: Rows) -> State:
    """Learn a distance that reads each column both on its range and robustly scaled."""
    measure = learn_scaling(rows, "robust")
    views = rows, rescale(rows, "robust", measure)
    measure["stretch"] = np.array([_usual_square(view) ** -0.5 for view in views])
    measure["stretch"] /= np.sqrt(_WIDTH * _usual_square(embed(suspects, measure)))
    return measure


def embed(rows: Rows, measure: State) -> Floats:
    plain, robust = measure["stretch"]
    return np.hstack([plain * rows, robust * rescale(rows, "robust", measure)])


def closeness(reference: ReferencePoints, embedded: Floats) -> Floats:
    """The Gaussian kernel between each embedded row and each reference point."""
    found = np.empty((len(embedded), len(reference)))
    for block, squared in reference.squared_distances(embedded):
        found[block] = np.exp(-np.maximum(squared, 0))
    return found


def _usual_square(rows: Floats) -> float:
    sample = rows[:: -(-len(rows) // _SAMPLE)]
    found = ReferencePoints.of(sample).squared_distances(sample)
    apart = np.concatenate([squared[squared > TINY] for _, squared in found])
    return float(np.median(apart)) if apart.size else 1.0


class VerdictSimilarity(SeriesDetector[WindowParams]):
    """High near confirmed anomalies, low near confirmed normal rows, and 0 far from both.

    A review makes its state. In a series it reads the mean of a window.
    """

    family = "Verdicts"
    needs = Requirements("low", max_rows=0, holds_rows=True)

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        raise UnsuitableError("is made from verdicts, and cannot be fitted")

    def _score(self, series: Series, ends: Indices) -> Scores:
        span, rows = self.span, series.rows
        means = rows[ends] if span == 1 else summarise(rows, span, 1, ends)[:, 0]
        near = closeness(self.reference, embed(means, self.state))
        return np.asarray((near * self.state["pulls"]).sum(axis=1))
