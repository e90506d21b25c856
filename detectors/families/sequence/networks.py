"""The networks of a series in torch. Imported only when one trains."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from uoms.detectors.arrays import State
from uoms.detectors.families.neural.convolution import FORECASTER_KERNEL as KERNEL
from uoms.detectors.families.neural.settings import LEAK
from uoms.detectors.families.neural.training import (
    ErrorsAndPenalty,
    TrainableNetwork,
    Trainer,
    linear,
)
from uoms.detectors.families.sequence.cells import Kind


class RecurrentLayers(nn.Module):
    """Recurrent layers, for inputs of shape (batch, steps, width), or with members before that."""

    def __init__(self, trainer: Trainer, widths: Sequence[int], kind: Kind, first: int = 0) -> None:
        super().__init__()
        self.layers, self._kind, self._first = nn.ModuleList(), kind, first
        for inputs, width in pairwise(widths):
            # Torch would draw the first weights from its global generator.
            with torch.random.fork_rng(devices=[]):
                layer = (nn.GRU if kind == "gru" else nn.LSTM)(inputs, width, batch_first=True)
            for weights in layer.to(trainer.device).parameters():
                weights.data.copy_((2 * trainer.uniform(*weights.shape) - 1) / math.sqrt(width))
            self.layers.append(layer)

    def forward(self, inputs: Tensor, repeats: int = 1) -> Tensor:
        """Run all layers. With `repeats`, the inputs' one step is read that many times."""
        for layer in self.layers:
            if inputs.ndim == 3 and self._kind != "relu":
                inputs, _ = layer(inputs.expand(-1, repeats, -1) if repeats > 1 else inputs)
            else:
                inputs = self._step_by_step(layer, inputs, repeats)
            repeats = 1
        return inputs

    def _step_by_step(self, layer: nn.Module, inputs: Tensor, repeats: int) -> Tensor:
        """Run an LSTM layer by hand: torch's fused one has no ReLU, and no axis of members."""
        input_weight, hidden_weight, bias, second_bias = layer.parameters()
        activate, outputs = torch.relu if self._kind == "relu" else torch.tanh, list[Tensor]()
        recurrent, cell = hidden_weight.transpose(-1, -2), inputs.new_zeros(())
        for gates in linear(inputs, input_weight, bias + second_bias).unbind(-2) * repeats:
            summed = gates + outputs[-1] @ recurrent if outputs else gates
            input_gate, forget_gate, candidate, output_gate = summed.chunk(4, -1)
            cell = torch.addcmul(
                forget_gate.sigmoid() * cell, input_gate.sigmoid(), activate(candidate)
            )
            outputs.append(output_gate.sigmoid() * activate(cell))
        if len(outputs) == 1:
            # Every weight must have a gradient, if only one of zero.
            outputs[0] = outputs[0] + 0 * hidden_weight.sum()
        return torch.stack(outputs, dim=-2)

    def arrays(self, name: str) -> State:
        arrays: State = {}
        for index, layer in enumerate(self.layers, self._first):
            input_weight, hidden_weight, bias, second_bias = (
                p.detach().cpu() for p in layer.parameters()
            )
            if self._kind == "gru":
                own = {"gru.weight": input_weight, "gru.hidden_weight": hidden_weight}
                own |= {"gru.bias": bias, "gru.hidden_bias": second_bias}
            else:
                own = {"lstm.weight": torch.hstack([input_weight, hidden_weight])}
                own["lstm.bias"] = bias + second_bias
            arrays |= {f"{name}.{kind}.{index}": values.numpy() for kind, values in own.items()}
        return arrays


class _Forecasting(TrainableNetwork):
    def errors_and_penalty(self, windows: Tensor, trainer: Trainer) -> ErrorsAndPenalty:
        return self(windows[..., :-1, :]) - windows[..., -1, :], 0.0


class RecurrentNetwork(_Forecasting):
    def __init__(self, trainer: Trainer, columns: int, hidden: Sequence[int], kind: Kind) -> None:
        super().__init__()
        self.head = trainer.dense(hidden[-1], columns)
        self.cells = RecurrentLayers(trainer, [columns, *hidden], kind)
        self.stacks_with = None if kind == "gru" else "forecaster"
        self.breadth = 4 * sum(hidden)

    def forward(self, windows: Tensor) -> Tensor:
        return self.head.forward(self.cells(windows)[..., -1, :])

    def arrays(self, name: str) -> State:
        return self.head.arrays(f"{name}.head") | self.cells.arrays(name)


class RecurrentAutoencoder(TrainableNetwork):
    def __init__(self, trainer: Trainer, columns: int, hidden: Sequence[int], kind: Kind) -> None:
        super().__init__()
        self.encoder = RecurrentLayers(trainer, [columns, *hidden], kind)
        self.decoder = RecurrentLayers(trainer, [hidden[-1], *hidden[::-1]], kind, len(hidden))
        self.head = trainer.dense(hidden[0], columns)
        self.stacks_with, self.breadth = "coder", 8 * sum(hidden)

    def errors_and_penalty(self, windows: Tensor, trainer: Trainer) -> ErrorsAndPenalty:
        code = self.encoder(windows)[..., -1:, :]
        return self.head(self.decoder(code, windows.shape[-2])) - windows, 0.0

    def arrays(self, name: str) -> State:
        cells = self.encoder.arrays(name) | self.decoder.arrays(name)
        return cells | self.head.arrays(f"{name}.head")


class VariationalAutoencoder(TrainableNetwork):
    def __init__(
        self, trainer: Trainer, columns: int, hidden: Sequence[int], code: int, beta: float
    ) -> None:
        super().__init__()
        self.encoder, self._beta = RecurrentLayers(trainer, [columns, *hidden], "tanh"), beta
        self.mean, self.log_variance = (trainer.dense(hidden[-1], code) for _ in range(2))
        self.decoder = RecurrentLayers(trainer, [code, *hidden[::-1], columns], "tanh", len(hidden))
        self.stacks_with, self.breadth = "variational", 8 * sum(hidden)

    def errors_and_penalty(self, windows: Tensor, trainer: Trainer) -> ErrorsAndPenalty:
        read = self.encoder(windows)[..., -1:, :]
        code = mean = self.mean(read)
        log_variance = self.log_variance(read).clamp(-20, 10)
        if self.training:
            code = mean + (log_variance / 2).exp() * trainer.normal(*mean.shape)
        divergence = (mean.square() + log_variance.exp() - log_variance - 1).sum(-1) / 2
        errors = self.decoder(code, windows.shape[-2]) - windows
        return errors, self._beta * divergence.mean((-1, -2))

    def arrays(self, name: str) -> State:
        cells = self.encoder.arrays(name) | self.decoder.arrays(name)
        return cells | self.mean.arrays(f"{name}.mean")


class ConvolutionalNetwork(_Forecasting):
    """The CNN forecaster. Its stride is its width, so a convolution is a dense layer of patches."""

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
