"""The forecasters' networks in torch. Imported only when one trains."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from detectors.arrays import State
from detectors.families.neural.network import LEAK
from detectors.families.neural.training import Network, Trainer
from detectors.families.sequence.cnn import KERNEL


class RecurrentNetwork(Network):
    def __init__(self, trainer: Trainer, columns: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.head = trainer.dense(hidden[-1], columns)
        self.layers = nn.ModuleList()
        for inputs, width in pairwise([columns, *hidden]):
            # Torch would draw the first weights from its global generator.
            with torch.random.fork_rng(devices=[]):
                layer = nn.LSTM(inputs, width, batch_first=True)
            for weights in layer.to(self.head.weights[0].device).parameters():
                weights.data.copy_((2 * trainer.uniform(*weights.shape) - 1) / math.sqrt(width))
            self.layers.append(layer)

    def forward(self, windows: Tensor) -> Tensor:
        for layer in self.layers:
            windows, _ = layer(windows)
        return self.head.forward(windows[:, -1])

    def arrays(self, name: str) -> State:
        arrays = self.head.arrays(f"{name}.head")
        for index, layer in enumerate(self.layers):
            of_inputs, of_hidden, bias, second_bias = (p.detach().cpu() for p in layer.parameters())
            arrays[f"{name}.lstm.weight.{index}"] = torch.hstack([of_inputs, of_hidden]).numpy()
            arrays[f"{name}.lstm.bias.{index}"] = (bias + second_bias).numpy()
        return arrays


class ConvolutionalNetwork(Network):
    """A convolution whose stride is its width is a dense layer over patches."""

    def __init__(self, trainer: Trainer, rows: int, columns: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.convolutions = [trainer.dense(KERNEL * a, b) for a, b in pairwise([columns, *hidden])]
        self.head = trainer.dense(math.ceil(rows / KERNEL ** len(hidden)) * hidden[-1], columns)
        self.registered = nn.ModuleList(self.convolutions)

    def forward(self, windows: Tensor) -> Tensor:
        for convolution in self.convolutions:
            padded = functional.pad(windows, (0, 0, -windows.shape[1] % KERNEL, 0))
            patches = padded.reshape(len(windows), -1, KERNEL * windows.shape[2])
            windows = functional.leaky_relu(convolution(patches), LEAK)
        return self.head.forward(windows.flatten(1))

    def arrays(self, name: str) -> State:
        arrays = self.head.arrays(f"{name}.head")
        for index, convolution in enumerate(self.convolutions):
            arrays |= convolution.arrays(f"{name}.convolution{index}")
        return arrays
