"""Euclidean distances that come out the same to the last bit, whatever the batch.

A matrix product is the quick way to many distances, but its rounding changes with the batch's
shape. That would reorder tied neighbours and hide exact matches. So rows are first snapped to
a grid as fine as float32: every product and sum is then a whole number below 2**53, which
float64 holds exactly. Only a row many times farther out than any training row leaves that
range, and there rounding is too small to matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uoms.detectors.arrays import (
    TINY,
    Floats,
    Indices,
    Rows,
    State,
    blocks,
    product_buffer,
    squared_norms,
)
from uoms.detectors.neighbours.partial_sort import PartialSort

_GRID_RADIUS = 2.0**23
_PADDING_DISTANCE = 1e300
_CELLS = 1 << 16
_SORTED_CELLS = 1 << 18
_WIDE = 64


@dataclass(frozen=True)
class ReferencePoints:
    """Stored rows that others are measured against, in grid steps from `origin`."""

    points: Floats
    origin: Floats
    step: float
    _lifted: dict[tuple[int, ...], Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, rows: Rows) -> "ReferencePoints":
        origin = rows.mean(axis=0)
        radius = float(np.sqrt(squared_norms(rows - origin).max()))
        step = (radius if radius > TINY else 1.0) / _GRID_RADIUS
        return cls(np.rint((rows - origin) / step), origin, step)

    @classmethod
    def from_state(cls, state: State) -> "ReferencePoints":
        return cls(state["points"], state["origin"], float(state["step"]))

    def to_state(self) -> dict[str, Any]:
        return {"points": self.points, "origin": self.origin, "step": self.step}

    def __len__(self) -> int:
        return len(self.points)

    def snap(self, rows: Rows) -> Floats:
        return np.rint((rows - self.origin) / self.step)

    def _lift(self, places: Indices) -> Floats:
        count, width = self.points.shape
        lifted = np.zeros((len(places), width + 2))
        lifted[:, -2:], own = (1.0, _PADDING_DISTANCE), places[:count]
        lifted[own, :-2], lifted[own, -1] = -2 * self.points, squared_norms(self.points)
        # Small products are quicker this way round, and large ones are not worth the copy.
        return np.ascontiguousarray(lifted.T) if width < _WIDE else lifted.T

    def squared_steps(
        self, snapped: Floats, plan: PartialSort | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Squared distances in grid steps from snapped rows to every point, block by block.

        Each block is overwritten by the next. With a `plan`, the points are in its order, padded
        with far ones.
        """
        if (points := self._lifted.get(key := plan.heights if plan else ())) is None:
            places = plan.places[0] if plan else np.arange(len(self))
            points = self._lifted[key] = self._lift(places)
        lifted = np.empty((len(snapped), snapped.shape[1] + 2))
        lifted[:, :-2], lifted[:, -2], lifted[:, -1] = snapped, squared_norms(snapped), 1.0
        # A thin block would spend its time reading the points rather than multiplying.
        size = max((_SORTED_CELLS if plan else _CELLS) // len(self), min(snapped.shape[1], 256))
        buffer = product_buffer(min(size, len(snapped)), points.shape[1])
        for block in blocks(len(snapped), 1, size):
            part = lifted[block]
            yield block, np.matmul(part, points, out=buffer[: len(part)])

    def squared_distances(self, rows: Rows) -> Iterator[tuple[slice, Floats]]:
        """Squared distances from `rows` to every point, block by block."""
        for block, squared in self.squared_steps(self.snap(rows)):
            squared *= self.step**2
            yield block, squared
