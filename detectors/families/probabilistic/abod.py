"""Angle-based outlier detection."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, Scores, blocks, squared_norms
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.neighbours.search import Neighbours, duplicate_floor


class ABOD(NeighbourBased[NeighbourParams]):
    """An outlier sees its neighbours within a narrow range of angles (Kriegel et al., 2008).

    Departures from PyOD's fast ABOD: the score is minus the logarithm of the variance, which
    keeps the order and tames the range; one exact match is disregarded; where duplicates leave
    no variance (PyOD gives NaN or the top score), the neighbours' distance stands in for it.
    """

    family = "ABOD"

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        return {"floor": duplicate_floor(neighbours.distances[:, 0], self.reference)}

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        reference, k = self.reference, neighbours.indices.shape[1]
        snapped, variance = reference.snap(rows), np.empty(len(rows))
        for block in blocks(len(snapped), k * max(k, snapped.shape[1]), 1 << 16):
            arms = reference.points.take(neighbours.indices[block], axis=0) - snapped[block, None]
            lengths = squared_norms(arms)
            usable = 1.0 * (lengths > 0)
            arms /= np.maximum(lengths, 1.0)[:, :, None]
            # Every pair counts twice, and no arm is paired with itself.
            weighted = (arms @ np.ascontiguousarray(arms.mT)).reshape(len(arms), -1)
            weighted[:, :: k + 1] = 0
            pairs = np.maximum((count := usable.sum(axis=1)) * (count - 1), 1)
            mean = weighted.sum(axis=1) / pairs
            weighted -= mean[:, None]
            weighted[:, :: k + 1] = 0
            if not usable.all():
                weighted *= (usable[:, :, None] * usable[:, None]).reshape(len(arms), -1)
            found = squared_norms(weighted) / pairs
            variance[block] = np.where(found > (1e-12 * mean) ** 2, found, 0.0)
        reach = np.maximum(neighbours.distances.mean(axis=1), self.state["floor"])
        return -np.log(np.where(variance > 0, variance / reference.step**4, reach**-4.0))
