"""Trains multilayer perceptrons by backpropagation, in NumPy on the CPU and in torch on a GPU.

These networks are so small that torch's import and its cost for each call would outweigh their
arithmetic (docs/explanation/speed.md). So each family states its loss's gradient itself, using only
what both libraries spell alike. A batch has one row of the table in each *column*, which keeps
the long axis contiguous.
"""

import importlib
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, State
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neural.devices import claim_device
from uoms.detectors.families.neural.settings import BATCH_ROWS, LEAK, WEIGHT_DECAY

Array = Any
"""A float32 array of NumPy's, or a tensor of torch's."""

_SQUARES_MOMENTUM = 0.999
_EPSILON = 1e-8


class MLPTrainer:
    """Makes networks, batches and noise on one device. Every device gets the same draws."""

    def __init__(self, fitting: FitContext, steps: int, rate: float) -> None:
        self._device, self._rng = claim_device(fitting), fitting.rng()
        self.xp: Any = np if self._device == "cpu" else importlib.import_module("torch")
        self._steps, self._rate = steps, rate

    def array(self, values: Any) -> Array:
        values = np.ascontiguousarray(values, dtype=np.float32)
        if self.xp is np:
            return values
        return self.xp.as_tensor(values, dtype=self.xp.float32, device=self._device)

    def fetch(self, values: Array) -> Rows:
        return np.array(values if self.xp is np else values.cpu().numpy())

    def network(
        self,
        *widths: int,
        bias: bool = True,
        slower: float = 1,
        momentum: float = 0.9,
        decay: float = WEIGHT_DECAY,
    ) -> "MLP":
        weights = [self._rng.standard_normal((b, a)) / math.sqrt(a) for a, b in pairwise(widths)]
        return MLP(self, weights, bias, self._rate / slower, momentum, decay)

    def batches(self, rows: Rows, size: int = BATCH_ROWS) -> Iterator[Array]:
        single, size = rows.astype(np.float32), min(size, len(rows))
        for _ in range(self._steps):
            yield self.array(single.take(self._rng.integers(len(rows), size=size), axis=0).T)

    def normal(self, *shape: int) -> Array:
        return self.array(self._rng.standard_normal(shape, dtype=np.float32))

    def uniform(self, *shape: int) -> Array:
        return self.array(self._rng.random(shape, dtype=np.float32))

    def cross_entropy_gradient(self, logits: Array, target: int) -> Array:
        """The gradient of the mean cross-entropy, where every row's class is `target`, 0 or 1."""
        return (self.xp.tanh(logits * 0.5) + (1 - 2 * target)) * (0.5 / logits.shape[1])


class MLP:
    """Linear layers with a leaky ReLU between them, and their own Adam.

    A layer's last column is its bias, which meets a row of ones below the inputs. All the layers
    are views of one vector, so that a step takes a dozen calls.
    """

    def __init__(
        self,
        trainer: MLPTrainer,
        weights: Sequence[Rows],
        bias: bool,
        rate: float,
        momentum: float,
        decay: float,
    ) -> None:
        self.trainer, self.bias = trainer, bias
        self._rate, self._momentum, self._decay, self._steps = rate, momentum, decay, 0
        padded = [np.pad(weight, ((0, 0), (0, 1))) for weight in weights]
        self._values = trainer.array(np.concatenate([layer.ravel() for layer in padded]))
        self._gradient, self._means, self._squares = (self._values * 0 for _ in range(3))
        ends = pairwise(np.cumsum([0, *(layer.size for layer in padded)]).tolist())
        parts = [(slice(*own), layer.shape) for own, layer in zip(ends, padded, strict=True)]
        self.layers = [self._values[part].reshape(shape) for part, shape in parts]
        self.gradients = [self._gradient[part].reshape(shape) for part, shape in parts]

    def __call__(self, *inputs: Array) -> "ForwardPass":
        """Run the layers on the inputs, set one above the other."""
        return ForwardPass(self, inputs)

    def step(self) -> None:
        """Move by the gradients that were added since the last step, and clear them."""
        self._steps += 1
        gradient, means, squares = self._gradient, self._means, self._squares
        gradient += self._decay * self._values
        means += (gradient - means) * (1 - self._momentum)
        squares += (gradient * gradient - squares) * (1 - _SQUARES_MOMENTUM)
        root = math.sqrt(1 - _SQUARES_MOMENTUM**self._steps)
        rate = self._rate * root / (1 - self._momentum**self._steps)
        self._values -= means * rate / (self.trainer.xp.sqrt(squares) + _EPSILON * root)
        gradient[...] = 0

    def arrays(self, name: str) -> State:
        """Export the weights, for scoring."""
        state = {}
        for index, layer in enumerate(map(self.trainer.fetch, self.layers)):
            state[f"{name}.weight.{index}"] = layer[:, :-1]
            if self.bias:
                state[f"{name}.bias.{index}"] = layer[:, -1]
        return state


class ForwardPass:
    """A network's `output` on one batch, with what is needed to go back through it."""

    def __init__(self, network: MLP, inputs: Sequence[Array]) -> None:
        self._network, xp, first = network, network.trainer.xp, inputs[0]
        self._inputs, self._slopes = list[Array](), list[Array]()
        for index, layer in enumerate(network.layers):
            shape = layer.shape[1], first.shape[1]
            own = xp.empty(shape, dtype=first.dtype, device=first.device)
            own[-1] = float(network.bias)
            if index == 0:
                xp.concatenate(inputs, out=own[:-1])
            else:
                values = xp.matmul(network.layers[index - 1], self._inputs[-1], out=own[:-1])
                slopes = xp.greater(values, 0, out=xp.empty_like(values))
                slopes *= 1 - LEAK
                slopes += LEAK
                values *= slopes
                self._slopes.append(slopes)
            self._inputs.append(own)
        self.output: Array = network.layers[-1] @ self._inputs[-1]

    def learn(self, gradient: Array) -> None:
        """Given the loss's gradient at the output, add its gradient at the weights."""
        self._to_first_layer(gradient, learn=True)

    def backward(self, gradient: Array, *, learn: bool = True) -> Array:
        """Like `learn`, or with the weights left alone, and return the gradient at the inputs."""
        return self._network.layers[0][:, :-1].T @ self._to_first_layer(gradient, learn)

    def _to_first_layer(self, gradient: Array, learn: bool) -> Array:
        network = self._network
        for index in reversed(range(len(network.layers))):
            if learn:
                network.gradients[index] += gradient @ self._inputs[index].T
            if index:
                weight = network.layers[index][:, :-1].T
                # NumPy is slow at a matrix product whose inner size is 1.
                gradient = weight * gradient if len(gradient) == 1 else weight @ gradient
                gradient *= self._slopes[index - 1]
        return gradient
