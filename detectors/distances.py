"""Euclidean distances that come out the same to the last bit, whatever the batch.

A matrix product is the quick way to many distances, but its rounding changes with the batch's
shape. That would reorder tied neighbours and hide exact matches. So rows are first snapped to
a grid as fine as float32: every product and sum is then a whole number below 2**53, which
float64 holds exactly. Only a row many times farther out than any training row leaves that
range, and there rounding is too small to matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from detectors.arrays import TINY, Floats, Rows, State, blocks, squared_norms

_GRID_RADIUS = 2.0**23


@dataclass(frozen=True)
class Reference:
    """Stored rows that others are measured against, in grid steps from `origin`."""

    points: Floats
    origin: Floats
    step: float

    @classmethod
    def of(cls, rows: Rows) -> "Reference":
        origin = rows.mean(axis=0)
        radius = float(np.sqrt(squared_norms(rows - origin).max()))
        step = (radius if radius > TINY else 1.0) / _GRID_RADIUS
        return cls(np.rint((rows - origin) / step), origin, step)

    @classmethod
    def from_state(cls, state: State) -> "Reference":
        return cls(state["points"], state["origin"], float(state["step"]))

    def to_state(self) -> dict[str, Any]:
        return {"points": self.points, "origin": self.origin, "step": self.step}

    def __len__(self) -> int:
        return len(self.points)

    def snap(self, rows: Rows) -> Floats:
        return np.rint((rows - self.origin) / self.step)

    @cached_property
    def _lifted(self) -> Floats:
        return np.column_stack([-2 * self.points, np.ones(len(self)), squared_norms(self.points)]).T

    def squared_steps(self, snapped: Floats) -> Iterator[tuple[slice, Floats]]:
        """Squared distances in grid steps from snapped rows to every point, block by block."""
        lifted = np.column_stack([snapped, squared_norms(snapped), np.ones(len(snapped))])
        # A thin block would spend its time reading the points rather than multiplying.
        cells = max(1 << 17, len(self) * min(snapped.shape[1], 256))
        for block in blocks(len(snapped), len(self), cells):
            yield block, lifted[block] @ self._lifted

    def squared_distances(self, rows: Rows) -> Iterator[tuple[slice, Floats]]:
        """Squared distances from `rows` to every point, block by block."""
        for block, squared in self.squared_steps(self.snap(rows)):
            squared *= self.step**2
            yield block, squared
