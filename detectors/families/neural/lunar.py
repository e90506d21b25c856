"""Learnable unified neighbourhood-based anomaly ranking."""

from dataclasses import replace
from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, Scores, log_sum_exp
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.families.neural import TORCH_MODULE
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
    library = TORCH_MODULE
    search_group = "learned-neighbours"

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        from uoms.detectors.families.neural.training import Trainer

        reference, k = self.reference, neighbours.indices.shape[1]
        rows = reference.points * reference.step + reference.origin
        negatives = search(reference, _negatives(rows, fitting.rng()), k)
        scale = float(neighbours.distances.mean()) or 1.0
        trainer = Trainer(fitting, self.params)
        pairs = trainer.tensor(
            np.stack([neighbours.distances, negatives.distances], axis=1) / scale
        )
        network, offset = trainer.dense(k, *self.params.hidden, k), trainer.dense(1, 1)
        offset.weights[0].data.fill_(1.0)
        optimiser = trainer.optimiser(network, offset)
        for batch in trainer.batches(pairs):
            weighted = (network(batch.log1p()).softmax(dim=2) * batch).sum(dim=2, keepdim=True)
            logits = offset(weighted.log1p())
            optimiser.minimise(trainer.discriminator_loss(logits[:, 1], logits[:, 0]))
        return network.arrays("network") | {"scale": scale}

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        distances = neighbours.distances / self.state["scale"]
        logits = forward(self.state, "network", np.log1p(distances))
        return np.asarray(np.sum(np.exp(logits - log_sum_exp(logits)[:, None]) * distances, axis=1))
