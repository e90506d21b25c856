"""Feature bagging."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Flags, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Requirements
from uoms.detectors.families.neighbour_based import NeighbourParams
from uoms.detectors.families.proximity.lof import LOF, local_densities, outlier_factors
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache


class FeatureBaggingParams(NeighbourParams):
    n_estimators: int = Field(10, ge=1, le=100, description="Subsets of columns.")
    combination: Literal["average", "max"] = Field("average", description="How members combine.")


_KEPT_CELLS = 1 << 22


def _narrowed(reference: ReferencePoints, mask: Flags) -> ReferencePoints:
    return ReferencePoints(
        reference.points.compress(mask, 1), reference.origin[mask], reference.step
    )


class FeatureBagging(Detector[FeatureBaggingParams]):
    """Combines LOF over random subsets of the columns (Lazarevic and Kumar, 2005).

    Departures from PyOD: those of our LOF; and a subset holds from half the columns to all but
    one, as in the paper, where PyOD may take them all.
    """

    family = "FeatureBagging"
    role = "neighbours"
    needs = Requirements("high", max_rows=4096, min_columns=2, holds_rows=True)
    search_group = "subspace-neighbours"

    @property
    def search_depth(self) -> int:
        return self.params.n_neighbors

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        rng, width, reference = fitting.rng(), rows.shape[1], ReferencePoints.of(rows)
        k = fitting.clamp("n_neighbors", self.params.n_neighbors, LOF.most_neighbours(len(rows)))
        sizes = rng.integers(width // 2, width, self.params.n_estimators)
        masks = [rng.permutation(width) < size for size in sizes]
        found = (
            fitting.searches.nearest(_narrowed(reference, mask), rows.compress(mask, 1), k)
            for mask in masks
        )
        radii, densities = zip(*(local_densities(reference, each) for each in found), strict=True)
        state = {"k": k, "masks": masks, "radii": radii, "densities": densities}
        return reference.to_state() | state

    @cached_property
    def _subspaces(self) -> list[ReferencePoints] | None:
        """Each member's reference points, kept from call to call; None if they are too large."""
        masks = self.state["masks"]
        small = len(masks) * self.reference.points.size <= _KEPT_CELLS
        return [_narrowed(self.reference, mask) for mask in masks] if small else None

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        state, kept = self.state, self._subspaces
        factors = np.empty((len(rows), len(state["masks"])))
        for i, mask in enumerate(state["masks"]):
            subspace = kept[i] if kept else _narrowed(self.reference, mask)
            found = searches.nearest(subspace, rows.compress(mask, 1), int(state["k"]))
            factors[:, i] = outlier_factors(found, state["radii"][i], state["densities"][i])
        combine = factors.max if self.params.combination == "max" else factors.mean
        return np.asarray(combine(axis=1))
