"""The autoencoder."""

from typing import TYPE_CHECKING

import numpy as np

from detectors.arrays import Rows, Scores, State, squared_norms
from detectors.families.neural.network import LatentParams, NetworkBased, forward

if TYPE_CHECKING:
    from torch import Tensor

    from detectors.families.neural.training import Trainer


class AutoEncoder(NetworkBased[LatentParams]):
    """The distance from a row to its reconstruction through a bottleneck (Hawkins et al., 2002).

    Departures from PyOD: a bottleneck of at most half the columns stops the network from
    copying its input, as does noise on the training rows, where PyOD relies on dropout and batch
    normalisation; a fixed number of large batches replaces epochs; hidden layers are leaky.
    """

    family = "AutoEncoder"
    params_type = LatentParams

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        width, hidden = rows.shape[1], self.params.hidden
        code = trainer.clamp("latent_dim", self.params.latent_dim, max(1, width // 2))
        network = trainer.dense(width, *hidden, code, *hidden[::-1], width)
        optimiser = trainer.optimiser(network)
        for batch in trainer.batches(rows):
            # The noise keeps a table of one column from being copied too.
            rebuilt = network(batch + 0.2 * trainer.normal(*batch.shape))
            optimiser.descend((rebuilt - batch).square().mean())
        return network.arrays("network")

    def _judge(self, rows: Rows) -> Scores:
        rebuilt = forward(self.state, "network", rows)
        return np.sqrt(squared_norms(rows - rebuilt))
