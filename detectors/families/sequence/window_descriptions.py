"""Two descriptions of each window: its statistics and its shape."""

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows
from uoms.detectors.base.windows import moving_mean, summarise

_SHAPE_POINTS = 24
_FLAT = 0.02
"""A window that varies by less, in its column's standard deviations, has no shape."""


def moving_max(values: Floats, length: int) -> Floats:
    """The greatest of each `length` values in a row."""
    from scipy.ndimage import maximum_filter1d

    found = maximum_filter1d(values, length, origin=-(length // 2))
    return np.asarray(found[: len(values) - length + 1])


def statistics(rows: Rows, size: int, ends: Indices) -> Floats:
    """Describe the level and the steps of the windows that end at `ends`, over all the columns."""
    firsts, steps = ends - size + 1, np.diff(rows, axis=0)
    mean, deviation = _moments(rows, size, firsts)
    high, low = (moving_max(each.max(axis=1), size)[firsts] for each in (rows, -rows))
    magnitudes = np.abs(steps)
    of_steps = [
        _moments(steps, size - 1, firsts)[1],
        moving_mean(magnitudes.mean(axis=1), size - 1)[firsts],
        moving_max(magnitudes.max(axis=1), size - 1)[firsts],
    ]
    return np.column_stack([mean, deviation, -low, high, high + low, *of_steps])


def shapes(rows: Rows, size: int, ends: Indices) -> Floats:
    """Standardise each window of one column by itself, and average it down to a few points."""
    mean, deviation = _moments(rows, size, ends - size + 1)
    points = summarise(rows, size, min(size, _SHAPE_POINTS), ends)[..., 0]
    return np.asarray((points - mean[:, None]) / np.hypot(deviation, _FLAT)[:, None])


def _moments(rows: Rows, size: int, firsts: Indices) -> tuple[Floats, Floats]:
    mean, square = (moving_mean(each.mean(axis=1), size)[firsts] for each in (rows, rows * rows))
    return mean, np.sqrt(np.maximum(square - mean * mean, 0))
