"""The smallest few of each row's many distances, without partitioning the whole row.

Cut a row into buckets, and their minima into buckets again. The smallest values all lie in the
buckets with the smallest minima, so only a few short lists need partitioning.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from uoms.detectors.arrays import ALIASED_WIDTH, Floats, Indices

Keys = NDArray[np.int64]
"""Sort keys. Positive floats order as their bits do, so with a position in the lowest bits, one
number carries both distance and index, and no two are tied."""

POSITION = np.int64((1 << 14) - 1)
DISTANCE = ~POSITION & np.int64(2**63 - 1)
MAX_WIDTH = 16_000
"""The longest row. It leaves positions for the values that pad the last buckets."""

_SHORT = 256
"""NumPy sorts up to this many values in registers, where the processor allows."""


@dataclass(frozen=True)
class PartialSort:
    count: int
    heights: tuple[int, ...]
    places: tuple[Indices, ...]
    """The column of each position, for the values and each level of minima. A bucket holds
    neighbouring positions, but its columns lie far apart, which makes its minimum quick to take."""

    def smallest(self, values: Floats) -> Keys:
        """The `count` smallest of each row, in order. This may overwrite `values`."""
        rows, levels = len(values), [values]
        for height in self.heights:
            levels.append(levels[-1].reshape(rows, height, -1).min(axis=1))
        keys = self._first(levels[-1], self.places[-1])
        for level in reversed(range(len(self.heights))):
            height, above, below = self.heights[level], self.places[level + 1], levels[level]
            best, up = keys[:, None] & POSITION, np.arange(height)[:, None]
            columns = above.take(best) + np.arange(0, below.size, below.shape[1])[:, None, None]
            keys = self._first(below.take(columns + up * len(above)), best * height + up)
        return np.sort(keys, axis=1)

    def _first(self, values: Floats, positions: Indices) -> Keys:
        keys = values.view(np.int64)
        keys &= DISTANCE
        keys |= positions
        keys = keys.reshape(len(keys), -1)
        keys.partition(self.count - 1, axis=1)
        return keys[:, : self.count]


@lru_cache(maxsize=64)
def plan_partial_sort(width: int, count: int) -> PartialSort:
    heights: list[int] = []
    while (left := -(-width // math.prod(heights))) > max(_SHORT, 3 * count):
        heights.append(min(max(2, _SHORT // count), -(-left // _SHORT)))
    # One more bucket keeps the distances contiguous in a `product_buffer`.
    places = [np.arange(left + (left * math.prod(heights) % ALIASED_WIDTH == 0))]
    for height in reversed(heights):
        places.insert(0, (places[0][:, None] + np.arange(height) * len(places[0])).ravel())
    return PartialSort(count, tuple(heights), tuple(places))
