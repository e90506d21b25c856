"""Lightweight on-line detector of anomalies."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from detectors.arrays import Floats, Indices, Rows, Scores
from detectors.contract import Detector, Fitting, Needs, Params
from detectors.families.histograms import bin_ranges, count_bins, look_up
from detectors.neighbours import Searches


class LODAParams(Params):
    n_bins: int = Field(10, ge=2, le=1000, description="Too many leave ordinary bins empty.")
    n_random_cuts: int = Field(100, ge=1, le=1000, description="Projections; few are noisy.")


def _project(rows: Rows, columns: Indices, weights: Floats) -> Floats:
    # Term by term: a matrix product rounds by batch, which could move a value across an edge.
    projected = np.zeros((len(rows), columns.shape[1]))
    for column, weight in zip(columns, weights, strict=True):
        projected += rows[:, column] * weight
    return projected


class LODA(Detector[LODAParams]):
    """The mean surprise in histograms of sparse random projections (Pevný, 2016).

    Departures from PyOD: an empty bin counts as half a row, not 1e-12 of one; a value over half
    a bin outside the training range is in an empty bin, not in the outermost.
    """

    family = "LODA"
    params_type = LODAParams
    needs = Needs("low", max_rows=16_384)

    def _fit(self, rows: Rows, fitting: Fitting) -> dict[str, Any]:
        rng, width, bins = fitting.rng(), rows.shape[1], self.params.n_bins
        columns = rng.random((width, self.params.n_random_cuts)).argsort(axis=0)
        columns = columns[: math.isqrt(width)]
        weights = rng.normal(size=columns.shape)
        projected = _project(rows, columns, weights)
        low, step = bin_ranges(projected, bins)
        counts = count_bins((projected - low) / step, bins)
        return {
            "columns": columns,
            "weights": weights,
            "low": low,
            "width": step,
            "surprise": -np.log(np.maximum(counts, 0.5) / len(rows)),
            "empty": np.full(len(counts), -np.log(0.5 / len(rows))),
        }

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        state = self.state
        projected = _project(rows, state["columns"], state["weights"])
        positions = (projected - state["low"]) / state["width"]
        scores: Scores = np.mean(look_up(state["surprise"], positions, state["empty"]), axis=1)
        return scores
