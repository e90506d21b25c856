"""Lightweight on-line detector of anomalies."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, blocks
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.histograms import bin_ranges, count_bins, look_up, with_margins
from uoms.detectors.neighbours.search import SearchCache


class LODAParams(Params):
    n_bins: int = Field(10, ge=2, le=1000, description="Too many leave ordinary bins empty.")
    n_random_cuts: int = Field(100, ge=1, le=1000, description="Projections; few are noisy.")


def _project(rows: Rows, columns: Indices, weights: Floats) -> Floats:
    # Term by term: a matrix product rounds by batch, which could move a value across an edge.
    projected = np.zeros((len(rows), columns.shape[1]))
    for block in blocks(len(rows), max(rows.shape[1], columns.shape[1]), 1 << 15):
        for column, weight in zip(columns, weights, strict=True):
            projected[block] += rows[block].take(column, axis=1) * weight
    return projected


class LODA(Detector[LODAParams]):
    """The mean surprise in histograms of sparse random projections (Pevný, 2016).

    Departures from PyOD: an empty bin counts as half a row, not 1e-12 of one; a value over half
    a bin outside the training range is in an empty bin, not in the outermost.
    """

    family = "LODA"
    role = "extreme values"
    needs = Requirements("low", max_rows=16_384)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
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

    @cached_property
    def _halves(self) -> Floats:
        return with_margins(self.state["surprise"], self.state["empty"])

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        state, scores = self.state, np.empty(len(rows))
        for block in blocks(len(rows), len(state["low"]), 1 << 15):
            positions = _project(rows[block], state["columns"], state["weights"])
            positions -= state["low"]
            positions /= state["width"]
            scores[block] = look_up(self._halves, positions).mean(axis=1)
        return scores
