"""Clustering cohesion: flagged rows stand apart."""

import numpy as np

from uoms.detectors.arrays import (
    TINY,
    Flags,
    Floats,
    Indices,
    Rows,
    Scores,
    State,
    leading_subspace,
)
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.selection.flags import flag_top
from uoms.selection.surrogates.base import JudgedRows, Surrogate, SurrogateInputs

DIMENSIONS = 3
WORST = -1.0
_GRID_SLACK = 4
_WIDE, _SPARE_AXES, _POWER_ROUNDS = 500, 10, 8


class ClusterCohesion(Surrogate):
    name = "cohesion"
    description = "How cleanly its flags part the rows"
    # It looks at single rows, and so favours the candidates that are as blind to time.
    series_weight = 0
    state_file = "projection"

    @classmethod
    def prepare(cls, judged: JudgedRows) -> State:
        return project(judged.rows)

    def precompute(self, scores: Scores, share: float) -> State:
        return {self.name: cohesion(self.state, flag_top(scores[None], share))}

    def measure(self, inputs: SurrogateInputs, variant: str) -> Floats:
        """Return the stored values on every resample too, as clustering again would be slow."""
        return inputs.arrays[self.name][:, 0]


def project(rows: Rows) -> State:
    """Reduce the rows to few dimensions, and sum each one's distances to all the others."""
    points = principal_components(rows, DIMENSIONS)
    totals = _summed_distances(ReferencePoints.of(points), np.ones(len(points), dtype=np.bool_))
    return {"points": points, "totals": totals}


def principal_components(rows: Rows, count: int) -> Rows:
    """A wide table is first narrowed, since all its axes would be slow to find."""
    centred = rows - rows.mean(axis=0)
    if rows.shape[1] > _WIDE:
        centred = centred @ leading_subspace(centred, count + _SPARE_AXES, _POWER_ROUNDS)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return np.asarray(centred @ axes[:, : min(count, len(rows))])


def cohesion(projection: State, flags: Flags) -> Floats:
    """The silhouette of each candidate's clusters of flagged rows, beside all unflagged rows."""
    points, totals = projection["points"], projection["totals"]
    return np.array([silhouette(points, cluster(points, f), totals) for f in flags])


def elbow(values: Floats) -> float:
    """The sorted value farthest below the line from the first to the last."""
    ordered = np.sort(values)
    return float(ordered[(np.linspace(ordered[0], ordered[-1], len(ordered)) - ordered).argmax()])


def cluster(points: Floats, flagged: Flags) -> Indices:
    """Label unflagged rows 0, clusters of flagged rows 1 and up, and DBSCAN's noise -1."""
    labels, chosen, min_samples = flagged.astype(np.intp), points[flagged], 2 * points.shape[1]
    if len(chosen) >= min_samples:
        found = dbscan(chosen, min_samples)
        if found.max() >= 0:
            labels[flagged] = np.where(found < 0, -1, found + 1)
    return labels


def dbscan(points: Floats, min_samples: int) -> Indices:
    """Number the clusters from 0, with -1 for noise (Ester et al., 1996); ε is at the elbow.

    scikit-learn's gives the same, but is slow to import; see docs/explanation/speed.md.
    """
    squared = np.empty((len(points), len(points)))
    grid = ReferencePoints.of(points)
    for block, part in grid.squared_steps(grid.points):
        squared[block] = part
    reach = np.sqrt(np.partition(squared, min_samples - 1)[:, min_samples - 1])
    # Rows that were equally far apart may differ by a few steps of the grid.
    eps = elbow(reach) + _GRID_SLACK
    near, is_core, labels = squared <= eps * eps, reach <= eps, np.full(len(points), -1)
    while (waiting := is_core & (labels < 0)).any():
        label, reached = labels.max() + 1, np.arange(len(points)) == waiting.argmax()
        while reached.any():
            labels[reached] = label
            reached = near[reached & is_core].any(axis=0) & (labels < 0)
    return labels


def _summed_distances(grid: ReferencePoints, members: Flags) -> Floats:
    sums = np.zeros(len(grid))
    for _, squared in grid.squared_steps(grid.points[members]):
        sums += np.sqrt(squared, out=squared).sum(axis=0)
    return sums * grid.step


def silhouette(points: Floats, labels: Indices, totals: Floats) -> float:
    """The mean silhouette without the noise, given each point's summed distance to all points.

    The distances to the big unflagged cluster are those totals less the flagged rows' part, so
    one quadratic pass serves every candidate.
    """
    if labels.max() < 1 or not (labels == 0).any():
        return WORST
    grid = ReferencePoints.of(points)
    to_noise = _summed_distances(grid, labels < 0)
    to_clusters = [_summed_distances(grid, labels == c + 1) for c in range(labels.max())]
    to_unflagged = np.maximum(totals - to_noise - np.sum(to_clusters, axis=0), 0)
    kept = labels >= 0
    sums, own = np.column_stack([to_unflagged, *to_clusters])[kept], labels[kept]
    sizes, each = np.bincount(own), np.arange(len(own))
    within = sums[each, own] / np.maximum(sizes[own] - 1, 1)
    sums[each, own] = np.inf
    between = (sums / sizes).min(axis=1)
    values = (between - within) / np.maximum(np.maximum(within, between), TINY)
    return float(np.where(sizes[own] > 1, values, 0.0).mean())
