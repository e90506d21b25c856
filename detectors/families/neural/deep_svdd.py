"""Deep support vector data description."""

from typing import TYPE_CHECKING

from uoms.detectors.arrays import Rows, Scores, State, squared_norms
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import NetworkParams

if TYPE_CHECKING:
    from torch import Tensor

    from uoms.detectors.families.neural.training import Trainer


class DeepSVDD(NetworkBased[NetworkParams]):
    """The squared distance from the centre that a network pulls rows to (Ruff et al., 2018).

    As in the paper and PyOD, the network has no biases and the centre is fixed. Departures from
    PyOD: the last layer is linear and the others leaky, so that far rows cannot be clipped onto
    the centre; a fixed number of large batches replaces epochs.
    """

    family = "DeepSVDD"

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        network = trainer.dense(rows.shape[1], *self.params.hidden, bias=False)
        centre = network(rows).detach().mean(dim=0)
        # All-zero weights would reach a centre at the origin.
        centre = centre.abs().clamp(min=0.1).copysign(centre)
        optimiser = trainer.optimiser(network, slower=10)
        for batch in trainer.batches(rows):
            optimiser.minimise((network(batch) - centre).square().sum(dim=1).mean())
        return network.arrays("network") | {"centre": centre.cpu().numpy()}

    def _score_standardised(self, rows: Rows) -> Scores:
        return squared_norms(forward(self.state, "network", rows) - self.state["centre"])
