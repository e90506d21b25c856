"""The autoencoders of single rows."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, blocks, standardised
from uoms.detectors.base.detector import Detector, FitContext
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.detectors.families.neural.convolution import ConvolutionParams, reconstruct_by_convolution
from uoms.detectors.families.neural.dense_settings import AutoEncoderParams
from uoms.detectors.families.neural.network import NEEDS, SCORED_AT_ONCE, forward
from uoms.detectors.families.neural.scaling import as_inputs, learn_standardisation
from uoms.detectors.families.neural.settings import (
    ErrorParams,
    Widths,
    reduce_errors,
    with_default,
)
from uoms.detectors.neighbours.search import SearchCache

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

P = TypeVar("P", bound=ErrorParams)


class RowAutoencoder(Detector[P]):
    """Scores a row by its reconstruction error."""

    needs = NEEDS
    library = TORCH_MODULE

    @property
    def drops_extremes(self) -> bool:
        return self.params.drop_extremes

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        from uoms.detectors.families.neural.training import Trainer
        from uoms.detectors.families.neural.training_loop import TrainingJob

        params, state = self.params, learn_standardisation(rows, self.params)
        trainer = Trainer(fitting, params)
        inputs = trainer.tensor(as_inputs(standardised(rows, state), params))
        times = None if params.epochs is None else fitting.times
        order = np.arange(len(rows)) if times is None else np.argsort(times)
        network = self._build(trainer, rows.shape[1])
        job = TrainingJob(network, trainer, params, inputs, order, 1, fitting.order_seed)
        state |= job.run(fitting).state
        return state | (params.own_threshold(self._errors(rows, state)) if params.quantile else {})

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return self._errors(rows, self.state)

    def _errors(self, rows: Rows, state: State) -> Scores:
        standard, scores = standardised(rows, state), np.empty(len(rows))
        for block in blocks(len(rows), 1, SCORED_AT_ONCE):
            reconstructed = self._reconstruct(as_inputs(standard[block], self.params), state)
            scores[block] = reduce_errors(standard[block] - reconstructed, self.params.error)
        return scores

    @abstractmethod
    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork": ...

    @abstractmethod
    def _reconstruct(self, rows: Rows, state: State) -> Rows:
        """Run the stored network in NumPy."""


class AutoEncoder(RowAutoencoder[AutoEncoderParams]):
    """The distance from a row to its reconstruction through a bottleneck (Hawkins et al., 2002).

    Its settings also make it a plain, a denoising (Vincent et al., 2008) or a sparse one.

    Departures from PyOD: a bottleneck of at most half the columns stops the network from
    copying its input, as does noise on the training rows, where PyOD relies on dropout and batch
    normalisation; a fixed number of large batches replaces epochs; hidden layers are leaky.
    """

    family = "AutoEncoder"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.neural.torch_autoencoders import DenseAutoencoder

        params = self.params
        hidden = (max(8, columns),) if params.hidden == "columns" else params.hidden
        code = math.ceil(columns / 4) if params.latent_dim == "quarter" else params.latent_dim
        code = trainer.clamp("latent_dim", code, max(1, columns // 2))
        return DenseAutoencoder(trainer, [columns, *hidden, code, *hidden[::-1], columns], params)

    def _reconstruct(self, rows: Rows, state: State) -> Rows:
        return forward(state, "network", rows, activations=self.params.activations)


class FeatureConvAEParams(ConvolutionParams):
    hidden: Widths = with_default("hidden", (16, 8), ConvolutionParams)
    kernel: int = with_default("kernel", 3, ConvolutionParams)
    dropout: float = with_default("dropout", 0.0, ConvolutionParams)
    drop_extremes: bool = with_default("drop_extremes", True)


class FeatureConvAE(RowAutoencoder[FeatureConvAEParams]):
    """A convolutional autoencoder along the columns of one row (after Monco, 2025).

    It suits columns whose order means something. Departure: Monco describes a convolution over
    time, but classes the network as blind to time; ConvAE is the one over time.
    """

    family = "FeatureConvAE"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.neural.torch_autoencoders import ConvolutionalAutoencoder

        return ConvolutionalAutoencoder(trainer, (1, 1), self.params, across=True)

    def _reconstruct(self, rows: Rows, state: State) -> Rows:
        return reconstruct_by_convolution(state, len(self.params.hidden), rows[:, :, None])[:, :, 0]
