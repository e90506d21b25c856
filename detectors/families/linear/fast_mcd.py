"""FAST-MCD (Rousseeuw and Van Driessen, 1999), with all its random starts as one batch.

From the same seed it finds the estimate of scikit-learn's MinCovDet, which takes the starts one by
one. This saves about a tenth of a default selection's wait; see docs/explanation/speed.md.
"""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, blocks, squared_norms

_PART_ROWS = 300
_WHOLE_UP_TO = 500
_STARTS_IN_PARTS = 500
_STARTS_IN_WHOLE = 30
_KEPT = 10
_MAX_STEPS = 30
_INLIER_SHARE = 0.975


class Ellipsoids(NamedTuple):
    """Means and covariances, one for each start."""

    means: Floats
    covariances: Floats

    @classmethod
    def around(cls, rows: Rows, subsets: Indices) -> "Ellipsoids":
        members, size = rows.take(subsets, axis=0), subsets.shape[1]
        means = np.full(size, 1 / size) @ members
        members -= means[:, None]
        return cls(means, members.mT @ members / size)

    def distances(self, rows: Rows) -> Floats:
        """The squared Mahalanobis distances of the rows, of shape (starts, rows)."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariances)).mT
        whitened = rows @ whitening
        whitened -= self.means[:, None] @ whitening
        return squared_norms(whitened)

    def c_step(self, rows: Rows, size: int) -> "Ellipsoids":
        """Take a C-step: refit each ellipsoid to the `size` rows that lie deepest in it."""
        return self.joined(
            [
                self.around(rows, self.take(part).distances(rows).argpartition(size - 1)[:, :size])
                for part in blocks(len(self.means), rows.size, 1 << 16)
            ]
        )

    def log_volumes(self) -> Floats:
        return np.asarray(np.linalg.slogdet(self.covariances)[1])

    def smallest(self, count: int) -> "Ellipsoids":
        return self.take(self.log_volumes().argsort()[:count])

    def take(self, which: slice | Indices) -> "Ellipsoids":
        return Ellipsoids(self.means[which], self.covariances[which])

    @classmethod
    def joined(cls, parts: list["Ellipsoids"]) -> "Ellipsoids":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def robust_moments(rows: Rows, size: int, seed: int) -> tuple[Floats, Floats]:
    """The mean and covariance of the rows that fit the tightest `size` of them.

    Any `size` rows must span all the columns.
    """
    (count, width), rng = rows.shape, np.random.RandomState(seed)
    offset = np.median(rows, axis=0)
    rows = rows - offset
    if count <= _WHOLE_UP_TO:
        best = _try_starts(rows, size, _STARTS_IN_WHOLE, rng)
    else:
        parts = count // _PART_ROWS
        splits = rng.permutation(count)[: count // parts * parts].reshape(parts, -1)
        own_size = int(np.ceil(splits.shape[1] * (size / count)))
        best = Ellipsoids.joined(
            [_try_starts(rows[part], own_size, _STARTS_IN_PARTS // parts, rng) for part in splits]
        )
    distances = _converge(best.c_step(rows, size), rows, size).distances(rows)[0]
    inliers = distances / _correction(size / count, width) < _chi_squared(_INLIER_SHARE, width)
    (mean,), (covariance,) = Ellipsoids.around(rows, np.flatnonzero(inliers)[None])
    return mean + offset, covariance * _correction(_INLIER_SHARE, width)


def _try_starts(rows: Rows, size: int, starts: int, rng: np.random.RandomState) -> Ellipsoids:
    subsets = np.array([rng.permutation(len(rows))[:size] for _ in range(starts)])
    parts = blocks(starts, rows.size, 1 << 16)
    drawn = Ellipsoids.joined([Ellipsoids.around(rows, subsets[part]) for part in parts])
    return drawn.c_step(rows, size).c_step(rows, size).smallest(_KEPT)


def _converge(shrinking: Ellipsoids, rows: Rows, size: int) -> Ellipsoids:
    """Take C-steps until no ellipsoid shrinks, and return the smallest."""
    settled = []
    for _ in range(_MAX_STEPS):
        stepped = shrinking.c_step(rows, size)
        gained = stepped.log_volumes() < shrinking.log_volumes() - 1e-10
        settled.append(stepped.take(np.flatnonzero(~gained)))
        shrinking = stepped.take(np.flatnonzero(gained))
        if not gained.any():
            break
    return Ellipsoids.joined([*settled, shrinking]).smallest(1)


def _chi_squared(share: float, width: int) -> float:
    from scipy.special import chdtri

    return float(chdtri(width, 1 - share))


def _correction(share: float, width: int) -> float:
    """Correct for a normal distribution's cut tails (Croux and Haesbroeck, 1999)."""
    from scipy.special import chdtr

    return share / float(chdtr(width + 2, _chi_squared(share, width)))
