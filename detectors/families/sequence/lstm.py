"""Forecasts by recurrent networks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

from pydantic import Field

from uoms.detectors.arrays import Indices, Rows
from uoms.detectors.families.neural.network import forward
from uoms.detectors.families.neural.settings import Widths
from uoms.detectors.families.sequence import cells
from uoms.detectors.families.sequence.forecaster import (
    Forecaster,
    ForecasterParams,
    ForecastErrorParams,
)

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

P = TypeVar("P", bound=ForecasterParams)


class Recurrent(Forecaster[P]):
    """A forecaster with a layer of cells for each of `hidden`, starting afresh in every window."""

    @property
    def _cells(self) -> cells.Kind:
        return "relu" if getattr(self.params, "activation", None) == "relu" else "tanh"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.sequence.networks import RecurrentNetwork

        return RecurrentNetwork(trainer, columns, self.params.hidden, self._cells)

    def _forecast(self, rows: Rows, firsts: Indices) -> Rows:
        steps: Iterator[Rows] = (rows[firsts + offset] for offset in range(self._history))
        steps = cells.run(self.state, range(len(self.params.hidden)), steps, self._cells)
        return forward(self.state, "network.head", cells.last(steps))


class LSTMParams(ForecastErrorParams):
    activation: cells.CellActivation = Field("tanh", description=cells.ABOUT_ACTIVATION)


class LSTM(Recurrent[LSTMParams]):
    """The error of an LSTM's forecast of the next row (Malhotra et al., 2015).

    Departures: it forecasts one row, not several; errors count in units of each column's error in
    training, with no full covariance; a fixed number of batches replaces epochs.
    """

    family = "LSTM"


class GRU(Recurrent[ForecastErrorParams]):
    """The error of a forecast of the next row by gated recurrent units (Cho et al., 2014).

    It is trained and scored as the LSTM is.
    """

    family = "GRU"

    @property
    def _cells(self) -> cells.Kind:
        return "gru"


class DeepLogParams(LSTMParams):
    hidden: Widths = Field((16, 16), description="The widths of the stacked layers.")


class DeepLog(Recurrent[DeepLogParams]):
    """The error of stacked LSTMs' forecast of the next row (Du et al., 2017).

    This is the paper's model of parameter values; its model of log keys has no use on numbers.
    """

    family = "DeepLog"
