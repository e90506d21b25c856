"""The common part of the neural families, and the NumPy pass that scores with their weights."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Floats, Rows, Scores, State, blocks, spread, standardised
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.settings import LEAK, Activation, NetworkParams
from uoms.detectors.neighbours.search import SearchCache

_SCORED_AT_ONCE = 512

_ACTIVATIONS: dict[Activation, Callable[[Floats], Floats]] = {
    "leaky": lambda values: np.maximum(values, LEAK * values, out=values),
    "relu": lambda values: np.maximum(values, 0, out=values),
    "elu": lambda values: np.maximum(values, np.expm1(np.minimum(values, 0))),
    "sigmoid": lambda values: (1 + np.tanh(values / 2)) / 2,
    "linear": lambda values: values,
}

NEEDS = Requirements("high", max_rows=16_384, max_columns=256, neural=True, memorises=True)


def forward(
    state: State,
    network: str,
    inputs: Floats,
    *,
    features: bool = False,
    activations: Sequence[Activation] = (),
) -> Floats:
    """Run a stored network; with `features`, stop at its last hidden layer."""
    depth = sum(name.startswith(f"{network}.weight.") for name in state)
    values = inputs
    for layer in range(depth - features):
        values = values @ state[f"{network}.weight.{layer}"].T.astype(np.float64, order="C")
        if (bias := state.get(f"{network}.bias.{layer}")) is not None:
            values += bias.astype(np.float64)
        if layer < depth - 1:
            values = _ACTIVATIONS[activations[layer] if activations else "leaky"](values)
    return values


P = TypeVar("P", bound=Params)
N = TypeVar("N", bound=NetworkParams)


class RowNetwork(Detector[P]):
    """A network of single rows, which it scores standardised and a few at a time."""

    needs = NEEDS

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        standard, parts = standardised(rows, self.state), blocks(len(rows), 1, _SCORED_AT_ONCE)
        return np.concatenate([self._score_standardised(standard[part]) for part in parts])

    @abstractmethod
    def _score_standardised(self, rows: Rows) -> Scores: ...


class NetworkBased(RowNetwork[N]):
    """Standardises the rows, and hands `_train` a seeded trainer on the chosen device.

    Two departures from PyOD hold for every such family: extreme rows are left out of training,
    and tables over 256 columns are projected.
    """

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        state = {"mean": rows.mean(axis=0), "scale": spread(rows)}
        trainer = MLPTrainer(fitting, self.params.steps, self.params.learning_rate)
        return state | self._train(standardised(rows, state), trainer)

    @abstractmethod
    def _train(self, rows: Rows, trainer: MLPTrainer) -> State: ...
