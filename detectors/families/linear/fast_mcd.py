"""FAST-MCD (Rousseeuw and Van Driessen, 1999), with all its random starts as one batch.

scikit-learn takes the starts one by one, which is several times slower. From the same seed,
the two find the same estimate.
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
_TRUSTED = 0.975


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
        """Squared, in the manner of Mahalanobis: shape (starts, rows)."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariances)).mT
        whitened = rows @ whitening
        whitened -= self.means[:, None] @ whitening
        return squared_norms(whitened)

    def concentrated(self, rows: Rows, size: int) -> "Ellipsoids":
        """The paper's C-step: each is fitted again to the `size` rows that lie deepest in it."""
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
        hopefuls = _promising(rows, size, _STARTS_IN_WHOLE, rng)
    else:
        parts = count // _PART_ROWS
        dealt = rng.permutation(count)[: count // parts * parts].reshape(parts, -1)
        own_size = int(np.ceil(dealt.shape[1] * (size / count)))
        hopefuls = Ellipsoids.joined(
            [_promising(rows[part], own_size, _STARTS_IN_PARTS // parts, rng) for part in dealt]
        )
    distances = _converge(hopefuls.concentrated(rows, size), rows, size).distances(rows)[0]
    trusted = distances / _widening(size / count, width) < _chi_squared(_TRUSTED, width)
    (mean,), (covariance,) = Ellipsoids.around(rows, np.flatnonzero(trusted)[None])
    return mean + offset, covariance * _widening(_TRUSTED, width)


def _promising(rows: Rows, size: int, starts: int, rng: np.random.RandomState) -> Ellipsoids:
    subsets = np.array([rng.permutation(len(rows))[:size] for _ in range(starts)])
    parts = blocks(starts, rows.size, 1 << 16)
    drawn = Ellipsoids.joined([Ellipsoids.around(rows, subsets[part]) for part in parts])
    return drawn.concentrated(rows, size).concentrated(rows, size).smallest(_KEPT)


def _converge(shrinking: Ellipsoids, rows: Rows, size: int) -> Ellipsoids:
    """The smallest of them, once C-steps shrink none."""
    settled = []
    for _ in range(_MAX_STEPS):
        stepped = shrinking.concentrated(rows, size)
        gained = stepped.log_volumes() < shrinking.log_volumes() - 1e-10
        settled.append(stepped.take(np.flatnonzero(~gained)))
        shrinking = stepped.take(np.flatnonzero(gained))
        if not gained.any():
            break
    return Ellipsoids.joined([*settled, shrinking]).smallest(1)


def _chi_squared(share: float, width: int) -> float:
    from scipy.special import chdtri

    return float(chdtri(width, 1 - share))


def _widening(share: float, width: int) -> float:
    """Makes up for a normal distribution's cut tails (Croux and Haesbroeck, 1999)."""
    from scipy.special import chdtr

    return share / float(chdtr(width + 2, _chi_squared(share, width)))
