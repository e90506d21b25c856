"""Vector ARIMA."""

import time
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, spread, squared_norms, standardised
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import Length
from uoms.detectors.preprocessing.series import Series

_RIDGE = 1e-6
_ITERATIONS = 60


class VARIMAParams(WindowParams):
    window: Length = Field(
        36, description="The rows that a forecast reads. Older errors count as 0 in its average."
    )
    max_p: int = Field(3, ge=0, le=12, description="The most lags of the values.")
    max_d: int = Field(1, ge=0, le=1, description="1 also tries the differences.")
    max_q: int = Field(1, ge=0, le=1, description="1 also tries a lag of the errors.")
    seconds: float = Field(60, gt=0, description="After this, the best order so far is kept.")


@dataclass(frozen=True)
class Arima:
    """Forecasts a row or its difference as [1, its lags] @ `weights` + the last error @ `carry`."""

    differences: int
    weights: Floats
    carry: Floats
    doublings: int = 0
    """The errors remember 2 to the power of this many rows; 0 if there is no moving average."""

    def errors(self, rows: Rows) -> Floats:
        lags = (len(self.weights) - 1) // rows.shape[1]
        past, present = _design(rows, lags, self.differences)
        return _unroll(present - past @ self.weights, self.carry, self.doublings)[-1][0]


class VARIMA(SeriesDetector[VARIMAParams]):
    """The mean squared error of a vector ARIMA forecast (Lütkepohl, 2005), on z-scores.

    Every order up to `max_p`, `max_d` and `max_q` is fitted by conditional maximum likelihood, and
    AIC picks one. Departure: the moving average forgets what lies before the `window`, so that
    a stream can be scored in pieces.
    """

    family = "VARIMA"
    needs = Requirements("medium", max_rows=20_000, max_columns=64, series_only=True)
    role = "surprise"
    group = "forecasting"
    scores_last_row = True

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        params, history = self.params, self.span - 1
        deadline = time.monotonic() + params.seconds
        # The latest windows, not a random sample: those share their rows.
        latest = np.flatnonzero(series.before >= history)[-len(ends) :]
        read = series.around(latest, history, 0)
        state = {"mean": series.rows.mean(axis=0), "scale": spread(series.rows)}
        rows, ends = standardised(series.rows[read], state), np.searchsorted(read, latest)
        most = min(params.max_p, max(0, history - params.max_d))
        doublings = int(np.log2(max(1, history + 1 - most - params.max_d)))
        found: dict[tuple[int, int, int], tuple[float, Arima]] = {}
        # The orders without a moving average are quick, and go first.
        tops = params.max_q if doublings else 0, min(params.max_d, history), most
        for q, d, p in product(*(range(top + 1) for top in tops)):
            if found and time.monotonic() > deadline:
                fitting.notes.append(f"tried {len(found)} orders in its {params.seconds:g} s")
                break
            order = _least_squares(rows, ends, p, d)
            if q:
                order = _fit_mle(rows, ends, replace(order, doublings=doublings), p, deadline)
            free = order.weights.size + q * order.carry.size
            found[p, d, q] = _deviance(order.errors(rows)[ends])[0] + 2 * free / len(ends), order
        best = min(found, key=lambda key: found[key][0])
        fitting.notes.append(f"chose the order {best} by AIC")
        return state | vars(found[best][1])

    def _score(self, series: Series, ends: Indices) -> Scores:
        state = self.state
        order = Arima(
            int(state["differences"]), state["weights"], state["carry"], int(state["doublings"])
        )
        errors = order.errors(standardised(series.rows, state))[ends]
        return np.asarray(squared_norms(errors) / errors.shape[1])


def _design(rows: Rows, lags: int, differences: int) -> tuple[Floats, Floats]:
    """Build the lagged inputs and targets. The first few are wrong, but no score reads them."""
    present = np.diff(rows, axis=0, prepend=rows[:1]) if differences else rows
    lagged = [np.roll(present, lag + 1, axis=0) for lag in range(lags)]
    return np.hstack([np.ones((len(rows), 1)), *lagged]), present


def _unroll(innovations: Floats, carry: Floats, doublings: int) -> list[tuple[Floats, Floats]]:
    """eₜ = uₜ − eₜ₋₁ @ carry, with a memory that doubles at each stage. The last is the result."""
    stages = [(innovations, -carry)]
    for stage in range(doublings):
        (errors, power), lag = stages[-1], 2**stage
        longer = errors.copy()
        longer[lag:] += errors[:-lag] @ power
        stages.append((longer, power @ power))
    return stages


def _deviance(errors: Floats) -> tuple[float, Floats]:
    """Return −2 log likelihood per row, up to a constant, and its gradient."""
    covariance = errors.T @ errors / len(errors) + _RIDGE * np.eye(errors.shape[1])
    return np.linalg.slogdet(covariance)[1], errors @ np.linalg.inv(covariance) * (2 / len(errors))


def _least_squares(rows: Rows, ends: Indices, lags: int, differences: int) -> Arima:
    past, present = (each[ends] for each in _design(rows, lags, differences))
    gram = past.T @ past + _RIDGE * len(ends) * np.eye(past.shape[1])
    weights = np.asarray(np.linalg.solve(gram, past.T @ present), dtype=np.float64)
    return Arima(differences, weights, np.zeros((rows.shape[1],) * 2))


def _fit_mle(rows: Rows, ends: Indices, start: Arima, lags: int, deadline: float) -> Arima:
    """Maximise the likelihood by exact gradients; statsmodels' VARMAX takes a pass per weight."""
    from scipy.optimize import minimize

    (past, present), width = _design(rows, lags, start.differences), rows.shape[1]

    def unpack(values: Floats) -> list[Floats]:
        return np.split(values.reshape(-1, width), [-width])

    @np.errstate(all="ignore")
    def objective(values: Floats) -> tuple[float, Floats]:
        weights, carry = unpack(values)
        *stages, (errors, _) = _unroll(present - past @ weights, carry, start.doublings)
        if not np.abs(errors).max() < 1e4:
            return 1e6, np.zeros_like(values)
        by_error, by_power = np.zeros_like(errors), np.zeros_like(carry)
        deviance, by_error[ends] = _deviance(errors[ends])
        for stage, (shorter, power) in reversed(list(enumerate(stages))):
            lag = 2**stage
            by_power = by_power @ power.T + power.T @ by_power + shorter[:-lag].T @ by_error[lag:]
            by_error[:-lag] += by_error[lag:] @ power.T
        return deviance, -np.vstack([past.T @ by_error, by_power]).ravel()

    def stop_when_late(values: Floats) -> None:
        if time.monotonic() > deadline:
            raise StopIteration

    first = np.vstack([start.weights, start.carry]).ravel()
    limits = {"callback": stop_when_late, "options": {"maxiter": _ITERATIONS}}
    weights, carry = unpack(minimize(objective, first, jac=True, method="L-BFGS-B", **limits).x)
    return replace(start, weights=weights, carry=carry)
