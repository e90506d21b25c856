"""Nearest neighbours, searched once for all the candidates of a unit."""

import hashlib
from dataclasses import dataclass

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.partial_sort import DISTANCE, MAX_WIDTH, POSITION, plan_partial_sort


@dataclass(frozen=True)
class Neighbours:
    """Each row's neighbours among the reference's points, nearest first."""

    indices: Indices
    distances: Floats

    def first(self, k: int) -> "Neighbours":
        return Neighbours(self.indices[:, :k].copy(), self.distances[:, :k].copy())


def search(reference: ReferencePoints, rows: Rows, k: int) -> Neighbours:
    """The `k` nearest points, not counting one exact match; the earlier point wins a tie.

    Leaving out one match makes a training row score as if it were new, and not as its own
    nearest neighbour.
    """
    if not k < len(reference) <= MAX_WIDTH:
        raise ValueError(f"cannot find {k} neighbours among {len(reference)} points")
    plan, nearest = plan_partial_sort(len(reference), k + 1), np.empty((len(rows), k + 1), np.int64)
    for block, squared in reference.squared_steps(reference.snap(rows), plan):
        nearest[block] = plan.smallest(squared)
    nearest = np.where(nearest[:, :1] <= POSITION, nearest[:, 1:], nearest[:, :-1])
    distances = np.sqrt((nearest & DISTANCE).view(np.float64)) * reference.step
    return Neighbours((nearest & POSITION).astype(np.intp, copy=False), distances)


def without_one_match(squared: Floats) -> Floats:
    """Put one exact match of each row infinitely far off, and give each row's least distance."""
    places = squared.argmin(axis=1)
    least = squared[np.arange(len(squared)), places]
    if len(matched := np.flatnonzero(least == 0)):
        squared[matched, places[matched]] = np.inf
        least[matched] = squared[matched].min(axis=1)
    return np.asarray(least)


class SearchCache:
    """Remembers each search at `depth` neighbours, so that it serves every smaller k."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth
        self._found: dict[tuple[bytes, float, bytes], Neighbours] = {}
        self._own: dict[tuple[bytes, float], Neighbours] = {}
        """The neighbours of each reference's own points, once a fit has asked for them."""

    def nearest(self, reference: ReferencePoints, rows: Rows, k: int) -> Neighbours:
        if k > self._depth:
            return search(reference, rows, k)
        among = _fingerprint(reference.points, reference.origin[None]), reference.step
        if (key := (*among, _fingerprint(rows))) not in self._found:
            self._found[key] = self._search(among, reference, rows)
        return self._found[key].first(k)

    def _search(
        self, among: tuple[bytes, float], reference: ReferencePoints, rows: Rows
    ) -> Neighbours:
        """The rows that a selection scores begin with training rows, which its fit has searched."""
        depth, count = min(self._depth, len(reference) - 1), min(len(rows), len(reference))
        same = (reference.snap(rows[:count]) == reference.points[:count]).all(axis=1)
        shared = count if same.all() else int(same.argmin())
        if (own := self._own.get(among)) is None:
            found = search(reference, rows, depth)
            if shared == len(reference):
                self._own[among] = found
            return found
        rest = search(reference, rows[shared:], depth)
        return Neighbours(
            np.concatenate([own.indices[:shared], rest.indices]),
            np.concatenate([own.distances[:shared], rest.distances]),
        )


def _fingerprint(*matrices: Floats) -> bytes:
    """Hash a random sum of each row's cells: hashing them all can take half the search's time."""
    digest, weights = hashlib.sha256(), np.random.default_rng(0).random(matrices[0].shape[1])
    for matrix in matrices:
        digest.update((matrix @ weights).data)
        digest.update(repr(matrix.shape).encode())
    return digest.digest()


def duplicate_floor(distances: Floats, reference: ReferencePoints) -> float:
    """A small but usual distance, to stand in for the zeros that duplicate rows give.

    Ratios of densities divide by such distances. Without a floor, any row beside a clump of
    duplicates would outscore every real outlier. Where most rows are duplicates, the distances
    that remain may all be outliers' own, so the rows' spread bounds it.
    """
    if not (positive := distances[distances > 0]).size:
        return reference.step * 2.0**13
    floor = float(np.quantile(positive, 0.1))
    if positive.size < distances.size / 2:
        return min(floor, reference.step * float(np.sqrt(reference.points.var(axis=0).sum())))
    return floor
