"""Histograms: of equal width, for many columns at once, or of equal counts."""

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Indices, Rows


def bin_ranges(rows: Rows, bins: int) -> tuple[Floats, Floats]:
    """Each column's lowest edge and bin width. A constant column gets a range of 1."""
    low, extent = rows.min(axis=0), np.ptp(rows, axis=0)
    constant = extent <= TINY
    return np.where(constant, low - 0.5, low), np.where(constant, 1.0, extent) / bins


def bin_of(positions: Floats, bins: int) -> Indices:
    """The bin at each position, counted in bin widths from the lowest edge."""
    return np.clip(positions, 0, bins - 1).astype(np.intp)


def count_bins(positions: Floats, bins: int) -> Indices:
    """Count the positions in each bin, giving an array of shape (columns, bins)."""
    width = positions.shape[1]
    cells = bin_of(positions, bins) + np.arange(width) * bins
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


def equal_count_edges(ordered: Floats, bins: int) -> Floats:
    """The edges of bins that each hold about as many of one column's sorted values.

    Equal values share a bin, and have it to themselves if they fill it. An edge lies midway
    between two values, so no bin is without width.
    """
    lowest, highest = ordered[0], ordered[-1]
    if highest - lowest <= TINY:
        return np.array([lowest - 0.5 / bins, lowest + 0.5 / bins])
    size = len(ordered) / bins
    lasts = ordered[np.ceil(np.arange(1, bins + 1) * len(ordered) / bins).astype(np.intp) - 1]
    first, past = np.searchsorted(ordered, lasts), np.searchsorted(ordered, lasts, "right")
    cuts = np.union1d(past, first[past - first >= size])
    cuts = cuts[(cuts > 0) & (cuts < len(ordered))]
    inner = (ordered[cuts - 1] + ordered[cuts]) / 2
    inner = inner[(np.diff(inner, prepend=lowest) > TINY) & (highest - inner > TINY)]
    return np.concatenate([[lowest], inner, [highest]])
