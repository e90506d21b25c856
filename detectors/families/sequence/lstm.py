"""Forecasts by long short-term memory."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np
from pydantic import Field

from detectors.arrays import Indices, Rows
from detectors.families.neural.network import Widths, forward
from detectors.families.sequence.forecaster import Forecaster, ForecasterParams

if TYPE_CHECKING:
    from detectors.families.neural.training import Network, Trainer

P = TypeVar("P", bound=ForecasterParams)


class Recurrent(Forecaster[P]):
    """A layer of LSTM cells for each of `hidden`, starting afresh in every window."""

    def _build(self, trainer: "Trainer", columns: int) -> "Network":
        from detectors.families.sequence.networks import RecurrentNetwork

        return RecurrentNetwork(trainer, columns, self.params.hidden)

    def _forecast(self, rows: Rows, firsts: Indices) -> Rows:
        layers = [self._weights(layer) for layer in range(len(self.params.hidden))]
        hidden = [np.zeros((len(firsts), width)) for width in self.params.hidden]
        cells = [np.zeros_like(values) for values in hidden]
        for offset in range(self._history):
            values = rows[firsts + offset]
            for layer, (weights, bias) in enumerate(layers):
                gates = np.hstack([values, hidden[layer]]) @ weights
                gates += bias
                # Torch's order. σ(x) is (1 + tanh(x / 2)) / 2, so one call serves all four.
                enter, keep, fresh, leave = np.split(np.tanh(gates, out=gates), 4, axis=1)
                cells[layer] = ((1 + keep) * cells[layer] + (1 + enter) * fresh) / 2
                values = hidden[layer] = (1 + leave) / 2 * np.tanh(cells[layer])
        return forward(self.state, "network.head", hidden[-1])

    def _weights(self, layer: int) -> tuple[Rows, Rows]:
        stored = {k: self.state[f"network.lstm.{k}.{layer}"] for k in ("weight", "bias")}
        halved = np.repeat([0.5, 0.5, 1.0, 0.5], self.params.hidden[layer])
        return np.ascontiguousarray(stored["weight"].T * halved), stored["bias"] * halved


class LSTM(Recurrent[ForecasterParams]):
    """The error of an LSTM's forecast of the next row (Malhotra et al., 2015).

    Departures: it forecasts one row, not several; errors count in units of each column's error in
    training, with no full covariance; a fixed number of batches replaces epochs.
    """

    family = "LSTM"


class DeepLogParams(ForecasterParams):
    hidden: Widths = Field((16, 16), description="The widths of the stacked layers.")


class DeepLog(Recurrent[DeepLogParams]):
    """The error of stacked LSTMs' forecast of the next row (Du et al., 2017).

    This is the paper's model of parameter values; its model of log keys has no use on numbers.
    """

    family = "DeepLog"
    params_type = DeepLogParams
