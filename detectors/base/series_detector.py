"""The base class of the detectors of a series, which also keep the rules in `detector.py`.

A family scores windows. From those, this gives each row its score: smoothed, placed at the
window's middle or end, and absent where the window would reach over a gap.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Indices, Rows, Scores
from uoms.detectors.base.detector import (
    BaseDetector,
    FitContext,
    Params,
    UnsuitableError,
    extreme_rows,
    require_finite,
)
from uoms.detectors.base.windows import Length, moving_mean, rows_in
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series

_BATCH_ROWS = 8192
_BATCH_WINDOWS = 2048
_LENGTHS_PER_STRETCH = 4


class Reach(NamedTuple):
    """A receptive field: how many rows before and after a row can affect its score."""

    back: int
    ahead: int

    @property
    def warm_up(self) -> int:
        """The rows at the start of a stretch that get no score."""
        return self.back - self.ahead

    @classmethod
    def widest(cls, reaches: Iterable["Reach"]) -> "Reach":
        """Combine the reaches of detectors that read the same rows side by side."""
        return cls(*map(max, zip(*reaches, strict=True)))

    def then(self, other: "Reach") -> "Reach":
        """Chain the reaches of two steps, where the second reads what the first gives."""
        return Reach(self.back + other.back, self.ahead + other.ahead)


class SeriesParams(Params):
    smooth: Length = Field(
        1, description="Scores are averaged over this many rows, which blurs brief anomalies."
    )
    causal: bool = Field(
        False, description="Score a row by the rows up to it, not those around it: later alarms."
    )


class WindowParams(SeriesParams):
    window: Length = Field(
        48, description="Rows in a window: a number, or `short` or `long`, sized from the period."
    )


P = TypeVar("P", bound=SeriesParams)


class SeriesDetector(BaseDetector[P]):
    """Scores windows. A family fills in `_fit` and `_score`, and `_span` if not the `window`."""

    group: ClassVar[str | None] = "subsequence"
    scores_last_row: ClassVar[bool] = False
    """True for a forecaster, whose score is about the window's last row and not all of it."""
    reads_upload: ClassVar[bool] = False
    """Whether it also takes references from the rows after the training part, where allowed."""

    @property
    def looks_ahead(self) -> bool:
        centred = not self.scores_last_row and getattr(self.params, "window", 1) != 1
        return not self.params.causal and (centred or self.params.smooth != 1)

    @property
    def batch_only(self) -> bool:
        """Whether a score depends on the whole batch, and not only on the rows within reach."""
        return False

    @property
    def margin(self) -> Reach:
        """The rows around a window that are read to prepare it. They are part of the `reach`."""
        return Reach(0, 0)

    @property
    def needs_clock(self) -> bool:
        return False

    @property
    def windows_per_stretch(self) -> int:
        """The least windows that must fit in a stretch; with fewer, much of it is warm-up."""
        return _LENGTHS_PER_STRETCH

    @property
    def span(self) -> int:
        """The rows in one of the family's windows."""
        return int(self.state.get("span", 1))

    @property
    def _smooth(self) -> int:
        return int(self.state.get("smooth", 1))

    @property
    def reach(self) -> Reach:
        """The rows that a score reads. A stretch's last row has its whole window behind it."""
        return self._own_reach

    @property
    def first_scores(self) -> Reach:
        """The rows that a score cannot do without, which decide the warm-up."""
        return self.reach

    @property
    def _own_reach(self) -> Reach:
        spread = self._smooth - 1 + (0 if self.scores_last_row else self.span - 1)
        return Reach(self.span + self._smooth - 2, 0 if self.params.causal else spread // 2)

    def fit(self, series: Series, fitting: FitContext) -> None:
        stretch = series.usual_stretch

        def length(setting: str, per_stretch: int) -> int:
            wanted = rows_in(getattr(self.params, setting, 1), fitting.cycle)
            return fitting.clamp(setting, wanted, max(2, stretch // per_stretch))

        smooth = length("smooth", _LENGTHS_PER_STRETCH)
        window = length("window", self.windows_per_stretch)
        span = self._span(window, series, fitting)
        ends = np.flatnonzero(series.before >= span - 1)
        if len(ends) < self.needs.min_rows:
            raise UnsuitableError(f"needs {self.needs.min_rows} training windows of {span} rows")
        # One order for all candidates, so that those of a unit share their searches.
        ends = np.random.default_rng(fitting.order_seed).permutation(ends)
        lengths = {"span": span, "smooth": smooth}
        self.state = {name: np.array(value) for name, value in lengths.items() if value > 1}
        learned = self._fit_sample(series, self._without_extremes(series, ends, fitting), fitting)
        self._keep(self.state | learned)
        if (parts := int(self.state.get("parts", span))) < span:
            fitting.notes.append(f"reads a window of {span} rows as {parts} means for each column")

    def _without_extremes(self, series: Series, ends: Indices, fitting: FitContext) -> Indices:
        extremes = extreme_rows(series.rows) if self.drops_extremes else fitting.extremes
        if extremes is None or fitting.known_good:
            return ends
        seen = np.append(0, extremes.cumsum())
        clean = ends[seen[ends + 1] == seen[ends + 1 - self.span]]
        if not max(self.needs.min_rows, len(ends) / 2) <= len(clean) < len(ends):
            return ends
        fitting.notes.append(f"trained without {len(ends) - len(clean):,} extreme windows")
        return np.asarray(clean)

    def _fit_sample(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        self.needs.require(*series.rows.shape)
        if len(ends) > self.needs.max_rows:
            fitting.note_reduction(f"a sample of {self.needs.max_rows:,} windows")
        ends = ends[: self.needs.max_rows]
        fitting.training_rows = len(ends)
        self.state |= self._projection(series.rows.shape[1], fitting)
        projected = self._projected(series)
        return fitting.with_cpu_fallback(lambda: self._fit(projected, ends, fitting))

    def score(self, series: Series, searches: SearchCache | None = None) -> Scores:
        """Score each row, with NaN where too few rows of its stretch lie before it."""
        return self.row_scores(series, self.window_scores(series, None, searches))

    def score_at(self, series: Series, positions: Indices) -> Scores:
        """The scores at sorted `positions`, from no more windows than those need."""
        ends = self.ends_read(series, positions)
        return self.row_scores(series, self.window_scores(series, ends))[positions]

    def rows_read(self, series: Series, positions: Indices) -> Indices:
        """The rows that the scores at sorted `positions` can depend on."""
        return np.arange(len(series)) if self.batch_only else series.around(positions, *self.reach)

    def ends_read(self, series: Series, positions: Indices) -> Indices:
        """The ends of the windows that the scores at sorted `positions` come from."""
        lasts = positions + np.minimum(self._own_reach.ahead, series.after[positions])
        return series.around(lasts, self._smooth - 1, 0)

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Scores:
        """Score the window that ends at each row, or at sorted `ends`; NaN where there is none."""
        lead, scores = self.span - 1, np.full(len(series), np.nan)
        ends = np.arange(len(series)) if ends is None else ends
        if lead:
            ends = ends[series.before[ends] >= lead]
        if self.needs_clock and series.ticks is None:
            return scores
        size = max(_BATCH_WINDOWS, 4 * lead) if lead else _BATCH_ROWS
        for start in range(0, len(ends), size):
            batch = ends[start : start + size]
            needed = series.around(batch, lead, 0) if lead else batch
            part = self._projected(series.take(needed))
            found = self._score_batch(part, np.searchsorted(needed, batch), searches)
            scores[batch] = require_finite(found)
        return scores

    def rescore(
        self,
        series: Series,
        window_scores: Scores,
        altered: Indices,
        rows: Rows,
        searches: SearchCache,
    ) -> Scores:
        """Put `rows` in place of the `altered`, and score again only the windows that hold them."""
        back, ahead = self.span - 1 + self.margin.back, self.margin.ahead
        mixed, touched = window_scores.copy(), series.around(altered, ahead, back)
        needed = np.arange(len(series)) if self.batch_only else series.around(touched, back, ahead)
        copy, ends = series.take(needed), np.searchsorted(needed, touched)
        copy.rows[np.searchsorted(needed, altered)] = rows
        mixed[touched] = self.window_scores(copy, ends, searches)[ends]
        return mixed

    def row_scores(self, series: Series, window_scores: Scores) -> Scores:
        """Give each row a window's score. The last rows of a stretch take its last window's."""
        if (smooth := self._smooth) == self.span == 1:
            return window_scores
        reach, smoothed = self._own_reach, np.full(len(series), np.nan)
        smoothed[smooth - 1 :] = moving_mean(window_scores, smooth)
        source = np.arange(len(series)) + np.minimum(reach.ahead, series.after)
        return np.where(series.before[source] >= reach.back, smoothed[source], np.nan)

    def _projected(self, series: Series) -> Series:
        return replace(series, rows=self._project(series.rows))

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        return window + self.scores_last_row

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        """Learn from the windows that end at `ends`, which are shuffled. It may add to `state`."""
        raise NotImplementedError

    def _score(self, series: Series, ends: Indices) -> Scores:
        """Score the windows that end at `ends`, which are sorted."""
        raise NotImplementedError

    def _score_batch(self, series: Series, ends: Indices, searches: SearchCache | None) -> Scores:
        """Call `_score`. A detector that can share neighbour searches overrides this instead."""
        return self._score(series, ends)
