"""The common part of the families that look at a row's nearest training rows."""

from abc import abstractmethod
from typing import Any, ClassVar, TypeVar

from pydantic import Field

from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.distances import Reference
from uoms.detectors.neighbours.search import Neighbours, Searches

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
    """Keeps the training rows, and hands `_learn` and `_judge` the neighbours they need."""

    role = "neighbours"
    needs = Requirements("medium", max_rows=8192, holds_rows=True)
    shares = "neighbours"

    @property
    @abstractmethod
    def search_depth(self) -> int: ...

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        k = fitting.clamp("the number of neighbours", self.search_depth, len(rows) - 1)
        reference = Reference.of(rows)
        neighbours = fitting.searches.nearest(reference, rows, k)
        return reference.to_state() | {"k": k} | self._learn(reference, neighbours, fitting)

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        reference = self.reference
        neighbours = searches.nearest(reference, rows, int(self.state["k"]))
        return self._judge(reference, reference.snap(rows), neighbours)

    def _learn(
        self, reference: Reference, neighbours: Neighbours, fitting: FitContext
    ) -> dict[str, Any]:
        """More state, from the training rows' own neighbours."""
        return {}

    @abstractmethod
    def _judge(self, reference: Reference, snapped: Floats, neighbours: Neighbours) -> Scores:
        """Score rows, given on the reference's grid, from their neighbours."""


K = TypeVar("K", bound=NeighbourParams)


class KNeighbourBased(NeighbourBased[K]):
    """A neighbour family whose `n_neighbors` setting is the size of the neighbourhood."""

    params_type: ClassVar[type[Params]] = NeighbourParams

    @property
    def search_depth(self) -> int:
        return self.params.n_neighbors
