"""Distance to the nearest neighbours."""

from typing import Literal

from pydantic import Field

from uoms.detectors.arrays import Floats, Scores
from uoms.detectors.families.neighbour_based import KNeighbourBased, NeighbourParams
from uoms.detectors.neighbours.distances import Reference
from uoms.detectors.neighbours.search import Neighbours


class KNNParams(NeighbourParams):
    n_neighbors: int = Field(
        5, ge=1, le=200, description="A group of more anomalies than this hides itself."
    )
    method: Literal["largest", "mean"] = Field(
        "largest", description="The distance to the last neighbour, or the mean over all."
    )


class KNN(KNeighbourBased[KNNParams]):
    """The distance to the k-th nearest training row (Ramaswamy et al., 2000).

    Departure from PyOD: one exact match is disregarded.
    """

    family = "KNN"
    params_type = KNNParams

    def _judge(self, reference: Reference, snapped: Floats, neighbours: Neighbours) -> Scores:
        distances = neighbours.distances
        return distances[:, -1] if self.params.method == "largest" else distances.mean(axis=1)
