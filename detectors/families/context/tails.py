"""Turns a term's statistic into a surprise: minus the log of the chance of one as large.

Past the training rows' 90th percentile that chance follows a generalised Pareto tail.
It is fitted beside a small, wide component for the faults, so that they do not hide
themselves by making the tail look long. The constants were chosen on the open tables of
`benchmarks.business`.
"""

import math

import numpy as np

from uoms.detectors.arrays import Floats

_TAIL = 0.1
_AT_THRESHOLD = -math.log(_TAIL)
_LEAST_THRESHOLD = 1.2
_NORMAL_THRESHOLD, _LEAST_SCALE = 1.6, 0.34
"""A normal variable's threshold in mean absolute deviations, and its tail's scale in thresholds."""
_LEAST_LOG_SCALE = 0.33
_SCALES = np.geomspace(1, 64, 25)[:, None, None]
_SHAPES, _EXPONENTIAL = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1]), np.array([1e-3])
_USUAL_SHAPE, _SHAPE_SPREAD = 0.12, 0.15
_EDGES = np.append(0, np.geomspace(0.25, 1e6, 56))
"""The excesses are counted between these, in units of the least scale."""
_FAULTS = 0.015
_KNOTS = 40
_HALF_A_ROW, _COMPANY = 0.5, 1.05
_BEYOND_EVIDENCE = 3.0


def fit_tail(statistics: Floats, *, logarithmic: bool) -> Floats:
    """Return the threshold, scale, shape and count, then some high values and their ranks.

    A statistic is either a residual in mean absolute deviations, or `logarithmic`: the log of
    how many times too rare something is.
    """
    ordered = np.sort(statistics[~np.isnan(statistics)])
    ordered = ordered if len(ordered) else np.zeros(1)
    count = len(ordered)
    threshold = max(ordered[int((1 - _TAIL) * count)], _LEAST_THRESHOLD)
    least = _LEAST_LOG_SCALE if logarithmic else _LEAST_SCALE * min(threshold, _NORMAL_THRESHOLD)
    excess = (ordered[ordered > threshold] - threshold) / least
    counts = np.histogram(excess.clip(max=_EDGES[-1]), _EDGES)[0]
    counts[0] += max(0, int(_TAIL * count) - len(excess))
    shapes = _EXPONENTIAL if logarithmic else _SHAPES
    chances = -np.diff((1 + shapes[:, None] * _EDGES / _SCALES) ** (-1 / shapes[:, None]))
    faults = np.diff(np.log(_EDGES + 10)) * ((_EDGES[:-1] < 40) | (not logarithmic))
    fits = np.log((1 - _FAULTS) * chances + _FAULTS * faults / faults.sum() + 1e-300) @ counts
    fits -= ((shapes - _USUAL_SHAPE) / _SHAPE_SPREAD) ** 2 / 2
    scale, shape = np.unravel_index(fits.argmax(), fits.shape)
    values = ordered[-np.geomspace(max(_TAIL * count, 1), 1, _KNOTS).round().astype(np.intp)]
    as_high = count - np.searchsorted(ordered, values - np.abs(values) / 10)
    fitted = threshold, least * _SCALES[scale, 0, 0], shapes[shape], count
    return np.concatenate([fitted, values, as_high])


def surprise(statistics: Floats, tail: Floats) -> Floats:
    """The tail is trusted as far as the rows bear it out, and beyond that counts by its logarithm.

    So a rule that many training rows break is less of a surprise, however badly they break it.
    """
    threshold, scale, shape, count = tail[:4]
    found: Floats = _AT_THRESHOLD / threshold * np.fmax(statistics, 0)
    if len(far := np.flatnonzero(statistics > threshold)):
        beyond = statistics[far]
        fitted = _AT_THRESHOLD + np.log1p(shape * (beyond - threshold) / scale) / shape
        values, as_high = tail[4:].reshape(2, -1)
        company = np.append(as_high, 0)[np.searchsorted(values, beyond)]
        seen = math.log(count / _HALF_A_ROW) - _COMPANY * np.log1p(company / _HALF_A_ROW)
        over = np.maximum(fitted - seen, 0) / _BEYOND_EVIDENCE
        found[far] = np.minimum(fitted, seen) + _BEYOND_EVIDENCE * np.log1p(2 * over)
    return found
