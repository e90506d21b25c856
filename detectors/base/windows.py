"""Sliding windows. Each result depends on its own window alone, to the last bit."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Rows

MAX_LENGTH = 4096
MAX_PARTS = 64
MAX_FEATURES = 160

Length = Annotated[int, Field(ge=1, le=MAX_LENGTH)] | Literal["short", "long"]


def rows_in(length: Length, cycle: int) -> int:
    """Turn a length into rows: `long` is one cycle and `short` its root, each within limits."""
    if length == "long":
        return min(max(cycle, 16), 300)
    return min(max(round(cycle**0.5), 4), 16) if length == "short" else length


def moving_mean(values: Floats, length: int) -> Floats:
    """The mean of each `length` rows in a row, by doubling: a running sum's rounding would
    depend on where the batch began, and one huge value would spoil all after it."""
    count = max(0, len(values) - length + 1)
    total, sums, done = np.zeros((count, *values.shape[1:])), values, 0
    for power in range(length.bit_length()):
        if power:
            sums = sums[: -(1 << power - 1)] + sums[1 << power - 1 :]
        if length >> power & 1:
            total += sums[done : done + count]
            done += 1 << power
    return total / length


def windows_of(values: Floats, length: int) -> Floats:
    """The sliding windows, as a view of shape (windows, length, columns)."""
    return sliding_window_view(values, length, axis=0).transpose(0, 2, 1)


def count_parts(window: int, columns: int, examples: int | None = None) -> int:
    """Choose how many parts to cut a window into: fewer, with few `examples` to learn from."""
    features = MAX_FEATURES if examples is None else min(MAX_FEATURES, examples // 4)
    return min(window, MAX_PARTS, max(2, features // columns))


def summarise(rows: Rows, window: int, parts: int, ends: Indices) -> Floats:
    """Each column's mean over each part of a window: shape (windows, parts, columns).

    This is piecewise aggregate approximation (Keogh et al., 2001). It is of the windows that end
    at `ends`.
    """
    firsts = ends - window + 1
    edges = np.arange(parts + 1) * window // parts
    means = {length: moving_mean(rows, int(length)) for length in set(np.diff(edges))}
    return np.stack([means[b - a][firsts + a] for a, b in pairwise(edges)], axis=1)


def floored_spread(values: Floats) -> Floats:
    """Each column's standard deviation, raised where it is far below the others'.

    Unraised, the first flicker of a sensor that was flat in training would drown all the rest.
    """
    variances = values.var(axis=0)
    return np.asarray(np.sqrt(variances + 0.1 * variances.mean() + 1e-8))
