"""The dual problem of a one-class SVM, by sequential minimal optimisation (Fan et al., 2005).

It ends where LIBSVM does, without the import of scikit-learn (docs/explanation/speed.md).
"""

import numpy as np
from numpy.typing import NDArray

from uoms.detectors.arrays import TINY, Floats

_TOLERANCE = 1e-3
_MOST_STEPS_A_ROW = 100


def solve_one_class(kernel: NDArray[np.float32], nu: float) -> Floats:
    """Minimise wᵀKw over weights from 0 to 1 that sum to `nu` times the rows."""
    count, diagonal = len(kernel), kernel.diagonal().astype(np.float64)
    # The rows that are least like the others will mostly end outside, with the full weight.
    weights = np.empty(count)
    weights[kernel.sum(axis=1).argsort()] = np.clip(nu * count - np.arange(count), 0, 1)
    gradient = np.einsum("ij,j->i", kernel, weights)
    # Added to the gradient, these keep a weight at its bound from being chosen.
    full, empty = np.where(weights < 1, 0, np.inf), np.where(weights > 0, 0, -np.inf)
    for _ in range(_MOST_STEPS_A_ROW * count):
        up = (gradient + full).argmin()
        slopes = gradient + empty
        slopes -= gradient[up]
        if full[up] or slopes.max() < _TOLERANCE:
            break
        row = kernel[up].astype(np.float64)
        curvatures = np.maximum(diagonal - 2 * row + diagonal[up], TINY)
        down = (slopes * np.abs(slopes) / curvatures).argmax()
        moved = min(slopes[down] / curvatures[down], 1 - weights[up], weights[down])
        weights[up] = 1 if moved == 1 - weights[up] else weights[up] + moved
        weights[down] -= moved
        for each in (up, down):
            full[each] = 0 if weights[each] < 1 else np.inf
            empty[each] = 0 if weights[each] > 0 else -np.inf
        row -= kernel[down]
        gradient += moved * row
    return weights
