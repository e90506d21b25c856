"""Learnable unified neighbourhood-based anomaly ranking."""

from dataclasses import replace
from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, log_sum_exp
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import NEEDS, forward
from uoms.detectors.families.neural.settings import NetworkParams
from uoms.detectors.neighbours.search import Neighbours, search


class LUNARParams(NeighbourParams, NetworkParams):
    pass


def _negatives(rows: Rows, rng: np.random.Generator) -> Rows:
    """Half uniform noise, and half rows with some of their columns disturbed."""
    uniform = rng.uniform(rows.min(), rows.max(), rows.shape)
    disturbed = rows + (rng.random(rows.shape) < 0.3) * rng.normal(0, 0.1, rows.shape)
    return np.where(rng.random((len(rows), 1)) < 0.5, uniform, disturbed)


class LUNAR(NeighbourBased[LUNARParams]):
    """Neighbour distances, weighted by a network trained on made-up outliers (Goodge et al., 2022).

    This is PyOD's default "WEIGHT" model. Departures: only real rows are neighbours (PyOD lets
    the made-up outliers be neighbours too); one exact match is disregarded; the network is
    smaller, sees log distances, and is trained by cross-entropy for a fixed number of batches
    with no validation part; the score is the weighted distance itself.
    """

    family = "LUNAR"
    needs = replace(NEEDS, max_rows=4096, max_columns=None, holds_rows=True, memorises=False)
    search_group = "learned-neighbours"

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        reference, k = self.reference, neighbours.indices.shape[1]
        rows = reference.points * reference.step + reference.origin
        negatives = search(reference, _negatives(rows, fitting.rng()), k)
        scale = float(neighbours.distances.mean()) or 1.0
        pairs = np.hstack([neighbours.distances, negatives.distances]) / scale
        trainer = MLPTrainer(fitting, self.params.steps, self.params.learning_rate)
        return self._train(pairs, trainer) | {"scale": scale}

    def _train(self, pairs: Rows, trainer: MLPTrainer) -> State:
        """Each of `pairs` has a real row's distances, and then a made-up outlier's."""
        k, xp = pairs.shape[1] // 2, trainer.xp
        network, offset = trainer.network(k, *self.params.hidden, k), trainer.network(1, 1)
        offset.layers[0][0, 0] = 1.0
        for batch in trainer.batches(pairs):
            for target, distances in enumerate((batch[:k], batch[k:])):
                logits = network(xp.log1p(distances))
                weights = xp.exp(logits.output - xp.amax(logits.output, 0))
                weights /= weights.sum(0)
                weighted = (weights * distances).sum(0)[None]
                judged = offset(xp.log1p(weighted))
                at_log = judged.backward(trainer.cross_entropy_gradient(judged.output, target))
                logits.learn(at_log / (1 + weighted) * weights * (distances - weighted))
            network.step()
            offset.step()
        return network.arrays("network")

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        distances = neighbours.distances / self.state["scale"]
        logits = forward(self.state, "network", np.log1p(distances))
        return np.asarray(np.sum(np.exp(logits - log_sum_exp(logits)[:, None]) * distances, axis=1))
