"""The common part of the networks that forecast a row from the window before it."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field

from detectors.arrays import Floats, Indices, Rows, Scores, State, blocks, squared_norms
from detectors.contract import Fitting, Needs, Params
from detectors.families.neural.network import TRAINING, NetworkParams, Widths
from detectors.neighbours import Searches
from detectors.series.contract import SeriesDetector, WindowParams, standardised
from detectors.series.rows import Series
from detectors.series.windows import floored_spread

if TYPE_CHECKING:
    from detectors.families.neural.training import Network, Trainer

BATCH_WINDOWS = 64
_ERROR_SAMPLE = 1024
_INPUT_LIMIT = 10.0
"""In standard deviations. Clipped, one wild value cannot spoil the forecasts that follow it."""


class ForecasterParams(WindowParams, NetworkParams):
    hidden: Widths = Field((24,), description="The widths of the layers.")
    steps: int = Field(
        150, ge=1, le=1_000_000, description=f"Batches of {BATCH_WINDOWS} windows to train on."
    )
    learning_rate: float = Field(1e-2, gt=0, le=1, description="Adam's step size.")


P = TypeVar("P", bound=ForecasterParams)


class Forecaster(SeriesDetector[P]):
    """Trains by absolute error, which anomalies in the training part pull on least."""

    params_type: ClassVar[type[Params]] = ForecasterParams
    needs = Needs("high", max_rows=1 << 17, max_columns=128, neural=True, series_only=True)
    library = TRAINING
    judges_last_row = True

    @property
    def _history(self) -> int:
        """The rows that one forecast reads."""
        return self.span - 1

    def _fit(self, series: Series, ends: Indices, fitting: Fitting) -> dict[str, Any]:
        from detectors.families.neural.training import Trainer

        self.state |= {"mean": series.rows.mean(axis=0), "scale": floored_spread(series.rows)}
        trainer = Trainer(fitting, self.params)
        rows = trainer.tensor(self._inputs(series.rows))
        network = self._build(trainer, rows.shape[1])
        optimiser = trainer.optimiser(network)
        for batch in trainer.windows(rows, ends, self._history + 1, BATCH_WINDOWS):
            optimiser.descend((network(batch[:, :-1]) - batch[:, -1]).abs().mean())
        self.state |= network.arrays("network")
        return self._calibrate(series, ends, fitting)

    def _calibrate(self, series: Series, ends: Indices, fitting: Fitting) -> State:
        if len(ends) > _ERROR_SAMPLE:
            fitting.notes.append(f"measured its usual error on {_ERROR_SAMPLE:,} windows")
        return {"usual_error": floored_spread(self._errors(series, ends[:_ERROR_SAMPLE]))}

    def _score(self, series: Series, ends: Indices, searches: Searches) -> Scores:
        return np.sqrt(squared_norms(self._errors(series, ends) / self.state["usual_error"]))

    def _inputs(self, rows: Rows) -> Rows:
        return np.clip(standardised(rows, self.state), -_INPUT_LIMIT, _INPUT_LIMIT)

    def _errors(self, series: Series, ends: Indices) -> Floats:
        inputs, history = self._inputs(series.rows), self._history
        parts = blocks(len(ends), 4 * self.params.hidden[0], 1 << 15)
        forecasts = [self._forecast(inputs, ends[part] - history) for part in parts]
        return standardised(series.rows[ends], self.state) - np.concatenate(forecasts)

    @abstractmethod
    def _build(self, trainer: "Trainer", columns: int) -> "Network":
        """A network from windows, of shape (batch, rows, columns), to the rows that follow."""

    @abstractmethod
    def _forecast(self, rows: Rows, firsts: Indices) -> Rows:
        """The same in NumPy, for the windows that start at `firsts`."""
