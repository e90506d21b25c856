"""The building blocks of networks in torch. Imported only by processes that train."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neural.devices import claim_device
from uoms.detectors.families.neural.settings import LEAK, TrainingParams

ErrorsAndPenalty = tuple[Tensor, Tensor | float]


class TrainableNetwork(nn.Module, ABC):
    """A network that `training_loop` can train."""

    stacks_with: Hashable | None = None
    """Networks with equal values here and equal settings can be stacked. Weights and windows then
    have a leading axis of members."""
    breadth = 1
    """The network computes about this many values for each row of a window."""

    @abstractmethod
    def errors_and_penalty(self, windows: Tensor, trainer: "Trainer") -> ErrorsAndPenalty:
        """Return the errors on a batch of windows, and the penalty to add to the loss."""

    @abstractmethod
    def arrays(self, name: str) -> State:
        """Export the weights, for scoring in NumPy."""


def linear(values: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Apply a dense layer, of one network or of a stack."""
    if weight.ndim == 2:
        return functional.linear(values, weight, bias)
    flat = torch.baddbmm(bias[:, None], values.flatten(1, -2), weight.transpose(1, 2))
    return flat.view(*values.shape[:-1], -1)


class Dense(nn.Module):
    """Linear layers with a leaky ReLU between them."""

    def __init__(self, weights: Sequence[Tensor]) -> None:
        super().__init__()
        self.weights = [nn.Parameter(weight) for weight in weights]
        self.biases = [nn.Parameter(weight.new_zeros(len(weight))) for weight in weights]
        self.registered = nn.ParameterList([*self.weights, *self.biases])

    def forward(self, values: Tensor) -> Tensor:
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = functional.leaky_relu(linear(values, weight, bias), LEAK)
        return linear(values, self.weights[-1], self.biases[-1])

    def arrays(self, name: str) -> State:
        return {
            f"{name}.{kind}.{layer}": values.detach().cpu().numpy()
            for kind, layers in (("weight", self.weights), ("bias", self.biases))
            for layer, values in enumerate(layers)
        }


class Trainer:
    """Makes networks, batches and noise from one private generator, on one device."""

    def __init__(self, fitting: FitContext, params: TrainingParams) -> None:
        self.device = claim_device(fitting)
        if self.device == "cuda":
            # Or cuDNN may choose algorithms that give other weights for the same seed.
            torch.backends.cudnn.deterministic, torch.backends.cudnn.benchmark = True, False
        self._generator = torch.Generator().manual_seed(fitting.seed)
        self._params = params
        self.clamp = fitting.clamp

    def tensor(self, values: Floats | list[float]) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)

    def dense(self, *widths: int) -> Dense:
        return Dense([self.normal(b, a) / math.sqrt(a) for a, b in pairwise(widths)])

    def batches(self, rows: Tensor, size: int) -> Iterator[Tensor]:
        size = min(size, len(rows))
        for _ in range(self._params.steps or 0):
            drawn = torch.randint(len(rows), (size,), generator=self._generator)
            yield rows.index_select(0, drawn.to(rows.device))

    def poisson(self, means: Tensor) -> Tensor:
        return torch.poisson(means.cpu(), self._generator).to(self.device)

    def normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self._generator).to(self.device)

    def uniform(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self._generator).to(self.device)
