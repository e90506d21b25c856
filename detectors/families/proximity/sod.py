"""Subspace outlier degree."""

from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Indices, Rows, Scores, blocks
from uoms.detectors.base.detector import FitContext
from uoms.detectors.families.neighbour_based import NeighbourBased, NeighbourParams
from uoms.detectors.neighbours.search import Neighbours


class SODParams(NeighbourParams):
    ref_set: int = Field(
        10, ge=2, le=200, description="Rows that span the subspace; at most n_neighbors are used."
    )
    alpha: float = Field(
        0.8,
        gt=0,
        lt=1,
        description="A column counts when its variance is under this share of the mean variance.",
    )


class SOD(NeighbourBased[SODParams]):
    """A row's distance from similar rows, in the columns where they agree (Kriegel et al., 2009).

    Departures from PyOD: similar rows come from the training rows, not the batch, and only
    from among the row's own neighbours, the nearer winning a tie; one exact match is
    disregarded; where no column stands out, all count (PyOD scores 0 however far the row is).
    """

    family = "SOD"

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        return {"graph": neighbours.indices.astype(np.int16)}

    def _most_similar(self, indices: Indices) -> Indices:
        """The neighbours that share the most neighbours with each row."""
        graph, each = self.state["graph"], np.arange(len(indices))[:, None]
        is_neighbour = np.zeros((len(indices), len(graph)), dtype=bool)
        is_neighbour[each, indices] = True
        shared = is_neighbour.ravel()[graph[indices] + each[:, :, None] * len(graph)].sum(axis=2)
        return indices[each, np.argsort(-shared, axis=1, kind="stable")[:, : self.params.ref_set]]

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        reference, k = self.reference, neighbours.indices.shape[1]
        snapped, scores = reference.snap(rows), np.empty(len(rows))
        for block in blocks(len(snapped), k * max(k, snapped.shape[1])):
            similar = reference.points[self._most_similar(neighbours.indices[block])]
            variances = similar.var(axis=1)
            tight = variances < self.params.alpha * variances.mean(axis=1, keepdims=True)
            tight |= ~tight.any(axis=1, keepdims=True)
            squared = (snapped[block] - similar.mean(axis=1)) ** 2
            scores[block] = np.sqrt((squared * tight).sum(axis=1) / tight.sum(axis=1))
        return scores * reference.step
