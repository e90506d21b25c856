"""Distance to the nearest neighbours."""

from typing import Literal

from pydantic import Field

from uoms.detectors.arrays import Rows, Scores
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.neighbours.search import Neighbours


class KNNParams(NeighbourParams):
    n_neighbors: int = Field(
        5, ge=1, le=200, description="A group of more anomalies than this hides itself."
    )
    method: Literal["largest", "mean"] = Field(
        "largest", description="The distance to the last neighbour, or the mean over all."
    )


class KNN(NeighbourBased[KNNParams]):
    """The distance to the k-th nearest training row (Ramaswamy et al., 2000).

    Departure from PyOD: one exact match is disregarded.
    """

    family = "KNN"

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        distances = neighbours.distances
        return distances[:, -1] if self.params.method == "largest" else distances.mean(axis=1)
