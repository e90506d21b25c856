"""Sums of densities that are too small to hold outside log space."""

import numpy as np

from detectors.arrays import Floats


def log_sum_exp(logs: Floats) -> Floats:
    """log(sum(exp(logs))) for each row: SciPy's function without its import and its overhead."""
    peak = logs.max(axis=1)
    shifted = logs - peak[:, None]
    # Terms this small change nothing, and exp is many times slower where it underflows.
    np.maximum(shifted, -700.0, out=shifted)
    total: Floats = peak + np.log(np.exp(shifted, out=shifted).sum(axis=1))
    return total
