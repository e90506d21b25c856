"""The autoencoders of single rows."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from uoms.detectors.arrays import Rows, Scores, State, blocks, standardised
from uoms.detectors.base.detector import Detector, FitContext
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.detectors.families.neural.convolution import ConvolutionParams, convolve_back
from uoms.detectors.families.neural.network import (
    NEEDS,
    SCORED_AT_ONCE,
    Activation,
    Widths,
    forward,
)
from uoms.detectors.families.neural.scaling import as_inputs, learn_standard
from uoms.detectors.families.neural.settings import UNSAID_SETTINGS, ErrorParams, measure, usually
from uoms.detectors.neighbours.search import SearchCache

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import Learner, Trainer

P = TypeVar("P", bound=ErrorParams)


class Rebuilder(Detector[P]):
    """Scores a row by how badly a network rebuilds it."""

    needs = NEEDS
    library = TORCH_MODULE

    @property
    def drops_extremes(self) -> bool:
        return self.params.drop_extremes

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        from uoms.detectors.families.neural.teaching import TrainingJob
        from uoms.detectors.families.neural.training import Trainer

        params, state = self.params, learn_standard(rows, self.params)
        trainer = Trainer(fitting, params)
        inputs = trainer.tensor(as_inputs(standardised(rows, state), params))
        times = None if params.epochs is None else fitting.times
        order = np.arange(len(rows)) if times is None else np.argsort(times)
        network = self._build(trainer, rows.shape[1])
        lesson = TrainingJob(network, trainer, params, inputs, order, 1, fitting.order_seed)
        state |= lesson.take(fitting).state
        return state | (params.own_threshold(self._errors(rows, state)) if params.quantile else {})

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return self._errors(rows, self.state)

    def _errors(self, rows: Rows, state: State) -> Scores:
        standard, scores = standardised(rows, state), np.empty(len(rows))
        for block in blocks(len(rows), 1, SCORED_AT_ONCE):
            rebuilt = self._rebuild(as_inputs(standard[block], self.params), state)
            scores[block] = measure(standard[block] - rebuilt, self.params.error)
        return scores

    @abstractmethod
    def _build(self, trainer: "Trainer", columns: int) -> "Learner": ...

    @abstractmethod
    def _rebuild(self, rows: Rows, state: State) -> Rows:
        """What the network does, in NumPy."""


class AutoEncoderParams(ErrorParams):
    omitted_at_default: ClassVar[frozenset[str]] = UNSAID_SETTINGS | {
        *("activation", "first_activation", "code_activation", "batch_norm"),
        *("noise", "noise_level", "sparsity", "sparsity_target"),
    }

    hidden: Widths | Literal["columns"] = Field(
        (64, 32),
        description="The widths of the hidden layers. `columns` is one as wide as the table, "
        "and at least 8.",
    )
    latent_dim: Annotated[int, Field(ge=1, le=512)] | Literal["quarter"] = Field(
        4,
        description="The size of the code, or a `quarter` of the columns. A large one can express "
        "anomalies.",
    )
    activation: Activation = Field("leaky", description="Of the hidden layers.")
    first_activation: Activation | None = Field(None, description="If the first has another.")
    code_activation: Activation | None = Field(None, description="If the code has another.")
    batch_norm: bool = Field(False, description="Normalise each hidden layer but the code.")
    noise: Literal["none", "gaussian", "salt_and_pepper", "poisson"] = Field(
        "gaussian", description="What corrupts the training rows, which it must rebuild clean."
    )
    noise_level: float = Field(
        0.2,
        ge=0,
        le=10,
        description="The Gaussian's deviation, the share of cells set to 0 or 1, or the factor "
        "from a cell's size to the Poisson mean.",
    )
    sparsity: float = Field(
        0.0, ge=0, le=1000, description="The weight of the penalty on a sigmoid code's activity."
    )
    sparsity_target: float = Field(0.05, gt=0, lt=1, description="The mean activity it asks for.")
    drop_extremes: bool = usually("drop_extremes", True)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.sparsity and (self.code_activation or self.activation) != "sigmoid":
            raise ValueError('sparsity needs the code_activation "sigmoid"')
        if self.noise == "salt_and_pepper" and self.noise_level > 1:
            raise ValueError("the noise_level of salt_and_pepper is a share, so at most 1")
        return self

    @property
    def activations(self) -> list[Activation]:
        depth = 1 if self.hidden == "columns" else len(self.hidden)
        every = [self.activation] * (2 * depth + 1)
        every[0] = self.first_activation or self.activation
        every[depth] = self.code_activation or self.activation
        return every


class AutoEncoder(Rebuilder[AutoEncoderParams]):
    """The distance from a row to its reconstruction through a bottleneck (Hawkins et al., 2002).

    Its settings also make it a plain, a denoising (Vincent et al., 2008) or a sparse one.

    Departures from PyOD: a bottleneck of at most half the columns stops the network from
    copying its input, as does noise on the training rows, where PyOD relies on dropout and batch
    normalisation; a fixed number of large batches replaces epochs; hidden layers are leaky.
    """

    family = "AutoEncoder"

    def _build(self, trainer: "Trainer", columns: int) -> "Learner":
        from uoms.detectors.families.neural.coders import DenseCoder

        params = self.params
        hidden = (max(8, columns),) if params.hidden == "columns" else params.hidden
        code = math.ceil(columns / 4) if params.latent_dim == "quarter" else params.latent_dim
        code = trainer.clamp("latent_dim", code, max(1, columns // 2))
        return DenseCoder(trainer, [columns, *hidden, code, *hidden[::-1], columns], params)

    def _rebuild(self, rows: Rows, state: State) -> Rows:
        return forward(state, "network", rows, activations=self.params.activations)


class FeatureConvAEParams(ConvolutionParams):
    hidden: Widths = usually("hidden", (16, 8), ConvolutionParams)
    kernel: int = usually("kernel", 3, ConvolutionParams)
    dropout: float = usually("dropout", 0.0, ConvolutionParams)
    drop_extremes: bool = usually("drop_extremes", True)


class FeatureConvAE(Rebuilder[FeatureConvAEParams]):
    """A convolutional autoencoder along the columns of one row (after Monco, 2025).

    It suits columns whose order means something. Departure: the thesis describes a convolution
    over time, but classes the network as blind to time; ConvAE is the one over time.
    """

    family = "FeatureConvAE"

    def _build(self, trainer: "Trainer", columns: int) -> "Learner":
        from uoms.detectors.families.neural.coders import ConvolutionalCoder

        return ConvolutionalCoder(trainer, (1, 1), self.params, across=True)

    def _rebuild(self, rows: Rows, state: State) -> Rows:
        return convolve_back(state, len(self.params.hidden), rows[:, :, None])[:, :, 0]
