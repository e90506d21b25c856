"""Forecasts by a small convolutional network."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from detectors.arrays import Indices, Rows
from detectors.families.neural.network import LEAK, Widths, forward
from detectors.families.sequence.forecaster import Forecaster, ForecasterParams

if TYPE_CHECKING:
    from detectors.families.neural.training import Network, Trainer

KERNEL = 4


class CNNParams(ForecasterParams):
    hidden: Widths = Field((16, 16), description="The filters in each convolution.")
    learning_rate: float = Field(3e-3, gt=0, le=1, description="Adam's step size.")
    steps: int = Field(
        300, ge=1, le=1_000_000, description=ForecasterParams.model_fields["steps"].description
    )


class CNN(Forecaster[CNNParams]):
    """The error of a convolutional network's forecast of the next row (Munir et al., 2019).

    Departures from DeepAnT: each convolution spans 4 positions and strides by 4, in place of
    pooling; errors count in units of each column's error in training.
    """

    family = "CNN"
    params_type = CNNParams

    def _build(self, trainer: "Trainer", columns: int) -> "Network":
        from detectors.families.sequence.networks import ConvolutionalNetwork

        return ConvolutionalNetwork(trainer, self._history, columns, self.params.hidden)

    def _forecast(self, rows: Rows, firsts: Indices) -> Rows:
        values = rows[firsts[:, None] + np.arange(self._history)]
        for layer in range(len(self.params.hidden)):
            if short := -values.shape[1] % KERNEL:
                values = np.pad(values, ((0, 0), (short, 0), (0, 0)))
            patches = values.reshape(-1, KERNEL * values.shape[2])
            values = forward(self.state, f"network.convolution{layer}", patches)
            values = np.maximum(values, LEAK * values).reshape(len(firsts), -1, values.shape[1])
        return forward(self.state, "network.head", values.reshape(len(firsts), -1))
