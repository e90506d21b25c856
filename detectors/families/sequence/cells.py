"""Stored recurrent layers, run in NumPy. Each starts afresh, and gives its output step by step."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from uoms.detectors.arrays import Rows, State

CellActivation = Literal["tanh", "relu"]
Kind = Literal[CellActivation, "gru"]
"""A recurrent layer is an LSTM, named by its activation, or a GRU."""

ABOUT_ACTIVATION = "Of the cells. Tanh is bounded, and trains faster."

_LARGEST_CELL = 1e100
"""Nothing else bounds a ReLU cell that reads wild values."""


def run(state: State, layers: range, steps: Iterable[Rows], kind: Kind) -> Iterator[Rows]:
    for layer in layers:
        steps = _gru(state, layer, steps) if kind == "gru" else _lstm(state, layer, steps, kind)
    return iter(steps)


def _lstm(
    state: State, layer: int, steps: Iterable[Rows], activation: CellActivation
) -> Iterator[Rows]:
    stored, bias = (state[f"network.lstm.{kind}.{layer}"] for kind in ("weight", "bias"))
    width = len(bias) // 4
    # Torch's order. σ(x) is (1 + tanh(x / 2)) / 2, so one call serves all four.
    halved = np.repeat([0.5, 0.5, 1.0, 0.5], width)
    weights, bias = np.ascontiguousarray(stored.T * halved), bias * halved
    hidden = cell = np.zeros(0)
    for values in steps:
        if not hidden.size:
            hidden = cell = np.zeros((len(values), width))
        gates = np.hstack([values, hidden]) @ weights
        gates += bias
        raw = np.maximum(gates[:, 2 * width : 3 * width], 0) if activation == "relu" else None
        input_gate, keep, candidate, output_gate = np.split(np.tanh(gates, out=gates), 4, axis=1)
        cell = ((1 + keep) * cell + (1 + input_gate) * (candidate if raw is None else raw)) / 2
        hidden = (
            (1 + output_gate) / 2 * (np.tanh(cell) if raw is None else cell.clip(0, _LARGEST_CELL))
        )
        yield hidden


def _gru(state: State, layer: int, steps: Iterable[Rows]) -> Iterator[Rows]:
    input_weight, hidden_weight, bias, hidden_bias = (
        np.ascontiguousarray(state[f"network.gru.{kind}.{layer}"].T, dtype=np.float64)
        for kind in ("weight", "hidden_weight", "bias", "hidden_bias")
    )
    width, hidden = len(hidden_weight), np.zeros(0)
    for values in steps:
        if not hidden.size:
            hidden = np.zeros((len(values), width))
        new, old = values @ input_weight + bias, hidden @ hidden_weight + hidden_bias
        reset, keep = np.split((1 + np.tanh((new + old)[:, : 2 * width] / 2)) / 2, 2, axis=1)
        candidate = np.tanh(new[:, 2 * width :] + reset * old[:, 2 * width :])
        hidden = candidate + keep * (hidden - candidate)
        yield hidden


def last(steps: Iterator[Rows]) -> Rows:
    return deque(steps, maxlen=1).pop()
