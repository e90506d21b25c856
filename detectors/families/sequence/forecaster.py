"""The base class of the networks that forecast a row from the window before it."""

from abc import abstractmethod
from typing import ClassVar, TypeVar

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, State, blocks, standardised
from uoms.detectors.base.detector import FitContext, with_defaults
from uoms.detectors.base.windows import floored_spread
from uoms.detectors.families.neural.settings import (
    OMITTED_AT_DEFAULT,
    ErrorParams,
    Widths,
    reduce_errors,
)
from uoms.detectors.families.sequence.windowed import WindowedNetwork, WindowedParams
from uoms.detectors.preprocessing.series import Series

_ERROR_SAMPLE = 1024


# Anomalies in the training part pull least on the absolute error, which is `mae`.
@with_defaults(steps=150, learning_rate=1e-2, batch=64, loss="mae", standardise="guarded")
class ForecasterParams(WindowedParams):
    omitted_at_default: ClassVar[frozenset[str]] = OMITTED_AT_DEFAULT | {"activation"}

    hidden: Widths = Field((24,), description="The widths of the layers.")


class ForecastErrorParams(ForecasterParams, ErrorParams):
    """A forecaster's settings, where `distance` counts each column in units of its usual error."""


P = TypeVar("P", bound=ForecasterParams)


class Forecaster(WindowedNetwork[P]):
    role = "surprise"
    group = "forecasting"
    scores_last_row = True

    @property
    def _history(self) -> int:
        """The rows that one forecast reads."""
        return self.span - 1

    @property
    def _example_rows(self) -> int:
        return self._history + 1

    def _calibrate(self, series: Series, ends: Indices, fitting: FitContext) -> State:
        if getattr(self.params, "error", "distance") != "distance":
            return {}
        if len(ends) > _ERROR_SAMPLE:
            fitting.notes.append(f"measured its usual error on {_ERROR_SAMPLE:,} windows")
        return {"usual_error": floored_spread(self._errors(series, ends[:_ERROR_SAMPLE]))}

    def _score(self, series: Series, ends: Indices) -> Scores:
        errors = self._errors(series, ends) / self.state.get("usual_error", 1.0)
        return reduce_errors(errors, getattr(self.params, "error", "distance"))

    def _errors(self, series: Series, ends: Indices) -> Floats:
        inputs, history = self._inputs(series.rows), self._history
        parts = blocks(len(ends), 4 * self.params.hidden[0], 1 << 15)
        forecasts = [self._forecast(inputs, ends[part] - history) for part in parts]
        return standardised(series.rows[ends], self.state) - np.concatenate(forecasts)

    @abstractmethod
    def _forecast(self, rows: Rows, firsts: Indices) -> Rows:
        """Forecast as the network does, in NumPy, from the windows that start at `firsts`."""
