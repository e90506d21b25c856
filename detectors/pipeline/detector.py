"""A detector with its pipeline. It is fitted and scored like any detector of a series."""

from dataclasses import replace
from typing import Any

import numpy as np

from uoms.core.messages import MessageKind
from uoms.detectors.arrays import TINY, Indices, Scores, State, part_of, prefixed
from uoms.detectors.base.detector import FitContext
from uoms.detectors.base.series_detector import Reach, SeriesDetector, SeriesParams
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.pipeline.filters import reach_of
from uoms.detectors.pipeline.learning import apply_steps, learn_steps
from uoms.detectors.pipeline.steps import PipelineSteps
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.series import Series
from uoms.detectors.wrappers.row_wise import RowWise

UNDERFITS = MessageKind("underfits: its error is {share:.0%} of the rows' variance")
"""How the note on a model that has learned little begins."""

_OWN = "pipeline."
_CHECKED_ROWS = 4096
_MOST_UNEXPLAINED = 0.5


class PipelineDetector(SeriesDetector[SeriesParams]):
    def __init__(
        self, inner: SeriesDetector[Any], steps: PipelineSteps, state: State | None
    ) -> None:
        super().__init__(inner.params, state)
        self.inner, self.steps = inner, steps
        self.needs = inner.needs  # type: ignore[misc]

    @staticmethod
    def inner_state(state: State | None) -> State:
        return {name: array for name, array in (state or {}).items() if not name.startswith(_OWN)}

    @property
    def _learned(self) -> State:
        return part_of(self.state, _OWN)

    @property
    def margin(self) -> Reach:
        return reach_of(self.steps.smoothing).then(reach_of(self.steps.detrend))

    @property
    def reach(self) -> Reach:
        return self.margin.then(self.inner.reach)

    @property
    def span(self) -> int:
        return self.inner.span

    @property
    def looks_ahead(self) -> bool:
        return self.inner.looks_ahead or self.margin.ahead > 0

    @property
    def needs_clock(self) -> bool:
        return self.inner.needs_clock

    @property
    def batch_only(self) -> bool:
        return self.steps.detrend.startswith("hp") or self.inner.batch_only

    def fit(self, series: Series, fitting: FitContext) -> None:
        columns = fitting.columns or Columns.unknown(series.rows.shape[1])
        learned, notes = learn_steps(self.steps, series, columns)
        self.state = prefixed(_OWN, learned)
        fitting.notes += notes
        fitting.columns = None
        if (labelled := fitting.labelled) is not None:
            fitting.labelled = labelled._replace(series=self.process(labelled.series))
        self.inner.fit(processed := self.process(series), fitting)
        self._keep(self.inner.state | self.state)
        self._note_underfitting(processed.head(_CHECKED_ROWS), fitting)

    def _note_underfitting(self, processed: Series, fitting: FitContext) -> None:
        """Note a poor fit. Only a squared error in the pipeline's units compares with variance."""
        inner = self.inner
        settings = dict(inner.inner.detector.params if isinstance(inner, RowWise) else inner.params)
        if settings.get("error") != "squared" or settings.get("standardise") != "off":
            return
        variance = max(processed.rows.var(axis=0).mean(), TINY)
        if (left := np.nanmean(inner.score(processed)) / variance) > _MOST_UNEXPLAINED:
            fitting.notes.append(UNDERFITS.format(share=left))

    def moved(self, series: Series) -> Indices:
        """The columns that were dropped as constant, and are not so in these rows."""
        learned = self._learned
        dropped = np.flatnonzero(learned["constant"])
        distances = np.abs(series.rows[:, dropped] - learned["first_row"][dropped])
        return dropped[(distances > TINY).any(axis=0)]

    @property
    def kept(self) -> Indices:
        """The columns that reach the inner detector."""
        return self._learned["kept"]

    def process(self, series: Series) -> Series:
        """The rows as the inner detector reads them."""
        return apply_steps(self.steps, self._learned, series)

    def score(self, series: Series, searches: SearchCache | None = None) -> Scores:
        return self.inner.score(self.process(series))

    def score_at(self, series: Series, positions: Indices) -> Scores:
        return self.inner.score_at(self.process(series), positions)

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Scores:
        return self.inner.window_scores(self.process(series), ends)

    def ends_read(self, series: Series, positions: Indices) -> Indices:
        return self.inner.ends_read(series, positions)

    def row_scores(self, series: Series, window_scores: Scores) -> Scores:
        """Hand on the kept columns unprocessed: no value is read, but an ensemble indexes them."""
        return self.inner.row_scores(replace(series, rows=series.rows[:, self.kept]), window_scores)


def without_pipeline(detector: SeriesDetector[Any]) -> SeriesDetector[Any]:
    return detector.inner if isinstance(detector, PipelineDetector) else detector
