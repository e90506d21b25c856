"""Nearest neighbours, searched once for all the candidates of a unit."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Indices, Rows
from detectors.distances import Reference

_INDEX_MASK = np.int64((1 << 14) - 1)
MAX_POINTS = int(_INDEX_MASK) + 1


@dataclass(frozen=True)
class Neighbours:
    """Each row's neighbours among the reference's points, nearest first."""

    indices: Indices
    distances: Floats

    def first(self, k: int) -> "Neighbours":
        return Neighbours(self.indices[:, :k].copy(), self.distances[:, :k].copy())


def search(reference: Reference, rows: Rows, k: int) -> Neighbours:
    """The `k` nearest points, not counting one exact match; the earlier point wins a tie.

    Leaving out one match makes a training row score as if it were new, and not as its own
    nearest neighbour.
    """
    if not k < len(reference) <= MAX_POINTS:
        raise ValueError(f"cannot find {k} neighbours among {len(reference)} points")
    positions = np.arange(len(reference), dtype=np.int64)
    nearest = np.empty((len(rows), k + 1), dtype=np.int64)
    for block, squared in reference.squared_steps(reference.snap(rows)):
        # Positive floats order as their bits do. With the position in the lowest bits, one
        # number carries both distance and index, and no two are tied.
        keys = squared.view(np.int64)
        keys &= ~_INDEX_MASK & np.int64(2**63 - 1)
        keys |= positions
        nearest[block] = _smallest(keys, k + 1)
    has_match = nearest[:, :1] <= _INDEX_MASK
    nearest = np.where(has_match, nearest[:, 1:], nearest[:, :-1])
    distances = np.sqrt((nearest & ~_INDEX_MASK).view(np.float64)) * reference.step
    return Neighbours((nearest & _INDEX_MASK).astype(np.intp), distances)


def _smallest(keys: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """The `count` smallest keys of each row, in order: about twice as fast as np.partition.

    Deal a row's keys into piles. The smallest keys all lie in the piles with the smallest
    minima, so only those piles, and the few keys left over from dealing, need sorting.
    """
    rows, width = keys.shape
    height = math.isqrt(width // count)
    if height > 1:
        piles = width // height
        minima = keys[:, : piles * height].reshape(rows, height, piles).min(axis=1)
        minima.sort(axis=1)
        best = (minima[:, :count] & _INDEX_MASK) % piles + np.arange(rows)[:, None] * width
        dealt = keys.take(best[:, None, :] + np.arange(height)[:, None] * piles)
        keys = np.hstack([dealt.reshape(rows, -1), keys[:, piles * height :]])
    keys.sort(axis=1)
    return keys[:, :count]


class Searches:
    """Remembers each search at `depth` neighbours, so that it serves every smaller k."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth
        self._found: dict[bytes, Neighbours] = {}

    def nearest(self, reference: Reference, rows: Rows, k: int) -> Neighbours:
        if k > self._depth:
            return search(reference, rows, k)
        key = _fingerprint(reference.points, reference.origin, np.array(reference.step), rows)
        if key not in self._found:
            self._found[key] = search(reference, rows, min(self._depth, len(reference) - 1))
        return self._found[key].first(k)


def _fingerprint(*arrays: Floats) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
        digest.update(repr(array.shape).encode())
    return digest.digest()


def duplicate_floor(distances: Floats, reference: Reference) -> float:
    """A small but usual distance, to stand in for the zeros that duplicate rows give.

    Ratios of densities divide by such distances. Without a floor, any row beside a clump of
    duplicates would outscore every real outlier.
    """
    positive = distances[distances > 0]
    return float(np.quantile(positive, 0.1)) if positive.size else reference.step * 2.0**13
