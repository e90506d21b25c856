"""The autoencoders of single rows."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, standardised
from uoms.detectors.base.detector import FitContext, with_defaults
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.detectors.families.neural.convolution import ConvolutionParams, reconstruct_by_convolution
from uoms.detectors.families.neural.dense_settings import AutoEncoderParams
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import RowNetwork, forward
from uoms.detectors.families.neural.settings import ErrorParams, reduce_errors
from uoms.detectors.neighbours.search import SearchCache

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

P = TypeVar("P", bound=ErrorParams)


class RowAutoencoder(RowNetwork[P]):
    """Scores a row by its reconstruction error."""

    library = TORCH_MODULE

    @property
    def drops_extremes(self) -> bool:
        return self.params.drop_extremes

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        params = self.params
        self.state |= params.learn_standardisation(rows)
        self.state |= self._train(params.as_inputs(standardised(rows, self.state)), fitting)
        return params.own_threshold(self._score(rows, SearchCache())) if params.quantile else {}

    def _train(self, rows: Rows, fitting: FitContext) -> State:
        from uoms.detectors.families.neural.training import Trainer
        from uoms.detectors.families.neural.training_loop import TrainingJob

        params, trainer = self.params, Trainer(fitting, self.params)
        inputs, times = trainer.tensor(rows), None if params.epochs is None else fitting.times
        order = np.arange(len(rows)) if times is None else np.argsort(times)
        network = self._build(trainer, rows.shape[1])
        job = TrainingJob(network, trainer, params, inputs, order, 1, fitting.order_seed)
        return job.run(fitting).state

    def _score_standardised(self, rows: Rows) -> Scores:
        reconstructed = self._reconstruct(self.params.as_inputs(rows))
        return reduce_errors(rows - reconstructed, self.params.error)

    @abstractmethod
    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork": ...

    @abstractmethod
    def _reconstruct(self, rows: Rows) -> Rows:
        """Run the stored network in NumPy."""


class AutoEncoder(RowAutoencoder[AutoEncoderParams]):
    """The distance from a row to its reconstruction through a bottleneck (Hawkins et al., 2002).

    Its settings also make it a plain, a denoising (Vincent et al., 2008) or a sparse one.

    Departures from PyOD: a bottleneck of at most half the columns stops the network from
    copying its input, as does noise on the training rows, where PyOD relies on dropout and batch
    normalisation; a fixed number of large batches replaces epochs; hidden layers are leaky.
    """

    family = "AutoEncoder"

    @classmethod
    def libraries(cls, params: AutoEncoderParams) -> list[str]:
        return [] if params.is_plain else [TORCH_MODULE]

    def _train(self, rows: Rows, fitting: FitContext) -> State:
        if not (params := self.params).is_plain:
            return super()._train(rows, fitting)
        trainer = MLPTrainer(fitting, params.steps or 0, params.learning_rate)
        widths = self._widths(rows.shape[1], fitting.clamp)
        network = trainer.network(*widths, decay=params.weight_decay)
        for batch in trainer.batches(rows, params.batch):
            noisy = params.noise == "gaussian"
            rebuilt = network(
                batch + params.noise_level * trainer.normal(*batch.shape) if noisy else batch
            )
            rebuilt.learn((rebuilt.output - batch) * (2 / math.prod(batch.shape)))
            network.step()
        return network.arrays("network")

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.neural.torch_autoencoders import DenseAutoencoder

        return DenseAutoencoder(trainer, self._widths(columns, trainer.clamp), self.params)

    def _widths(self, columns: int, clamp: Callable[[str, int, int], int]) -> list[int]:
        params = self.params
        hidden = (max(8, columns),) if params.hidden == "columns" else params.hidden
        code = math.ceil(columns / 4) if params.latent_dim == "quarter" else params.latent_dim
        code = clamp("latent_dim", code, max(1, columns // 2))
        return [columns, *hidden, code, *hidden[::-1], columns]

    def _reconstruct(self, rows: Rows) -> Rows:
        return forward(self.state, "network", rows, activations=self.params.activations)


@with_defaults(hidden=(16, 8), kernel=3, dropout=0.0, drop_extremes=True)
class FeatureConvAEParams(ConvolutionParams):
    pass


class FeatureConvAE(RowAutoencoder[FeatureConvAEParams]):
    """A convolutional autoencoder along the columns of one row (after Monco, 2025).

    It suits columns whose order means something. Departure: Monco describes a convolution over
    time, but classes the network as blind to time; ConvAE is the one over time.
    """

    family = "FeatureConvAE"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.neural.torch_autoencoders import ConvolutionalAutoencoder

        return ConvolutionalAutoencoder(trainer, (1, 1), self.params, across=True)

    def _reconstruct(self, rows: Rows) -> Rows:
        depth = len(self.params.hidden)
        return reconstruct_by_convolution(self.state, depth, rows[:, :, None])[:, :, 0]
