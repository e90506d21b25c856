"""What each cell of a row is like, beside the other values of its column."""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Rows, State
from uoms.detectors.preprocessing.encoding import INDICATOR
from uoms.detectors.preprocessing.scaling import learn_scaling, normal_scores

_WINDOWS = np.array([0.0, 0.03, 0.25])
"""Half-widths, in deviations, within which a value's like are counted. The first is a match."""
_SAME = 1e-9
_STRIDE = 128.0
"""Scaled values stay within half of this, so all columns' values fit one sorted array."""
_NEAR_HALF = 0.4999
"""Whole numbers often fall just midway between two others, where rounding would decide."""


class Cells(NamedTuple):
    """Each array has a line per row, and then an entry per column."""

    standard: Rows
    robust: Rows
    quantile: Rows
    tails: Floats
    """Minus the log of the share of values that are as high, and of those that are as low."""
    rarities: Floats
    """How much fewer values than usual lie within each window, in logs."""
    special: Floats
    """Whether the value is the commonest, and whether it is a much-used least one, such as 0."""


def learn_cells(rows: Rows) -> State:
    """Tabulate each column's distinct values, and describe the column as a whole."""
    count, constant = len(rows), np.ptp(rows, axis=0) <= TINY
    scalings = [learn_scaling(rows, "standard"), learn_scaling(rows, "robust")]
    centres, units = (np.array([each[k] for each in scalings]) for k in scalings[0])
    # A change in such a column then counts as a category that only one row has.
    units[:, constant] = INDICATOR / np.sqrt(count)
    standard, robust = _scale(rows, centres, units)
    windows = _WINDOWS * robust.std(axis=0)[:, None] + _SAME
    values, tables, usual, traits = zip(*map(_tabulate, robust.T, windows), strict=True)
    bounds = [
        np.append(own[:-1] + _NEAR_HALF * np.diff(own), _STRIDE / 2) + _STRIDE * column
        for column, own in enumerate(values)
    ]
    squares = standard * standard
    shape = [np.arcsinh((squares * standard).mean(axis=0)), np.log((squares**2).mean(axis=0) + 0.1)]
    return {
        "centres": centres,
        "units": units,
        "windows": windows,
        "bounds": np.concatenate(bounds),
        "table": np.vstack(tables),
        "usual_counts": np.array(usual),
        "right_skewed": shape[0][:, None] > 0,
        "traits": np.column_stack([shape[0] / 2, shape[1] / 2 - 0.5, traits]),
    }


def _scale(rows: Rows, centres: Floats, units: Floats) -> tuple[Rows, Rows]:
    standard, robust = (rows - centres[:, None]) / units[:, None]
    return standard, np.arcsinh(robust)


def _tabulate(column: Floats, windows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the distinct values, a line of facts on each, the usual counts, and the traits.

    Each count leaves one row out, so that a training row is described as a new one would be.
    """
    ordered, count = np.sort(column), len(column)
    first = np.flatnonzero(np.append(True, np.diff(ordered) > _SAME))
    values, repeats = ordered[first], np.diff(first, append=count)
    within = np.searchsorted(ordered, values[:, None] + windows)
    counts = np.log(np.maximum(within - np.searchsorted(ordered, values[:, None] - windows), 1))
    tails = -np.log(np.column_stack([count - first, first + repeats]) / count)
    commonest = (repeats == repeats.max()) & (repeats > count / 20)
    special = np.column_stack([commonest, (first == 0) & (repeats > count / 200)])
    usual, shares = repeats @ counts / count, repeats @ special / count
    levels = normal_scores(ordered, values)
    table = np.column_stack([values, levels, tails, counts, special - shares])
    spans = 2 * np.append(usual, np.log(len(values))) / np.log(count) - 1
    return values, table, usual, np.append(spans, [repeats.max() / count, len(values) <= 2])


def describe_cells(rows: Rows, state: State) -> Cells:
    """Describe each cell by the nearest value that its column held in training."""
    standard, robust = _scale(rows, state["centres"], state["units"])
    keys = robust.clip(1 - _STRIDE / 2, _STRIDE / 2 - 1) + _STRIDE * np.arange(rows.shape[1])
    facts = state["table"].take(state["bounds"].searchsorted(keys), axis=0)
    beyond = robust - facts[..., 0]
    counts = facts[..., 4:7] * (np.abs(beyond)[..., None] <= state["windows"])
    rarities = state["usual_counts"] - counts
    return Cells(
        standard, robust, facts[..., 1] + beyond, facts[..., 2:4], rarities, facts[..., 7:]
    )
