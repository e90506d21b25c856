"""Local outlier factor."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import Neighbours, duplicate_floor


def _mean_reach(neighbours: Neighbours, radii: Floats) -> Floats:
    return np.asarray(np.maximum(neighbours.distances, radii[neighbours.indices]).mean(axis=1))


def local_densities(reference: ReferencePoints, neighbours: Neighbours) -> tuple[Floats, Floats]:
    """Each training row's k-distance and reachability density."""
    radii = neighbours.distances[:, -1]
    radii = np.where(radii > 0, radii, duplicate_floor(radii, reference))
    return radii, 1 / _mean_reach(neighbours, radii)


def outlier_factors(neighbours: Neighbours, radii: Floats, densities: Floats) -> Scores:
    return np.asarray(densities[neighbours.indices].mean(axis=1) * _mean_reach(neighbours, radii))


class LOF(NeighbourBased[NeighbourParams]):
    """The neighbours' density divided by the row's own (Breunig et al., 2000).

    Departures from PyOD: one exact match is disregarded; a clump of duplicates has a high
    density, not an unbounded one; at most half of the rows are neighbours.
    """

    family = "LOF"

    @staticmethod
    def most_neighbours(rows: int) -> int:
        """With nearly all rows as neighbours, outliers are too, and every reach is the same."""
        return max(1, rows // 2)

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        radii, densities = local_densities(self.reference, neighbours)
        return {"radii": radii, "densities": densities}

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        return outlier_factors(neighbours, self.state["radii"], self.state["densities"])
