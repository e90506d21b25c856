"""Changes in how hard each sensor is to forecast."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, squared_norms
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import Length, floored_spread, moving_mean
from uoms.detectors.families.sequence.autoregressive import fit_forecasts, forecast_errors
from uoms.detectors.preprocessing.series import Series


class VolatilityParams(WindowParams):
    window: Length = Field(
        24, description="Errors to average: a number, or `short` or `long`, sized from the period."
    )
    lags: int = Field(4, ge=1, le=64, description="Earlier values that a forecast reads.")


class Volatility(SeriesDetector[VolatilityParams]):
    """How far each column's mean absolute forecast error in a window is from its usual one.

    The forecasts are linear, from the column's own last values. Each column is averaged and
    standardised before the columns are joined, so one that grows restless shows among many that
    are often so. One that grows too calm counts too.
    """

    family = "Volatility"
    needs = Requirements("low", max_rows=8192, max_columns=128, series_only=True)
    role = "volatility"
    group = "forecasting"

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        return window + self.params.lags

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        rows, spread = series.rows, floored_spread(series.rows)
        state = fit_forecasts(rows, ends, self.params.lags) | {"spread": spread}
        sizes = self._mean_errors(rows, ends, state)
        return state | {"centre": sizes.mean(axis=0), "scale": floored_spread(sizes)}

    def _score(self, series: Series, ends: Indices) -> Scores:
        state = self.state
        sizes = self._mean_errors(series.rows, ends, state)
        return np.sqrt(squared_norms((sizes - state["centre"]) / state["scale"]))

    def _mean_errors(self, rows: Rows, ends: Indices, state: dict[str, Any]) -> Floats:
        lags = self.params.lags
        errors = forecast_errors(rows, np.arange(lags, len(rows)), state) / state["spread"]
        return moving_mean(np.abs(errors), self.span - lags)[ends - self.span + 1]
