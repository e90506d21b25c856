"""Linear autoregression."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, squared_norms
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import floored_spread, windows_of
from uoms.detectors.preprocessing.series import Series


class AutoRegressive(SeriesDetector[WindowParams]):
    """The error in forecasting each column linearly from its own last `window` values.

    Fitted by ridge regression (Box and Jenkins, 1970). Each column's error counts in units of its
    error in training. It follows a lasting shift within a few rows, and so marks only its edges.
    """

    family = "AutoRegressive"
    needs = Requirements("low", max_rows=8192, max_columns=128, series_only=True)
    role = "surprise"
    group = "forecasting"
    scores_last_row = True

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        state = fit_forecasts(series.rows, ends, self.span - 1)
        return state | {"scale": floored_spread(forecast_errors(series.rows, ends, state))}

    def _score(self, series: Series, ends: Indices) -> Scores:
        return np.sqrt(
            squared_norms(forecast_errors(series.rows, ends, self.state) / self.state["scale"])
        )


def fit_forecasts(rows: Rows, ends: Indices, lags: int) -> dict[str, Any]:
    """Learn to forecast each column at `ends` from its own `lags` values before."""
    mean, weights = rows.mean(axis=0), []
    windows = windows_of(rows - mean, lags + 1)
    for column in range(len(mean)):
        sample = windows[ends - lags, :, column]
        products = sample.T @ sample
        # Its pull fades as examples grow; without it a short series is learned by heart.
        ridge = np.trace(products) / len(ends) * 0.1 + 1e-9
        past = products[:-1, :-1] + ridge * np.eye(lags)
        weights.append(np.linalg.solve(past, products[:-1, -1]))
    return {"mean": mean, "weights": np.transpose(weights)}


def forecast_errors(rows: Rows, ends: Indices, state: dict[str, Any]) -> Floats:
    centred, lags = rows - state["mean"], len(state["weights"])
    errors = centred[lags:].copy()
    for lag, weights in enumerate(state["weights"]):
        errors -= weights * centred[lag : lag - lags]
    return np.asarray(errors[ends - lags])
