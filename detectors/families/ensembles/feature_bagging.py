"""Feature bagging."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from detectors.arrays import Flags, Rows, Scores
from detectors.contract import Detector, Fitting, Needs
from detectors.distances import Reference
from detectors.families.neighbour_based import NeighbourParams
from detectors.families.proximity.lof import local_densities, outlier_factors
from detectors.neighbours import Neighbours, Searches


class FeatureBaggingParams(NeighbourParams):
    n_estimators: int = Field(10, ge=1, le=100, description="Subsets of columns.")
    combination: Literal["average", "max"] = Field("average", description="How members combine.")


def _search_in(
    reference: Reference, rows: Rows, mask: Flags, k: int, searches: Searches
) -> Neighbours:
    narrowed = Reference(reference.points[:, mask], reference.origin[mask], reference.step)
    return searches.nearest(narrowed, rows[:, mask], k)


class FeatureBagging(Detector[FeatureBaggingParams]):
    """Combines LOF over random subsets of the columns (Lazarevic and Kumar, 2005).

    Departures from PyOD: those of our LOF; and a subset holds from half the columns to all but
    one, as in the paper, where PyOD may take them all.
    """

    family = "FeatureBagging"
    params_type = FeatureBaggingParams
    needs = Needs("high", max_rows=4096, min_columns=2, holds_rows=True)
    shares = "subspace-neighbours"

    @property
    def search_depth(self) -> int:
        return self.params.n_neighbors

    def _fit(self, rows: Rows, fitting: Fitting) -> dict[str, Any]:
        rng, width, reference = fitting.rng(), rows.shape[1], Reference.of(rows)
        k = fitting.clamp("n_neighbors", self.params.n_neighbors, len(rows) - 1)
        sizes = rng.integers(width // 2, width, self.params.n_estimators)
        masks = [rng.permutation(width) < size for size in sizes]
        members = [
            local_densities(reference, _search_in(reference, rows, mask, k, fitting.searches))
            for mask in masks
        ]
        radii, densities = zip(*members, strict=True)
        state = {"k": k, "masks": masks, "radii": radii, "densities": densities}
        return reference.to_state() | state

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        reference, k = Reference.from_state(self.state), int(self.state["k"])
        members = zip(*(self.state[name] for name in ("masks", "radii", "densities")), strict=True)
        factors = np.column_stack(
            [
                outlier_factors(_search_in(reference, rows, mask, k, searches), radii, densities)
                for mask, radii, densities in members
            ]
        )
        scores: Scores = (
            factors.max(axis=1) if self.params.combination == "max" else factors.mean(axis=1)
        )
        return scores
