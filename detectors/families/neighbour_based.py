"""The base class of the families that look at a row's nearest training rows."""

from abc import abstractmethod
from typing import Any, TypeVar

from pydantic import Field

from uoms.detectors.arrays import Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import Neighbours, SearchCache

P = TypeVar("P", bound=Params)


class NeighbourParams(Params):
    n_neighbors: int = Field(
        20,
        ge=2,
        le=200,
        description="Too few makes scores noisy and hides small groups of anomalies; "
        "too many blurs local structure.",
    )


class NeighbourBased(Detector[P]):
    """Keeps the training rows, and finds the neighbours that a family fits and scores from."""

    role = "neighbours"
    needs = Requirements("medium", max_rows=8192, holds_rows=True)
    search_group = "neighbours"

    @property
    def search_depth(self) -> int:
        return int(dict(self.params)["n_neighbors"])

    @staticmethod
    def most_neighbours(rows: int) -> int:
        return rows - 1

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        most = self.most_neighbours(len(rows))
        k = fitting.clamp("the number of neighbours", self.search_depth, most)
        reference = ReferencePoints.of(rows)
        neighbours = fitting.searches.nearest(reference, rows, k)
        self.state |= reference.to_state()
        return {"k": k} | self._fit_neighbours(neighbours, fitting)

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        neighbours = searches.nearest(self.reference, rows, int(self.state["k"]))
        return self._score_neighbours(rows, neighbours)

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        """Return any further state that comes from the training rows' own neighbours."""
        return {}

    @abstractmethod
    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        """Score rows from their neighbours among the training rows."""
