"""The aggregations that give each candidate a number.

Each takes a matrix with one metric per row and one candidate per column.
"""

import numpy as np

from uoms.detectors.arrays import Floats, Indices, average_ranks


def borda(metrics: Floats, weights: Floats) -> Floats:
    """Of N candidates the best gets N points and the last 1; ties share the mean."""
    return avg(average_ranks(metrics), weights)


def robust_borda(metrics: Floats, weights: Floats, k: int) -> Floats:
    """Borda, but all below the top `k` get 1 point. A tie counts by the mean that it shares."""
    points = average_ranks(metrics)
    return avg(np.where(points > metrics.shape[1] - k, points, 1.0), weights)


def avg(metrics: Floats, weights: Floats) -> Floats:
    # Rounded, so that sums which differ only by the order of their terms count as tied.
    return np.round(np.average(metrics, axis=0, weights=weights), 12)


def best_first(*keys: Floats) -> Indices:
    """Order the candidates by falling key; later keys, and then the given order, break ties."""
    return np.lexsort([-key for key in reversed(keys)])
