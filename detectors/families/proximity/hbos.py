"""Histogram-based outlier score."""

from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import TINY, Floats, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.histograms import bin_ranges, count_bins, look_up, with_margins
from uoms.detectors.neighbours.search import SearchCache


class HBOSParams(Params):
    omitted_at_default: ClassVar[frozenset[str]] = frozenset({"binning"})

    n_bins: int = Field(10, ge=2, le=1000, description="Too many leave ordinary bins empty.")
    alpha: float = Field(0.1, gt=0, description="Added to each density; bounds a column's say.")
    binning: Literal["static", "dynamic"] = Field(
        "static", description="Bins of equal width, or of equal counts, which suit long tails."
    )


def equal_count_edges(ordered: Floats, bins: int) -> Floats:
    """The edges of bins that each hold about as many of one column's sorted values.

    Equal values share a bin, and have it to themselves if they fill it. An edge lies midway
    between two values, so no bin is without width.
    """
    lowest, highest = ordered[0], ordered[-1]
    if highest - lowest <= TINY:
        return np.array([lowest - 0.5 / bins, lowest + 0.5 / bins])
    size = len(ordered) / bins
    lasts = ordered[np.ceil(np.arange(1, bins + 1) * len(ordered) / bins).astype(np.intp) - 1]
    first, past = np.searchsorted(ordered, lasts), np.searchsorted(ordered, lasts, "right")
    cuts = np.union1d(past, first[past - first >= size])
    cuts = cuts[(cuts > 0) & (cuts < len(ordered))]
    inner = (ordered[cuts - 1] + ordered[cuts]) / 2
    inner = inner[(np.diff(inner, prepend=lowest) > TINY) & (highest - inner > TINY)]
    return np.concatenate([[lowest], inner, [highest]])


class HBOS(Detector[HBOSParams]):
    """Sums, over columns, minus the log height of the row's bin (Goldstein and Dengel, 2012).

    Departures from PyOD: a value over half a bin outside the training range is in an empty bin,
    not the emptiest seen; a value on an edge is scored in the bin that counted it. PyOD has no
    dynamic bins.
    """

    family = "HBOS"
    role = "extreme values"
    needs = Requirements("low", max_rows=50_000)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        if self.params.binning == "dynamic":
            return self._fit_dynamic(rows)
        low, width = bin_ranges(rows, self.params.n_bins)
        density = count_bins((rows - low) / width, self.params.n_bins) / len(rows) / width[:, None]
        return {"low": low, "width": width, "surprise": -np.log2(density + self.params.alpha)}

    def _fit_dynamic(self, rows: Rows) -> dict[str, Any]:
        """Fit bins of equal counts. Each column has an empty bin at both ends, and is padded."""
        columns, alpha = np.sort(rows.T, axis=1), self.params.alpha
        found = [equal_count_edges(column, self.params.n_bins) for column in columns]
        edges = np.full((len(columns), max(map(len, found))), np.inf)
        surprise = np.full((len(columns), edges.shape[1] + 1), -np.log2(alpha))
        for i, (column, own) in enumerate(zip(columns, found, strict=True)):
            widths = np.diff(own)
            density = np.histogram(column, own)[0] / len(rows) / widths
            surprise[i, 1 : len(own)] = -np.log2(density + alpha)
            edges[i, : len(own)] = own[0] - widths[0] / 2, *own[1:-1], own[-1] + widths[-1] / 2
        return {"edges": edges, "surprise": surprise}

    @cached_property
    def _halves(self) -> Floats:
        surprise = self.state["surprise"]
        return with_margins(surprise, -np.log2(np.full(len(surprise), self.params.alpha)))

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        if self.params.binning == "dynamic":
            total = np.zeros(len(rows))
            tables = zip(rows.T, self.state["edges"], self.state["surprise"], strict=True)
            for column, edges, surprise in tables:
                total += surprise[np.searchsorted(edges, column, "right")]
            return total
        positions = (rows - self.state["low"]) / self.state["width"]
        return np.asarray(look_up(self._halves, positions).sum(axis=1))
