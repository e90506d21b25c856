"""Deep support vector data description."""

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, squared_norms
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import NetworkParams


class DeepSVDD(NetworkBased[NetworkParams]):
    """The squared distance from the centre that a network pulls rows to (Ruff et al., 2018).

    As in the paper and PyOD, the network has no biases and the centre is fixed. Departures from
    PyOD: the last layer is linear and the others leaky, so that far rows cannot be clipped onto
    the centre; a fixed number of large batches replaces epochs.
    """

    family = "DeepSVDD"

    def _train(self, rows: Rows, trainer: MLPTrainer) -> State:
        network = trainer.network(rows.shape[1], *self.params.hidden, bias=False, slower=10)
        centre = trainer.fetch(network(trainer.array(rows.T)).output).mean(axis=1)
        # All-zero weights would reach a centre at the origin.
        centre = np.copysign(np.maximum(np.abs(centre), 0.1), centre)
        target = trainer.array(centre[:, None])
        for batch in trainer.batches(rows):
            mapped = network(batch)
            mapped.learn((mapped.output - target) * (2 / batch.shape[1]))
            network.step()
        return network.arrays("network") | {"centre": centre}

    def _score_standardised(self, rows: Rows) -> Scores:
        return squared_norms(forward(self.state, "network", rows) - self.state["centre"])
