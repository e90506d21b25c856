"""Clustering cohesion: flagged rows stand apart."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN
from sklearn.decomposition import PCA

from detectors.arrays import TINY, Flags, Floats, Indices, Rows, State, blocks

DIMENSIONS = 3
WORST = -1.0


def project(rows: Rows) -> State:
    """What every candidate's cohesion needs: the rows in few dimensions, and summed distances."""
    points = PCA(min(DIMENSIONS, *rows.shape), random_state=0).fit_transform(rows)
    return {"points": points, "totals": _summed_distances(points, points)}


def cohesion(projection: State, flags: Flags) -> Floats:
    """The silhouette of each candidate's clusters of flagged rows, beside all unflagged rows."""
    points, totals = projection["points"], projection["totals"]
    return np.array([silhouette(points, cluster(points, f), totals) for f in flags])


def elbow(values: Floats) -> float:
    """The sorted value farthest below the line from the first to the last."""
    ordered = np.sort(values)
    return float(ordered[(np.linspace(ordered[0], ordered[-1], len(ordered)) - ordered).argmax()])


def cluster(points: Floats, flagged: Flags) -> Indices:
    """0 for unflagged rows, 1 and up for clusters of flagged rows, and -1 for DBSCAN's noise."""
    labels, chosen, min_samples = flagged.astype(np.intp), points[flagged], 2 * points.shape[1]
    if len(chosen) >= min_samples:
        eps = elbow(KDTree(chosen).query(chosen, [min_samples])[0][:, 0]) * (1 + 1e-9) + TINY
        found = DBSCAN(eps=eps, min_samples=min_samples).fit_predict(chosen)
        if found.max() >= 0:
            labels[flagged] = np.where(found < 0, -1, found + 1)
    return labels


def _summed_distances(points: Floats, members: Floats) -> Floats:
    parts = blocks(len(points), len(members))
    return np.concatenate([cdist(points[part], members).sum(axis=1) for part in parts])


def silhouette(points: Floats, labels: Indices, totals: Floats) -> float:
    """The mean silhouette without the noise, given each point's summed distance to all points.

    The distances to the big unflagged cluster are those totals less the flagged rows' part, so
    one quadratic pass serves every candidate.
    """
    if labels.max() < 1 or not (labels == 0).any():
        return WORST
    to_noise = _summed_distances(points, points[labels < 0])
    to_clusters = [_summed_distances(points, points[labels == c + 1]) for c in range(labels.max())]
    to_unflagged = np.maximum(totals - to_noise - np.sum(to_clusters, axis=0), 0)
    kept = labels >= 0
    sums, own = np.column_stack([to_unflagged, *to_clusters])[kept], labels[kept]
    sizes, each = np.bincount(own), np.arange(len(own))
    within = sums[each, own] / np.maximum(sizes[own] - 1, 1)
    sums[each, own] = np.inf
    between = (sums / sizes).min(axis=1)
    values = (between - within) / np.maximum(np.maximum(within, between), TINY)
    return float(np.where(sizes[own] > 1, values, 0.0).mean())
