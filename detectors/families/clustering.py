"""k-means, and the Gaussian mixture that starts from it.

They give scikit-learn's results for the same seed, without the import of it that every fit of a
default selection would wait for (docs/explanation/speed.md).
"""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, squared_norms

_SETTLED_SHIFT = 1e-4
"""k-means ends when the centres move less than this, in squares, as a share of the variance."""
_SETTLED_GAIN = 1e-3
_MIXTURE_ROUNDS = 100
_VARIANCE_FLOOR = 1e-6
_LEAST_LOG_SHARE = -300.0


class Clusters(NamedTuple):
    centres: Rows
    labels: Indices


class Mixture(NamedTuple):
    means: Rows
    whitening: Floats
    """For each component, the matrix that gives a row less the mean a unit covariance."""
    log_peaks: Floats
    """Each component's weighted log density at its mean."""


def k_means(rows: Rows, count: int, seed: int, rounds: int = 300) -> Clusters:
    """Lloyd's algorithm. A centre that loses all its rows stays where it is."""
    origin = rows.mean(axis=0)
    rows = rows - origin
    columns = np.ascontiguousarray(rows.T)
    centres = _spread_centres(rows, columns, count, np.random.RandomState(seed))
    labels, places = _distances(centres, columns).argmin(axis=0), np.arange(len(rows))
    clusters, settled = np.arange(count)[:, None], _SETTLED_SHIFT * columns.var(axis=1).mean()
    sums = (labels == clusters).astype(np.float64) @ rows
    for _ in range(rounds):
        sizes, before = np.bincount(labels, minlength=count)[:, None], centres
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), before)
        distances = _distances(centres, columns)
        # Few rows change their cluster, and only those are searched and summed again.
        moved = np.flatnonzero(distances.take(labels * len(rows) + places) > distances.min(axis=0))
        left, joined = labels[moved], distances[:, moved].argmin(axis=0)
        sums += ((joined == clusters).astype(np.float64) - (left == clusters)) @ rows[moved]
        labels[moved] = joined
        if not len(moved) or np.square(centres - before).sum() <= settled:
            break
    return Clusters(centres + origin, labels)


def _distances(centres: Rows, columns: Floats) -> Floats:
    """The squared distance from each centre to each row, less that row's squared length."""
    distances = (-2 * centres) @ columns
    distances += squared_norms(centres)[:, None]
    return distances


def _spread_centres(rows: Rows, columns: Floats, count: int, rng: np.random.RandomState) -> Rows:
    """Greedy k-means++ (Arthur and Vassilvitskii, 2007): the best of a few draws for each."""
    lengths, trials = squared_norms(rows), 2 + int(np.log(count))
    chosen = [int(rng.uniform() * len(rows))]
    nearest = squared_norms(rows - rows[chosen[0]])
    for _ in range(count - 1):
        totals = nearest.cumsum()
        drawn = totals[:-1].searchsorted(rng.uniform(size=trials) * totals[-1])
        after = np.minimum(np.maximum(_distances(rows[drawn], columns) + lengths, 0), nearest)
        best = after.sum(axis=1).argmin()
        nearest = after[best]
        chosen.append(drawn[best])
    return rows[chosen]


def gaussian_mixture(rows: Rows, count: int, seed: int) -> Mixture:
    """Expectation-maximisation with full covariances (Dempster et al., 1977)."""
    columns, likelihood = np.ascontiguousarray(rows.T), -np.inf
    labels = k_means(rows, count, seed).labels
    mixture = _maximise(columns, (labels == np.arange(count)[:, None]).astype(np.float64))
    for _ in range(_MIXTURE_ROUNDS):
        before, (shares, likelihood) = likelihood, _expect(columns, mixture)
        mixture = _maximise(columns, shares)
        if abs(likelihood - before) < _SETTLED_GAIN:
            break
    return mixture


def _expect(columns: Floats, mixture: Mixture) -> tuple[Floats, float]:
    """Give each component's share of each row, and the mean log likelihood."""
    logs = np.empty((len(mixture.means), columns.shape[1]))
    for own, mean, whitening, log_peak in zip(logs, *mixture, strict=True):
        white = whitening.T @ (columns - mean[:, None])
        own[:] = log_peak - np.einsum("ij,ij->j", white, white) / 2
    logs -= (peak := logs.max(axis=0))
    shares = np.exp(np.maximum(logs, _LEAST_LOG_SHARE, out=logs), out=logs)
    shares /= (total := shares.sum(axis=0))
    return shares, float((peak + np.log(total)).mean())


def _maximise(columns: Floats, shares: Floats) -> Mixture:
    width, sizes = len(columns), shares.sum(axis=1) + 10 * np.finfo(np.float64).eps
    means = shares @ columns.T / sizes[:, None]
    covariances = np.empty((len(shares), width, width))
    for own, mean, share, size in zip(covariances, means, shares, sizes, strict=True):
        centred = columns - mean[:, None]
        own[:] = (centred * share) @ centred.T / size
    factors = np.linalg.cholesky(covariances + _VARIANCE_FLOOR * np.eye(width))
    log_volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    log_peaks = np.log(sizes / sizes.sum()) - log_volumes - width * np.log(2 * np.pi) / 2
    return Mixture(means, np.linalg.inv(factors).transpose(0, 2, 1), log_peaks)
