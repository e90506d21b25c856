"""The building blocks of networks in torch. Imported only by processes that train."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.detector import Device, FitContext
from uoms.detectors.families.neural.optimiser import Optimiser
from uoms.detectors.families.neural.settings import LEAK, NetworkParams, TrainingParams

BATCH_ROWS = 256

ErrorsAndPenalty = tuple[Tensor, Tensor | float]


def choose_device(wanted: Device) -> str:
    return "cuda" if wanted != "cpu" and torch.cuda.is_available() else "cpu"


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


def linear(values: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    """Apply a dense layer, of one network or of a stack."""
    if weight.ndim == 2 or bias is None:
        return functional.linear(values, weight, bias)
    flat = torch.baddbmm(bias[:, None], values.flatten(1, -2), weight.transpose(1, 2))
    return flat.view(*values.shape[:-1], -1)


class Dense(nn.Module):
    """Linear layers with a leaky ReLU between them."""

    def __init__(self, weights: Sequence[Tensor], bias: bool) -> None:
        super().__init__()
        self.weights = [nn.Parameter(weight) for weight in weights]
        self.biases = [nn.Parameter(w.new_zeros(len(w))) if bias else None for w in weights]
        self.registered = nn.ParameterList(
            [*self.weights, *(bias for bias in self.biases if bias is not None)]
        )

    def forward(self, *inputs: Tensor) -> Tensor:
        """Run the layers on the inputs, set side by side."""
        values = torch.cat(inputs, dim=1) if len(inputs) > 1 else inputs[0]
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = functional.leaky_relu(linear(values, weight, bias), LEAK)
        return linear(values, self.weights[-1], self.biases[-1])

    def arrays(self, name: str) -> State:
        return {
            f"{name}.{kind}.{layer}": values.detach().cpu().numpy()
            for kind, layers in (("weight", self.weights), ("bias", self.biases))
            for layer, values in enumerate(layers)
            if values is not None
        }


class Trainer:
    """Makes networks, batches and noise from one private generator, on one device."""

    def __init__(self, fitting: FitContext, params: NetworkParams | TrainingParams) -> None:
        self.device = fitting.ran_on = choose_device(fitting.device)
        if self.device == "cuda":
            # Or cuDNN may choose algorithms that give other weights for the same seed.
            torch.backends.cudnn.deterministic, torch.backends.cudnn.benchmark = True, False
        if fitting.device == "cuda" and self.device == "cpu":
            # There was one when the selection was accepted, but its worker has left.
            fitting.notes.append("found no CUDA device, and trained on the CPU")
        self._generator = torch.Generator().manual_seed(fitting.seed)
        self._params = params
        self.clamp = fitting.clamp

    def tensor(self, values: Floats | list[float]) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)

    def dense(self, *widths: int, bias: bool = True) -> Dense:
        return Dense([self.normal(b, a) / math.sqrt(a) for a, b in pairwise(widths)], bias)

    def optimiser(self, *networks: Dense, slower: float = 1, momentum: float = 0.9) -> Optimiser:
        return Optimiser(networks, self._params.learning_rate / slower, momentum)

    def batches(self, rows: Tensor, size: int = BATCH_ROWS) -> Iterator[Tensor]:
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

    @staticmethod
    def step_together(*players: tuple[Optimiser, Tensor]) -> None:
        """Move every player of an adversarial game at once, from one forward pass."""
        moves = [(optimiser, optimiser.gradients(loss)) for optimiser, loss in players]
        for optimiser, gradients in moves:
            optimiser.step(gradients)

    @staticmethod
    def discriminator_loss(real: Tensor, fake: Tensor) -> Tensor:
        """Return the cross-entropy of logits that should be high for `real` and low for `fake`."""
        return functional.softplus(-real).mean() + functional.softplus(fake).mean()

    @staticmethod
    def generator_loss(fake: Tensor) -> Tensor:
        return functional.softplus(-fake).mean()
