"""The dense and the convolutional autoencoder in torch. Imported only when one trains."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from uoms.detectors.arrays import State
from uoms.detectors.families.neural.convolution import ConvolutionParams
from uoms.detectors.families.neural.dense_settings import AutoEncoderParams
from uoms.detectors.families.neural.settings import LEAK, Activation
from uoms.detectors.families.neural.training import (
    ErrorsAndPenalty,
    TrainableNetwork,
    Trainer,
    linear,
)

_NORM_MOMENTUM = 0.1
_NORM_FLOOR = 1e-3
_ACTIVATIONS: dict[Activation, Callable[[Tensor], Tensor]] = {
    "leaky": lambda values: functional.leaky_relu(values, LEAK),
    "relu": torch.relu,
    "elu": functional.elu,
    "sigmoid": torch.sigmoid,
    "linear": lambda values: values,
}


class _BatchNorm(nn.Module):
    """Batch normalisation for stacked networks, whose axis of members torch's own lacks."""

    mean: Tensor
    variance: Tensor

    def __init__(self, zeros: Tensor) -> None:
        super().__init__()
        self.gain, self.shift = nn.Parameter(zeros + 1), nn.Parameter(zeros.clone())
        self.register_buffer("mean", zeros.clone())
        self.register_buffer("variance", zeros + 1)

    def forward(self, values: Tensor) -> Tensor:
        mean, variance = self.mean, self.variance
        if self.training and values.shape[-2] > 1:
            variance, mean = torch.var_mean(values, dim=-2, correction=0)
            self.mean.lerp_(mean.detach(), _NORM_MOMENTUM)
            self.variance.lerp_(variance.detach(), _NORM_MOMENTUM)
        factor, offset = self.affine(mean, variance)
        return values * factor.unsqueeze(-2) + offset.unsqueeze(-2)

    def affine(self, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        factor = self.gain * (variance + _NORM_FLOOR).rsqrt()
        return factor, self.shift - mean * factor


class DenseAutoencoder(TrainableNetwork):
    def __init__(self, trainer: Trainer, widths: Sequence[int], params: AutoEncoderParams) -> None:
        super().__init__()
        self.layers, self._params, self._code = trainer.dense(*widths), params, len(widths) // 2 - 1
        self._activations = [_ACTIVATIONS[name] for name in params.activations]
        normed = [i for i in range(len(widths) - 2) if params.batch_norm and i != self._code]
        self._norms = {i: _BatchNorm(trainer.tensor([0.0] * widths[i + 1])) for i in normed}
        self.registered = nn.ModuleList(self._norms.values())
        # Noise would fill the columns of zeros that pad a narrower member.
        self.stacks_with = tuple(widths[1:-1] if params.noise == "none" else widths)
        self.breadth = max(widths)

    def errors_and_penalty(self, windows: Tensor, trainer: Trainer) -> ErrorsAndPenalty:
        rows, layers, params = windows[..., 0, :], self.layers, self._params
        values = corrupt(rows, params.noise, params.noise_level, trainer) if self.training else rows
        penalty: Tensor | float = 0.0
        for layer, activate in enumerate(self._activations):
            values = linear(values, layers.weights[layer], layers.biases[layer])
            values = activate(self._norms[layer](values) if layer in self._norms else values)
            if layer == self._code and params.sparsity:
                penalty = params.sparsity * sparsity_penalty(values, params.sparsity_target)
        return linear(values, layers.weights[-1], layers.biases[-1]) - rows, penalty

    def arrays(self, name: str) -> State:
        """Export the weights, with each batch normalisation folded into the layer before it."""
        arrays = self.layers.arrays(name)
        for layer, norm in self._norms.items():
            affine = norm.affine(norm.mean, norm.variance)
            factor, offset = (each.detach().cpu().numpy() for each in affine)
            weight, bias = f"{name}.weight.{layer}", f"{name}.bias.{layer}"
            arrays[weight] = arrays[weight] * factor[:, None]
            arrays[bias] = arrays[bias] * factor + offset
        return arrays


def corrupt(rows: Tensor, noise: str, level: float, trainer: Trainer) -> Tensor:
    if noise == "gaussian":
        return rows + level * trainer.normal(*rows.shape)
    if noise == "salt_and_pepper":
        drawn = trainer.uniform(*rows.shape)
        return torch.where(drawn < level, (drawn < level / 2).to(rows.dtype), rows)
    return rows + trainer.poisson(level * rows.abs()) if noise == "poisson" else rows


def sparsity_penalty(codes: Tensor, target: float) -> Tensor:
    """The KL divergence of each unit's mean activation from `target`, summed."""
    mean = codes.mean(dim=-2).clamp(1e-6, 1 - 1e-6)
    each = target * (target / mean).log() + (1 - target) * ((1 - target) / (1 - mean)).log()
    return each.sum(-1)


class ConvolutionalAutoencoder(TrainableNetwork):
    """Convolves along the rows of a window or, if `across`, along the columns of one row.

    It is never stacked: as grouped convolutions, members train hardly faster.
    """

    def __init__(
        self, trainer: Trainer, channels: tuple[int, int], params: ConvolutionParams, across: bool
    ) -> None:
        super().__init__()
        self._params, self._across, kernel = params, across, params.kernel
        sizes = list(pairwise([channels[0], *params.hidden, *params.hidden[::-1], channels[1]]))
        self._weights = [
            nn.Parameter((2 * trainer.uniform(b, kernel, a) - 1) * math.sqrt(6 / kernel / (a + b)))
            for a, b in sizes
        ]
        self._biases = [nn.Parameter(trainer.tensor([0.0] * b)) for _, b in sizes]
        self.registered = nn.ParameterList([*self._weights, *self._biases])

    def errors_and_penalty(self, windows: Tensor, trainer: Trainer) -> ErrorsAndPenalty:
        windows = windows.transpose(1, 2) if self._across else windows
        depth, dropout = len(self._params.hidden), self._params.dropout
        padding = (0, self._params.kernel // 2)
        # As images of one line with their channels last, which is torch's quickest layout.
        values = windows[:, None].permute(0, 3, 1, 2)
        for layer, (stored, bias) in enumerate(zip(self._weights, self._biases, strict=True)):
            weight = stored[:, None].permute(0, 3, 1, 2)
            if layer == 2 * depth:
                values = functional.conv2d(values, weight, bias, 1, padding)
            elif layer < depth:
                values = functional.conv2d(values, weight, bias, (1, 2), padding).relu()
            else:
                weight = weight.transpose(0, 1)
                values = functional.conv_transpose2d(values, weight, bias, (1, 2), padding, (0, 1))
                values = values.relu()
            if self.training and dropout and layer < 2 * depth and (layer + 1) % depth:
                count, channels, _, length = values.shape
                kept = (trainer.uniform(count, 1, length, channels) >= dropout) / (1 - dropout)
                values = values * kept.permute(0, 3, 1, 2)
        return values.permute(0, 2, 3, 1)[:, 0, : windows.shape[1]] - windows, 0.0

    def arrays(self, name: str) -> State:
        return {
            f"{name}.{kind}.{layer}": values.detach().cpu().numpy()
            for kind, layers in (("kernel", self._weights), ("bias", self._biases))
            for layer, values in enumerate(layers)
        }
