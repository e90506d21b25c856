"""Seeded training of small dense networks in torch. Imported only by processes that train."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.adam import adam

from detectors.arrays import Floats, Indices, State
from detectors.contract import Device, Fitting
from detectors.families.neural.network import LEAK, NetworkParams

BATCH_ROWS = 256


def choose_device(wanted: Device) -> str:
    return "cuda" if wanted != "cpu" and torch.cuda.is_available() else "cpu"


class Network(nn.Module, ABC):
    @abstractmethod
    def arrays(self, name: str) -> State:
        """The weights, for scoring in NumPy."""


class Dense(Network):
    """Linear layers with a leaky ReLU between them."""

    def __init__(self, weights: Sequence[Tensor], bias: bool) -> None:
        super().__init__()
        self.weights = [nn.Parameter(weight) for weight in weights]
        self.biases = [nn.Parameter(w.new_zeros(len(w))) if bias else None for w in weights]
        self.registered = nn.ParameterList(
            [*self.weights, *(bias for bias in self.biases if bias is not None)]
        )

    def features(self, *inputs: Tensor) -> Tensor:
        """The last hidden layer, for the inputs side by side."""
        values = torch.cat(inputs, dim=1) if len(inputs) > 1 else inputs[0]
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = functional.leaky_relu(functional.linear(values, weight, bias), LEAK)
        return values

    def forward(self, *inputs: Tensor) -> Tensor:
        return functional.linear(self.features(*inputs), self.weights[-1], self.biases[-1])

    def arrays(self, name: str) -> State:
        return {
            f"{name}.{kind}.{layer}": values.detach().cpu().numpy()
            for kind, layers in (("weight", self.weights), ("bias", self.biases))
            for layer, values in enumerate(layers)
            if values is not None
        }


class Optimiser:
    """Adam through torch's functional form: the class would spend a second importing a compiler."""

    def __init__(self, networks: Sequence[Network], rate: float, momentum: float) -> None:
        self._parameters: list[Tensor] = [p for network in networks for p in network.parameters()]
        self._means = [torch.zeros_like(p) for p in self._parameters]
        self._squares = [torch.zeros_like(p) for p in self._parameters]
        self._steps = [torch.zeros((), device=p.device) for p in self._parameters]
        self._rate, self._momentum = rate, momentum

    def descend(self, loss: Tensor) -> None:
        self.step(self.gradients(loss))

    def gradients(self, loss: Tensor) -> list[Tensor]:
        found = torch.autograd.grad(loss, self._parameters, retain_graph=True)
        return [gradient.contiguous() for gradient in found]

    def step(self, gradients: list[Tensor]) -> None:
        with torch.no_grad():
            adam(
                self._parameters,
                gradients,
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                amsgrad=False,
                beta1=self._momentum,
                beta2=0.999,
                lr=self._rate,
                weight_decay=1e-5,
                eps=1e-8,
                maximize=False,
            )


class Trainer:
    """Makes networks, batches and noise from one private generator, on one device."""

    def __init__(self, fitting: Fitting, params: NetworkParams) -> None:
        self._device = fitting.ran_on = choose_device(fitting.device)
        if fitting.device == "cuda" and self._device == "cpu":
            # There was one when the selection was accepted, but its worker has left.
            fitting.notes.append("found no CUDA device, and trained on the CPU")
        self._generator = torch.Generator().manual_seed(fitting.seed)
        self._params = params
        self.clamp = fitting.clamp

    def tensor(self, values: Floats) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._device)

    def dense(self, *widths: int, bias: bool = True) -> Dense:
        return Dense([self.normal(b, a) / math.sqrt(a) for a, b in pairwise(widths)], bias)

    def optimiser(self, *networks: Network, slower: float = 1, momentum: float = 0.9) -> Optimiser:
        return Optimiser(networks, self._params.learning_rate / slower, momentum)

    def batches(self, rows: Tensor, size: int = BATCH_ROWS) -> Iterator[Tensor]:
        size = min(size, len(rows))
        for _ in range(self._params.steps):
            drawn = torch.randint(len(rows), (size,), generator=self._generator)
            yield rows.index_select(0, drawn.to(rows.device))

    def windows(self, rows: Tensor, ends: Indices, length: int, size: int) -> Iterator[Tensor]:
        """Batches of the windows that end at `ends`, of shape (size, length, columns)."""
        for batch in self.batches(torch.from_numpy(ends), size):
            yield rows[batch[:, None] + torch.arange(1 - length, 1)]

    def normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self._generator).to(self._device)

    def uniform(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self._generator).to(self._device)

    @staticmethod
    def play(*players: tuple[Optimiser, Tensor]) -> None:
        """Move every player of an adversarial game at once, from one forward pass."""
        moves = [(optimiser, optimiser.gradients(loss)) for optimiser, loss in players]
        for optimiser, gradients in moves:
            optimiser.step(gradients)

    @staticmethod
    def telling_apart(real: Tensor, fake: Tensor) -> Tensor:
        """The cross-entropy of logits that should be high for `real` and low for `fake`."""
        return functional.softplus(-real).mean() + functional.softplus(fake).mean()

    @staticmethod
    def passing_as_real(fake: Tensor) -> Tensor:
        return functional.softplus(-fake).mean()
