"""Connectivity-based outlier factor."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Rows, Scores, blocks
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import Neighbours, duplicate_floor


def _chaining_distances(reference: ReferencePoints, neighbours: Neighbours) -> Floats:
    """The weighted cost of linking each neighbour to the row or to a nearer neighbour."""
    count, k = neighbours.indices.shape
    weights = 2 * np.arange(k, 0, -1) / (k * (k + 1))
    not_nearer = np.where(np.tri(k, k, -1, dtype=bool), 0.0, np.inf).T
    chaining = np.empty(count)
    for block in blocks(count, k * max(k, reference.points.shape[1])):
        points = reference.points[neighbours.indices[block]]
        squared = points @ points.transpose(0, 2, 1)
        lengths = np.diagonal(squared, axis1=1, axis2=2).copy()
        squared *= -2
        squared += lengths[:, :, None]
        squared += not_nearer
        links = np.sqrt(squared.min(axis=1) + lengths) * reference.step
        chaining[block] = (np.minimum(links, neighbours.distances[block]) * weights).sum(axis=1)
    return chaining


class COF(NeighbourBased[NeighbourParams]):
    """A row's chaining distance divided by its neighbours' (Tang et al., 2002).

    As in PyOD, the chain visits neighbours from nearest to farthest. Departures: neighbours
    come from the training rows, where PyOD takes them from the batch; one exact match is
    disregarded; a clump of duplicates has a short chain, not an empty one.
    """

    family = "COF"

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        chaining = _chaining_distances(self.reference, neighbours)
        floor = duplicate_floor(chaining, self.reference)
        return {"chaining": np.where(chaining > 0, chaining, floor)}

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        usual = self.state["chaining"][neighbours.indices].mean(axis=1)
        return np.asarray(_chaining_distances(self.reference, neighbours) / usual)
