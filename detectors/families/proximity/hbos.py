"""Histogram-based outlier score."""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from detectors.arrays import Floats, Rows, Scores
from detectors.contract import Detector, Fitting, Needs, Params
from detectors.families.histograms import bin_ranges, count_bins, look_up, with_margins
from detectors.neighbours import Searches


class HBOSParams(Params):
    n_bins: int = Field(10, ge=2, le=1000, description="Too many leave ordinary bins empty.")
    alpha: float = Field(0.1, gt=0, description="Added to each density; bounds a column's say.")


class HBOS(Detector[HBOSParams]):
    """Sums, over columns, minus the log height of the row's bin (Goldstein and Dengel, 2012).

    Departures from PyOD: a value over half a bin outside the training range is in an empty bin,
    not the emptiest seen; a value on an edge is scored in the bin that counted it.
    """

    family = "HBOS"
    params_type = HBOSParams
    needs = Needs("low", max_rows=50_000)

    def _fit(self, rows: Rows, fitting: Fitting) -> dict[str, Any]:
        low, width = bin_ranges(rows, self.params.n_bins)
        density = count_bins((rows - low) / width, self.params.n_bins) / len(rows) / width[:, None]
        return {"low": low, "width": width, "surprise": -np.log2(density + self.params.alpha)}

    @cached_property
    def _halves(self) -> Floats:
        surprise = self.state["surprise"]
        return with_margins(surprise, -np.log2(np.full(len(surprise), self.params.alpha)))

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        positions = (rows - self.state["low"]) / self.state["width"]
        scores: Scores = look_up(self._halves, positions).sum(axis=1)
        return scores
