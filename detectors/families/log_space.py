"""Sums of densities that are too small to hold outside log space."""

import numpy as np

from uoms.detectors.arrays import Floats


def log_sum_exp(logs: Floats, peak: Floats | None = None) -> Floats:
    """log(sum(exp(logs))) for each row: SciPy's function without its import and its overhead.

    Given each row's largest value as `peak`, it works in place.
    """
    if peak is None:
        peak, logs = logs.max(axis=1), logs.copy()
    logs -= peak[:, None]
    # Terms this small change nothing, and exp is many times slower where it underflows.
    logs.clip(-700.0, 0.0, out=logs)
    return np.asarray(peak + np.log(np.exp(logs, out=logs).sum(axis=1)))
