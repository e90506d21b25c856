"""Seeded training of small dense networks in torch. Imported only by processes that train."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.adam import adam

from detectors.arrays import Floats, State
from detectors.contract import Device, Fitting
from detectors.families.neural.network import LEAK, Activation, NetworkParams
from detectors.families.neural.settings import TrainingParams

BATCH_ROWS = 256

ACTIVATIONS: dict[Activation, Callable[[Tensor], Tensor]] = {
    "leaky": lambda values: functional.leaky_relu(values, LEAK),
    "relu": torch.relu,
    "elu": functional.elu,
    "sigmoid": torch.sigmoid,
    "linear": lambda values: values,
}
_RMSPROP_MEMORY = 0.9


def choose_device(wanted: Device) -> str:
    return "cuda" if wanted != "cpu" and torch.cuda.is_available() else "cpu"


class Network(nn.Module, ABC):
    @abstractmethod
    def arrays(self, name: str) -> State:
        """The weights, for scoring in NumPy."""


class Learner(Network):
    """A network that `teaching` can train."""

    stacks_with: Hashable | None = None
    """Those with equal values and settings can train as one. Weights and windows then have a
    leading axis of members."""
    breadth = 1
    """About how many values it works out for a row of a window."""

    @abstractmethod
    def attempt(self, windows: Tensor, trainer: "Trainer") -> tuple[Tensor, Tensor | float]:
        """Its errors on a batch of windows, and what it adds to the loss."""


def linear(values: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    """A dense layer, of one network or of a stack."""
    if weight.ndim == 2 or bias is None:
        return functional.linear(values, weight, bias)
    flat = torch.baddbmm(bias[:, None], values.flatten(1, -2), weight.transpose(1, 2))
    return flat.view(*values.shape[:-1], -1)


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
            values = functional.leaky_relu(linear(values, weight, bias), LEAK)
        return values

    def forward(self, *inputs: Tensor) -> Tensor:
        return linear(self.features(*inputs), self.weights[-1], self.biases[-1])

    def arrays(self, name: str) -> State:
        return {
            f"{name}.{kind}.{layer}": values.detach().cpu().numpy()
            for kind, layers in (("weight", self.weights), ("bias", self.biases))
            for layer, values in enumerate(layers)
            if values is not None
        }


class Optimiser:
    """Not torch's classes, which would spend a second importing a compiler."""

    def __init__(
        self,
        networks: Sequence[Network],
        rate: float,
        momentum: float,
        kind: str = "adam",
        decay: float = 1e-5,
    ) -> None:
        self._parameters: list[Tensor] = [p for network in networks for p in network.parameters()]
        self._means = [torch.zeros_like(p) for p in self._parameters]
        self._squares = [torch.zeros_like(p) for p in self._parameters]
        self._steps = [torch.zeros((), device=p.device) for p in self._parameters]
        self._rate, self._momentum, self._kind, self._decay = rate, momentum, kind, decay
        self._paces = [1.0]

    def set_paces(self, paces: list[float]) -> None:
        """The share of the rate that each member of a stack moves at."""
        self._paces = paces

    def keep(self, slots: list[int]) -> None:
        """Follow a stack that has dropped its other members."""
        self._means = [each[slots] for each in self._means]
        self._squares = [each[slots] for each in self._squares]

    def descend(self, loss: Tensor) -> None:
        self.step(self.gradients(loss))

    def gradients(self, loss: Tensor) -> list[Tensor]:
        found = torch.autograd.grad(loss, self._parameters, retain_graph=True)
        return [gradient.contiguous() for gradient in found]

    @torch.no_grad()
    def step(self, gradients: list[Tensor]) -> None:
        if len(set(self._paces)) == 1:
            self._move(gradients, self._rate * self._paces[0])
            return
        before = [each.clone() for each in self._parameters]
        self._move(gradients, self._rate)
        for now, old in zip(self._parameters, before, strict=True):
            now.lerp_(old, 1 - now.new_tensor(self._paces).view(-1, *[1] * (now.ndim - 1)))

    def _move(self, gradients: list[Tensor], rate: float) -> None:
        if self._kind != "adam":
            for now, plain, squares in zip(self._parameters, gradients, self._squares, strict=True):
                gradient = plain.add(now, alpha=self._decay)
                if self._kind == "rmsprop":
                    squares.lerp_(gradient.square(), 1 - _RMSPROP_MEMORY)
                    gradient /= squares.sqrt() + 1e-7
                now.sub_(gradient, alpha=rate)
        else:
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
                lr=rate,
                weight_decay=self._decay,
                eps=1e-8,
                maximize=False,
            )


class Trainer:
    """Makes networks, batches and noise from one private generator, on one device."""

    def __init__(self, fitting: Fitting, params: NetworkParams | TrainingParams) -> None:
        self.device = fitting.ran_on = choose_device(fitting.device)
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

    def optimiser(self, *networks: Network, slower: float = 1, momentum: float = 0.9) -> Optimiser:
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
