"""Fills short gaps with a spline through the values on both sides."""

import numpy as np

from uoms.detectors.arrays import Flags, Rows
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.timeline.stretches import nearest_after, nearest_before

KNOTS = 3
"""The rows on each side of a gap that its spline passes through, where they have a value."""


def fill_with_splines(series: Series, missing: Flags, discrete: Flags, order: int) -> Rows:
    """Fill the gaps inside stretches by splines. A discrete column keeps its last value instead."""
    from scipy.interpolate import make_interp_spline

    rows, side = series.rows.copy(), np.arange(KNOTS)
    for column in np.flatnonzero(missing.any(axis=0)):
        values, known = rows[:, column], ~missing[:, column]
        last = np.unique(nearest_before(known)[~known])
        last = last[last >= 0]
        sizes = nearest_after(known)[last + 1] - last
        inside = sizes <= series.after[last]
        last, sizes = last[inside], sizes[inside]
        offsets = np.hstack([np.tile(-side[::-1], (len(last), 1)), sizes[:, None] + side])
        near = (-series.before[last, None] <= offsets) & (offsets <= series.after[last, None])
        near &= known.take(last[:, None] + offsets, mode="clip")
        # Gaps of one size with the same knots share their weights.
        shapes, which = np.unique(np.column_stack([sizes, near]), axis=0, return_inverse=True)
        for index, (size, *usable) in enumerate(shapes):
            own, within = last[which == index, None], np.arange(1, size)
            knots = np.append(-side[::-1], size + side)[np.array(usable, dtype=np.bool_)]
            spline = make_interp_spline(knots, np.eye(len(knots)), min(order, len(knots) - 1))
            values[own + within] = (
                values[own] if discrete[column] else values[own + knots] @ spline(within).T
            )
    return rows
