"""The RBF kernel, and the scale that kernel settings are relative to, to suit any table."""

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Rows
from uoms.detectors.neighbours.distances import ReferencePoints


def typical_variance(rows: Rows) -> float:
    """The mean variance of a column, or 1 if all rows are the same."""
    variance = float(rows.var(axis=0).mean())
    return variance if variance > TINY**2 else 1.0


def rbf_gamma(rows: Rows, multiple: float) -> float:
    """γ for exp(-γ d²): at a multiple of 1, two typical rows have a kernel value of e⁻²."""
    return multiple / (typical_variance(rows) * int(rows.shape[1]))


def rbf(squared: Floats, gamma: float) -> Floats:
    # exp is many times slower where it underflows.
    return np.exp(np.maximum(-gamma * squared, -700.0))


def rbf_matrix(reference: ReferencePoints, rows: Rows, gamma: float) -> Floats:
    """The kernel between every row and every point of the reference."""
    return np.vstack([rbf(squared, gamma) for _, squared in reference.squared_distances(rows)])
