"""Equal-width histograms of many columns at once."""

import numpy as np

from detectors.arrays import TINY, Floats, Indices, Rows


def bin_ranges(rows: Rows, bins: int) -> tuple[Floats, Floats]:
    """Each column's lowest edge and bin width. A constant column gets a range of 1."""
    low, extent = rows.min(axis=0), np.ptp(rows, axis=0)
    constant = extent <= TINY
    return np.where(constant, low - 0.5, low), np.where(constant, 1.0, extent) / bins


def bin_of(positions: Floats, bins: int) -> Indices:
    """The bin at each position, counted in bin widths from the lowest edge."""
    return np.clip(positions, 0, bins - 1).astype(np.intp)


def count_bins(positions: Floats, bins: int) -> Indices:
    """Counts of shape (columns, bins)."""
    width = positions.shape[1]
    cells = bin_of(positions, bins) + np.arange(width) * bins
    return np.bincount(cells.ravel(), minlength=width * bins).reshape(width, bins)


def look_up(table: Floats, positions: Floats, beyond: Floats) -> Floats:
    """Each cell's entry in `table`, or its column's `beyond` if over half a bin outside."""
    width, bins = table.shape
    outside = (positions < -0.5) | (positions > bins + 0.5)
    return np.where(outside, beyond, table[np.arange(width), bin_of(positions, bins)])
