"""Histograms with bins of equal width, for many columns at once."""

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Indices, Rows


def bin_ranges(rows: Rows, bins: int) -> tuple[Floats, Floats]:
    """Each column's lowest edge and bin width. A constant column gets a range of 1."""
    low, extent = rows.min(axis=0), np.ptp(rows, axis=0)
    constant = extent <= TINY
    return np.where(constant, low - 0.5, low), np.where(constant, 1.0, extent) / bins


def count_bins(positions: Floats, bins: int) -> Indices:
    """Count positions, in bin widths from the lowest edge, into an array of (columns, bins)."""
    width = positions.shape[1]
    cells = np.clip(positions, 0, bins - 1).astype(np.intp) + np.arange(width) * bins
    return np.bincount(cells.ravel(), minlength=width * bins).reshape(width, bins)


def with_margins(table: Floats, beyond: Floats) -> Floats:
    """Lay out each column's entries by half bins for `look_up`, with a bin's margin each side."""
    margin = beyond[:, None]
    return np.hstack([margin, table[:, :1], table.repeat(2, axis=1), table[:, -1:], margin])


def look_up(halves: Floats, positions: Floats) -> Floats:
    """Each cell's entry, or `beyond` if it is over half a bin outside. Overwrites `positions`."""
    length = halves.shape[1]
    positions *= 2
    # The outer edge itself is still inside.
    positions -= positions == length - 3
    places = np.floor(positions.clip(-2, length - 3, out=positions), out=positions).astype(np.intp)
    places += np.arange(2, halves.size, length)
    return halves.take(places)
