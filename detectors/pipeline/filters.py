"""Smoothing and detrending. No filter reads across the start of a stretch."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, blocks
from uoms.detectors.base.series_detector import Reach
from uoms.detectors.pipeline.steps import parts_of
from uoms.detectors.preprocessing.series import Series

_FADED = math.log(1e11)
"""A filter with an endless memory reaches as far as its weights take to fall by this much."""


def apply_filter(setting: str, series: Series) -> Rows:
    match parts_of(setting):
        case "savgol", [length, order]:
            return savitzky_golay(series, int(length), int(order))
        case "median", [length]:
            return rolling_median(series, int(length))
        case "lowpass", [alpha]:
            return low_pass(series, alpha)
        case "hp", [stiffness]:
            return series.rows - hodrick_prescott(series, stiffness)
        case "difference", []:
            return series.rows - series.rows[np.arange(len(series)) - ~series.starts]
    return series.rows


def reach_of(setting: str) -> Reach:
    match parts_of(setting):
        case "savgol" | "median", [length, *_]:
            # At the edge of a stretch, the whole window lies on one side.
            return Reach(int(length) - 1, int(length) - 1)
        case "lowpass", [alpha]:
            return Reach(math.ceil(_FADED / -math.log1p(-alpha)), 0)
        case "hp", [stiffness]:
            rows = math.ceil(_FADED * math.sqrt(2) * stiffness**0.25)
            return Reach(rows, rows)
        case "difference", []:
            return Reach(1, 0)
    return Reach(0, 0)


def _windows(series: Series, length: int) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Yield blocks of rows, each row's place in a window that fits its stretch, and the windows.

    The rows of a stretch that is too short for a window are left out.
    """
    before, after = series.before, series.after
    rows = np.flatnonzero(before + after >= length - 1)
    places = np.clip(length // 2, length - 1 - after[rows], before[rows])
    for part in blocks(len(rows), length * series.rows.shape[1]):
        firsts = rows[part] - places[part]
        yield rows[part], places[part], series.rows[firsts[:, None] + np.arange(length)]


@cache
def _hat_matrix(length: int, order: int) -> Floats:
    basis = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), order))[0]
    return np.asarray(basis @ basis.T)


def savitzky_golay(series: Series, length: int, order: int) -> Rows:
    """Each value from the least-squares polynomial of its window, read at the value's own place.

    SciPy's takes one stretch a call, and shifts an even length by half a step.
    """
    smooth = series.rows.copy()
    for rows, places, windows in _windows(series, length):
        smooth[rows] = np.einsum("rw,rwc->rc", _hat_matrix(length, order)[places], windows)
    return smooth


def rolling_median(series: Series, length: int) -> Rows:
    smooth = series.rows.copy()
    for rows, _, windows in _windows(series, length):
        smooth[rows] = np.median(windows, axis=1)
    return smooth


def low_pass(series: Series, alpha: float) -> Rows:
    """Smooth exponentially, starting each stretch at its own first value."""
    from scipy.signal import lfilter

    smooth = np.empty_like(series.rows)
    for start, stop in pairwise([*np.flatnonzero(series.starts), len(series)]):
        first, rows = series.rows[start], series.rows[start:stop]
        smooth[start:stop] = first + lfilter([alpha], [1, alpha - 1], rows - first, axis=0)
    return smooth


def hodrick_prescott(series: Series, stiffness: float) -> Rows:
    """Find the trend. One banded system serves all stretches, with no penalty between two."""
    from scipy.linalg import solveh_banded

    if len(series) < 3:
        return series.rows
    bends = stiffness * (series.before[2:] >= 2)
    bands = np.zeros((3, len(series)))
    bands[0] = 1 + np.convolve(bends, [1, 4, 1])
    bands[1, :-1] = np.convolve(bends, [-2, -2])
    bands[2, :-2] = bends
    # From each stretch's first value, so that a flat one leaves exactly 0.
    first = series.rows[np.arange(len(series)) - series.before]
    return np.asarray(first + solveh_banded(bands, series.rows - first, lower=True))
