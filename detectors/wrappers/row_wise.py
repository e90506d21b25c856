"""Runs a detector of single rows on a series, or on a table."""

from typing import Any

from uoms.detectors.arrays import Indices, Rows, Scores, State
from uoms.detectors.base.detector import FitContext, require_finite, with_defaults
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import count_parts, summarise
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series
from uoms.detectors.wrappers.scaled import ScaledDetector

_OWN_STATE = ("span", "smooth", "parts")


@with_defaults(window=1)
class RowWiseParams(WindowParams):
    pass


class RowWise(SeriesDetector[RowWiseParams]):
    """Hands the detector each row, or with a `window` each window's summary as if it were a row."""

    def __init__(self, inner: ScaledDetector, params: RowWiseParams, state: State | None) -> None:
        super().__init__(params, state)
        self.inner = inner
        inner.state = {k: v for k, v in self.state.items() if k not in _OWN_STATE}
        self.needs = inner.detector.needs  # type: ignore[misc]

    @property
    def search_depth(self) -> int:
        return self.inner.detector.search_depth

    @property
    def drops_extremes(self) -> bool:
        """Whether to drop extreme windows here: one such row is in too many for the inner rule."""
        return self.inner.detector.drops_extremes and self.span > 1

    def fit(self, series: Series, fitting: FitContext) -> None:
        if series.starts.all() and self.params.window == self.params.smooth == 1:
            # A table's rows come shuffled.
            self.inner.fit(series.rows, fitting)
            self.state = self.inner.state
        else:
            super().fit(series, fitting)

    def score(self, series: Series, searches: SearchCache | None = None) -> Scores:
        if self.span == self._smooth == 1:
            return require_finite(self.inner.score(series.rows, searches))
        return super().score(series, searches)

    def _fit_sample(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        return self._fit(series, ends[: self.inner.rows_wanted(1)], fitting)

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        own = {"parts": count_parts(self.span, series.rows.shape[1], len(ends))}
        own = own if self.span > 1 else {}
        fitting.times = ends
        self.inner.fit(self._as_rows(series, ends, own.get("parts", 1)), fitting)
        return self.inner.state | own

    def _score_batch(self, series: Series, ends: Indices, searches: SearchCache | None) -> Scores:
        rows = self._as_rows(series, ends, int(self.state.get("parts", 1)))
        return self.inner.score(rows, searches)

    def _project(self, rows: Rows) -> Rows:
        return rows

    def _as_rows(self, series: Series, ends: Indices, parts: int) -> Rows:
        if self.span == 1:
            return series.rows[ends]
        return summarise(series.rows, self.span, parts, ends).reshape(len(ends), -1)
