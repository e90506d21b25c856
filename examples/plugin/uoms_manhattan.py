"""A family for uoms that wraps a PyOD detector."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray
from pyod.models.knn import KNN

import uoms


class Manhattan(uoms.Family):
    """The mean city-block distance to the nearest training rows."""

    def __init__(self, n_neighbors: int = 10) -> None:
        self.detector = KNN(n_neighbors=n_neighbors, method="mean", metric="manhattan")

    def fit(self, rows: NDArray[Any], seed: int) -> None:
        self.rows = rows
        self.detector.fit(rows)

    def score(self, rows: NDArray[Any]) -> Any:
        return self.detector.decision_function(rows)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {"rows": self.rows}

    def from_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.fit(arrays["rows"], seed=0)
