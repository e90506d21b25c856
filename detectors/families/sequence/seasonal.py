"""What is left when the season is taken out."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Scores, squared_norms
from uoms.detectors.base.detector import FitContext, Requirements, UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector, SeriesParams
from uoms.detectors.base.windows import floored_spread
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.timeline.steps import whole_steps

_MAX_BINS = 512
_ROWS_PER_BIN = 5
_EARLIER_SEASONS = 3


class SeasonalParams(SeriesParams):
    baseline: Literal["clock", "previous"] = Field(
        "clock",
        description="The training part's usual value at that time of the season, which needs a "
        "time column; or the values up to three seasons earlier, which follow a drift.",
    )
    periods: int = Field(
        1, ge=1, le=1000, description="A season is this many main periods: 7 makes days a week."
    )


class SeasonalResidual(SeriesDetector[SeasonalParams]):
    """The distance from what is usual at this point of the season (after Hochenbaum et al., 2017).

    By the `clock`, usual is the training part's median. By `previous` seasons it is the nearest
    of their values, so that an anomaly does not echo a season later. Each column counts in units
    of its residual in training. Departures: medians replace STL, and there is no ESD test.
    """

    family = "SeasonalResidual"
    needs = Requirements("low", max_rows=1 << 17, series_only=True)
    role = "surprise"
    group = "forecasting"
    scores_last_row = True

    @property
    def needs_clock(self) -> bool:
        return self.params.baseline == "clock"

    def _season(self, fitting: FitContext) -> int:
        return fitting.require_period() * self.params.periods

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        season = self._season(fitting)
        if not self.needs_clock:
            if series.usual_stretch < 3 * season:
                raise UnsuitableError(f"needs 3 unbroken seasons of {season:,} rows to train on")
            return 1 + season * min(_EARLIER_SEASONS, max(1, series.usual_stretch // season // 4))
        if series.ticks is None:
            raise UnsuitableError("needs a time column")
        if np.ptp(series.ticks) < 2 * season:
            raise UnsuitableError(f"needs 2 seasons of {season:,} steps to train on")
        return 1

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        self.state |= {"season": np.array(season := self._season(fitting))}
        if self.needs_clock:
            count = max(2, min(season, _MAX_BINS, len(ends) // _ROWS_PER_BIN))
            bins, rows = self._bins(series, ends, count), series.rows[ends]
            seen = np.unique(bins)
            medians = np.array([np.median(rows[bins == each], axis=0) for each in seen])
            usual = [np.interp(np.arange(count), seen, each, period=count) for each in medians.T]
            self.state |= {"usual": np.transpose(usual)}
        return {"scale": floored_spread(self._residuals(series, ends))}

    def _score(self, series: Series, ends: Indices) -> Scores:
        return np.sqrt(squared_norms(self._residuals(series, ends) / self.state["scale"]))

    def _bins(self, series: Series, ends: Indices, count: int) -> Indices:
        assert series.ticks is not None
        season = int(self.state["season"])
        return (whole_steps(series.ticks[ends]) % season * count // season).astype(np.intp)

    def _residuals(self, series: Series, ends: Indices) -> Floats:
        rows, season = series.rows, int(self.state["season"])
        if self.needs_clock:
            usual = self.state["usual"]
            return np.asarray(rows[ends] - usual[self._bins(series, ends, len(usual))])
        each = np.array([rows[ends] - rows[ends - lag] for lag in range(season, self.span, season)])
        return np.asarray(np.take_along_axis(each, np.abs(each).argmin(axis=0)[None], axis=0)[0])
