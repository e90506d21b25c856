"""Forecasts by a small convolutional network."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Indices, Rows
from uoms.detectors.base.detector import with_defaults
from uoms.detectors.families.neural.convolution import FORECASTER_KERNEL as KERNEL
from uoms.detectors.families.neural.network import forward
from uoms.detectors.families.neural.settings import LEAK, Widths
from uoms.detectors.families.sequence.forecaster import Forecaster, ForecastErrorParams

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer


@with_defaults(learning_rate=3e-3, steps=300)
class CNNParams(ForecastErrorParams):
    hidden: Widths = Field((16, 16), description="The filters in each convolution.")


class CNN(Forecaster[CNNParams]):
    """The error of a convolutional network's forecast of the next row (Munir et al., 2019).

    Departures from DeepAnT: each convolution spans 4 positions and strides by 4, in place of
    pooling; errors count in units of each column's error in training.
    """

    family = "CNN"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.sequence.networks import ConvolutionalNetwork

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
